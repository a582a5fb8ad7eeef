package namekey

// namingAttributes lists the types that DNs commonly use: the usual name, the
// OID, then other spellings.
var namingAttributes = [][]string{
	{"cn", "2.5.4.3", "commonName"},
	{"sn", "2.5.4.4", "surname"},
	{"serialNumber", "2.5.4.5"},
	{"c", "2.5.4.6", "countryName"},
	{"l", "2.5.4.7", "localityName"},
	{"st", "2.5.4.8", "stateOrProvinceName"},
	{"street", "2.5.4.9", "streetAddress"},
	{"o", "2.5.4.10", "organizationName"},
	{"ou", "2.5.4.11", "organizationalUnitName"},
	{"title", "2.5.4.12"},
	{"description", "2.5.4.13"},
	{"businessCategory", "2.5.4.15"},
	{"postalCode", "2.5.4.17"},
	{"name", "2.5.4.41"},
	{"givenName", "2.5.4.42", "gn"},
	{"initials", "2.5.4.43"},
	{"generationQualifier", "2.5.4.44"},
	{"dnQualifier", "2.5.4.46"},
	{"pseudonym", "2.5.4.65"},
	{"organizationIdentifier", "2.5.4.97"},
	{"uid", "0.9.2342.19200300.100.1.1", "userid"},
	{"mail", "0.9.2342.19200300.100.1.3", "rfc822Mailbox"},
	{"host", "0.9.2342.19200300.100.1.9"},
	{"dc", "0.9.2342.19200300.100.1.25", "domainComponent"},
	{"uniqueIdentifier", "0.9.2342.19200300.100.1.44"},
	{"employeeNumber", "2.16.840.1.113730.3.1.3"},
	{"displayName", "2.16.840.1.113730.3.1.241"},
	{"emailAddress", "1.2.840.113549.1.9.1", "email", "e"},
}

var namingAttributeBySpelling = func() map[string][]string {
	index := map[string][]string{}
	for _, spellings := range namingAttributes {
		for _, spelling := range spellings {
			index[Fold(spelling)] = spellings
		}
	}
	return index
}()

func namingAttribute(spelling string) []string {
	var buf [32]byte
	return namingAttributeBySpelling[string(AppendFold(buf[:0], spelling))]
}

// ShortType returns the usual name of an attribute type given by any of its
// names or its OID. An unknown type is returned as it is.
func ShortType(spelling string) string {
	if known := namingAttribute(spelling); known != nil {
		return known[0]
	}
	return spelling
}

// TypeOID returns the dotted OID of an attribute type, if it is known or is one.
func TypeOID(spelling string) (oid string, ok bool) {
	if known := namingAttribute(spelling); known != nil {
		return known[1], true
	}
	return spelling, IsOID(spelling)
}
