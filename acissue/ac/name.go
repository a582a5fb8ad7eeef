package ac

import (
	"encoding/hex"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"

	"github.com/rolewright/rolewright/internal/namekey"
	"github.com/rolewright/rolewright/model"
)

// Name is the DER of a GeneralName: a DN, a URI, an e-mail address or the like.
type Name []byte

var (
	tagEmail     = primitive(1)
	tagDNS       = primitive(2)
	tagDirectory = wrapping(4)
	tagURI       = primitive(6)
	tagIP        = primitive(7)
)

// DirectoryName makes a name of an encoded DN, such as MarshalDN's result or
// the RawSubject of a public-key certificate.
func DirectoryName(der []byte) Name { return element(tagDirectory, der) }

// URIName makes a name of a URI, which should pass IsURI.
func URIName(uri string) Name { return element(tagURI, []byte(uri)) }

var uriPattern = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]*:[!-~]+$`)

// IsURI reports whether s can stand in a certificate as a URI: ASCII, with a
// scheme and no spaces.
func IsURI(s string) bool { return uriPattern.MatchString(s) }

// URI returns the name if it is a URI.
func (n Name) URI() (string, bool) {
	uri, ok := inside(n, tagURI)
	return string(uri), ok
}

// DN returns the name if it is a DN all of whose values are text.
func (n Name) DN() (model.DN, bool) {
	text, ok := n.directory()
	if !ok {
		return model.DN{}, false
	}
	dn, err := model.ParseDN(text)
	return dn, err == nil
}

// String writes the name behind its kind: "dn:CN=Jane", "uri:urn:x:a".
func (n Name) String() string {
	kind, text := n.describe()
	return kind + ":" + text
}

// Text writes the name without its kind.
func (n Name) Text() string {
	_, text := n.describe()
	return text
}

func (n Name) describe() (kind, text string) {
	var content cryptobyte.String
	var tag asn1.Tag
	if s := cryptobyte.String(n); s.ReadAnyASN1(&content, &tag) {
		switch tag {
		case tagEmail:
			return "email", visible(string(content), "")
		case tagDNS:
			return "dns", visible(string(content), "")
		case tagURI:
			return "uri", visible(string(content), "")
		case tagDirectory:
			if text, ok := n.directory(); ok {
				return "dn", visible(text, "")
			}
		case tagIP:
			if ip, ok := netip.AddrFromSlice(content); ok {
				return "ip", ip.String()
			}
		}
	}
	return "other", hex.EncodeToString(n)
}

func joinNames(names []Name) string {
	texts := make([]string, len(names))
	for i, name := range names {
		texts[i] = name.String()
	}
	return strings.Join(texts, " | ")
}

func readNames(s cryptobyte.String) ([]Name, bool) {
	all, ok := elements(s)
	var names []Name
	for _, der := range all {
		names = append(names, der)
	}
	return names, ok
}

func nameParts(names []Name) [][]byte {
	parts := make([][]byte, len(names))
	for i, name := range names {
		parts[i] = name
	}
	return parts
}

// directory writes a directory name as RFC 4514 does, which is the reverse of DER's order.
func (n Name) directory() (string, bool) {
	s, ok := inside(n, tagDirectory, asn1.SEQUENCE)
	var rdns []string
	for ok && !s.Empty() {
		var set cryptobyte.String
		var pairs []string
		for ok = s.ReadASN1(&set, asn1.SET) && !set.Empty(); ok && !set.Empty(); {
			var pair string
			pair, ok = readPair(&set)
			pairs = append(pairs, pair)
		}
		rdns = append(rdns, strings.Join(pairs, "+"))
	}
	slices.Reverse(rdns)
	return strings.Join(rdns, ","), ok
}

// keywords are the types that RFC 4514 writes in capitals.
var keywords = []string{"cn", "l", "st", "o", "ou", "c", "street", "dc", "uid"}

func readPair(set *cryptobyte.String) (string, bool) {
	var pair cryptobyte.String
	if !set.ReadASN1(&pair, asn1.SEQUENCE) {
		return "", false
	}
	oid, ok := readOID(&pair)
	name := namekey.ShortType(string(oid))
	if slices.Contains(keywords, name) {
		name = strings.ToUpper(name)
	}
	if text, isText := Text(pair); isText {
		return model.RDN{{Type: name, Value: text}}.String(), ok
	}
	return name + "=#" + hex.EncodeToString(pair), ok
}

// MarshalDN encodes a DN as certificates hold it.
func MarshalDN(dn model.DN) ([]byte, error) {
	var rdns [][]byte
	for _, rdn := range slices.Backward(dn.RDNs()) {
		pairs := make([][]byte, len(rdn))
		for i, pair := range rdn {
			dotted, known := namekey.TypeOID(pair.Type)
			oid, err := OID(dotted).marshal()
			if !known || err != nil {
				return nil, fmt.Errorf("the attribute type %q in %q has no usable OID", pair.Type, dn)
			}
			pairs[i] = sequence(oid, element(stringType(pair), []byte(pair.Value)))
		}
		rdns = append(rdns, setOf(pairs))
	}
	return sequence(rdns...), nil
}

var printablePattern = regexp.MustCompile(`^[A-Za-z0-9 '()+,./:=?-]*$`)

func stringType(pair model.NameValue) asn1.Tag {
	switch namekey.ShortType(pair.Type) {
	case "dc", "emailAddress", "mail":
		if isASCII(pair.Value) {
			return asn1.IA5String
		}
	case "c", "serialNumber", "dnQualifier":
		if printablePattern.MatchString(pair.Value) {
			return asn1.PrintableString
		}
	}
	return asn1.UTF8String
}
