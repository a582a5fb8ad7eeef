package directory

import (
	"fmt"
	"strings"
)

// The attributes and auxiliary classes of X.509 that carry certificates.
const (
	certificateAttribute = "attributeCertificateAttribute"
	revocationAttribute  = "attributeCertificateRevocationList"
	holderClass          = "pmiUser"
	authorityClass       = "pmiSOA"

	certificateOID = "2.5.4.58"
	revocationOID  = "2.5.4.59"

	certificateSyntax = "1.3.6.1.4.1.4203.666.11.10.2.1"
	revocationSyntax  = "1.3.6.1.4.1.1466.115.121.1.9"
)

// The attributes have no equality rule on purpose: the one in OpenLDAP's own
// pmi.schema cannot read an RFC 5755 certificate, and so refuses every one.
var (
	attributeTypes = []string{
		"( " + certificateOID + " NAME '" + certificateAttribute + "' SYNTAX " + certificateSyntax + " )",
		"( " + revocationOID + " NAME '" + revocationAttribute + "' SYNTAX " + revocationSyntax + " )",
	}
	objectClasses = []string{
		"( 2.5.6.24 NAME '" + holderClass + "' SUP top AUXILIARY MAY " + certificateAttribute + " )",
		"( 2.5.6.25 NAME 'pmiAA' SUP top AUXILIARY MAY " + revocationAttribute + " )",
		"( 2.5.6.26 NAME '" + authorityClass + "' SUP top AUXILIARY MAY " + revocationAttribute + " )",
	}
)

const schemaNote = `# The OpenLDAP schema for X.509 attribute certificates, as Rolewright needs it.
# Load it in place of OpenLDAP's pmi schema, never beside it: the OIDs are the
# same, and that one refuses RFC 5755 certificates.
`

// SchemaConf returns the OpenLDAP schema that publishing needs, as a file to
// include in slapd.conf.
func SchemaConf() string {
	return schemaText("", "attributetype", "objectclass")
}

// SchemaLDIF returns the same schema as an entry to add to cn=config.
func SchemaLDIF() string {
	const head = "dn: cn=rolewright,cn=schema,cn=config\nobjectClass: olcSchemaConfig\ncn: rolewright\n"
	return schemaText(head, "olcAttributeTypes:", "olcObjectClasses:")
}

func schemaText(head, attributeWord, classWord string) string {
	var b strings.Builder
	b.WriteString(schemaNote + head)
	for _, definition := range attributeTypes {
		fmt.Fprintln(&b, attributeWord, definition)
	}
	for _, definition := range objectClasses {
		fmt.Fprintln(&b, classWord, definition)
	}
	return b.String()
}
