package ac_test

import (
	"bytes"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/base64"
	"encoding/hex"
	"math/big"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode"

	"golang.org/x/text/encoding"
	utf "golang.org/x/text/encoding/unicode"

	"github.com/rolewright/rolewright/acissue/ac"
	"github.com/rolewright/rolewright/model"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func directoryName(dn string) ac.Name {
	return ac.DirectoryName(must(ac.MarshalDN(must(model.ParseDN(dn)))))
}

func authority(dn string) (*x509.Certificate, ed25519.PrivateKey) {
	key := ed25519.NewKeyFromSeed([]byte(strings.Repeat(dn, 32))[:32])
	template := &x509.Certificate{RawSubject: must(ac.MarshalDN(must(model.ParseDN(dn))))}
	return must(x509.ParseCertificate(must(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)))), key
}

var issuer, key = authority("cn=Issuer,c=GB")

func template() *ac.Certificate {
	role := ac.URIName("urn:x:a")
	return &ac.Certificate{
		Serial: big.NewInt(0x80),
		Holder: ac.Holder{
			BaseCertificate: &ac.IssuerSerial{Issuer: []ac.Name{directoryName("cn=CA")}, Serial: big.NewInt(2)},
			Names:           []ac.Name{directoryName(`cn=Doe\, Jane (EXT)+uid=Prüfer,dc=org`)},
		},
		NotBefore: time.Date(2031, 1, 1, 1, 0, 0, 0, time.FixedZone("", 3600)),
		NotAfter:  time.Date(2031, 1, 1, 23, 59, 59, 0, time.UTC),
		Attributes: []ac.Attribute{
			{Type: ac.OIDRole, Values: [][]byte{ac.RoleValue(role), ac.RoleValue(ac.URIName("urn:x:b"))}},
			{Type: ac.OIDPermission, Values: [][]byte{ac.PermissionValue(ac.Permission{Operation: "read", Object: "doc"})}},
			{Type: ac.OIDGroup, Values: [][]byte{ac.GroupValue("staff")}},
			{Type: "2.25.329800735698586629295641978511506172918", Values: [][]byte{ac.PlainValue(strings.Repeat("ü", 200))}},
		},
		Extensions: []ac.Extension{
			ac.AuthorityKeyID([]byte{1, 2}), ac.DistributionPoint(ac.URIName("ldap://example.org/")),
			ac.RoleSpecification(role, ac.DirectoryName(issuer.RawSubject)), ac.Delegation(2),
			{ID: ac.OIDTargetInformation, Critical: true, Value: must(hex.DecodeString("30073005a003820161"))},
		},
	}
}

func sample() []byte { return must(ac.Create(template(), issuer, key)) }

func TestEncodings(t *testing.T) {
	for want, got := range map[string][]byte{
		"300ba109860775726e3a783a61":         ac.RoleValue(ac.URIName("urn:x:a")),
		"300fa0060c0472656164a1050c03646f63": ac.PermissionValue(ac.Permission{Operation: "read", Object: "doc"}),
		"30060101ff020100":                   ac.Delegation(1).Value,
		"30030101ff":                         ac.Delegation(model.Unlimited).Value,
		"160161":                             ac.PlainValue("a"),
		"0c02c3bc":                           ac.PlainValue("ü"),
		// The root comes first: c is printable, dc IA5 and cn UTF-8.
		"a42e302c310b3009060355040613024742" + "3111300f060a0992268993f22c6401191601" + "61" + "310a300806035504030c0162": directoryName("cn=b,dc=a,c=GB"),
	} {
		if hex.EncodeToString(got) != want {
			t.Errorf("got %x, want %s", got, want)
		}
	}
}

func TestRoundTrip(t *testing.T) {
	shuffled, want := template(), template()
	shuffled.Attributes[0].Values = [][]byte{want.Attributes[0].Values[1], want.Attributes[0].Values[0], want.Attributes[0].Values[1]}
	c := must(ac.Parse(must(ac.Create(shuffled, issuer, key))))
	var extensions []string
	for _, e := range c.Extensions {
		extensions = append(extensions, e.Describe())
	}
	for what, pair := range map[string][2]any{
		"serial":      {c.Serial, want.Serial},
		"holder":      {c.Holder.String(), `cert:dn:CN=CA#2 | dn:UID=Prüfer+CN=Doe\, Jane (EXT),DC=org`},
		"start":       {c.NotBefore, want.NotBefore.UTC()},
		"attributes":  {c.Attributes, want.Attributes},
		"extensions":  {extensions, []string{"0102", "uri:ldap://example.org/", "uri:urn:x:a", "delegation depth 2", "dns:a"}},
		"roles":       {c.Roles(), []ac.Name{ac.URIName("urn:x:a"), ac.URIName("urn:x:b")}},
		"permissions": {c.Permissions(), []ac.Permission{{Operation: "read", Object: "doc"}}},
		"key id":      {c.AuthorityKeyID(), []byte{1, 2}},
		"findings":    {len(c.Findings()), 0},
		"signature":   {c.CheckSignatureFrom(issuer), nil},
		"valid at": {
			[]bool{c.ValidAt(c.NotBefore.Add(-1)), c.ValidAt(c.NotBefore), c.ValidAt(c.NotAfter.Add(time.Second - 1)), c.ValidAt(c.NotAfter.Add(time.Second))},
			[]bool{false, true, true, false},
		},
	} {
		if !reflect.DeepEqual(pair[0], pair[1]) {
			t.Errorf("%s: got %v, want %v", what, pair[0], pair[1])
		}
	}
}

func TestCreateRefusesWhatBreaksTheProfile(t *testing.T) {
	for words, spoil := range map[string]func(*ac.Certificate){
		"must be positive":      func(c *ac.Certificate) { c.Serial = nil },
		"at most 20 octets":     func(c *ac.Certificate) { c.Serial = new(big.Int).Lsh(big.NewInt(1), 159) },
		"no holder":             func(c *ac.Certificate) { c.Holder = ac.Holder{} },
		"ends before it starts": func(c *ac.Certificate) { c.NotAfter = time.Time{} },
		"years 0 to 9999":       func(c *ac.Certificate) { c.NotAfter = c.NotAfter.AddDate(9000, 0, 0) },
		"no attributes":         func(c *ac.Certificate) { c.Attributes = nil },
		"2.5.4.72 occurs twice": func(c *ac.Certificate) { c.Attributes[1].Type = ac.OIDRole },
		"has no value":          func(c *ac.Certificate) { c.Attributes[1].Values = nil },
		"not a usable OID":      func(c *ac.Certificate) { c.Extensions[0].ID = "role" },
	} {
		c := template()
		spoil(c)
		if _, err := ac.Create(c, issuer, key); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want %q", err, words)
		}
	}
	_, stranger := authority("cn=Stranger")
	if _, err := ac.Create(template(), issuer, stranger); err == nil {
		t.Error("signed with another's key")
	}
}

func TestNoChangedByteGoesUnnoticed(t *testing.T) {
	der := sample()
	for i := range der {
		changed := slices.Clone(der)
		changed[i] ^= 1
		if c, err := ac.Parse(changed); err == nil && c.CheckSignatureFrom(issuer) == nil {
			t.Errorf("byte %d can change", i)
		}
		if _, err := ac.Parse(der[:i]); err == nil {
			t.Errorf("%d bytes are enough", i)
		}
	}
	if _, err := ac.Parse(append(der, 0)); err == nil {
		t.Error("a trailing byte is taken")
	}
}

func TestDecodeTakesFilesAsTheyAreSaved(t *testing.T) {
	der := sample()
	text := string(ac.PEM(der))
	encode := func(e encoding.Encoding) string { return must(e.NewEncoder().String(text)) }
	for name, file := range map[string]string{
		"DER": string(der), "PEM": text, "base64": base64.StdEncoding.EncodeToString(der) + "\n",
		"byte-order mark": "\uFEFF" + text, "CRLF": strings.ReplaceAll(text, "\n", "\r\n"), "CR": strings.ReplaceAll(text, "\n", "\r"),
		"indented": "  " + strings.ReplaceAll(text, "\n", " \n  "), "after a Windows-1252 note": "F\xfcr Jane\n" + text,
		"UTF-16": encode(utf.UTF16(utf.LittleEndian, utf.UseBOM)), "UTF-16 without a mark": encode(utf.UTF16(utf.BigEndian, utf.IgnoreBOM)),
		"beside its issuer": "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----" + text,
	} {
		if c, err := ac.Decode([]byte(file)); err != nil || !bytes.Equal(c.Raw, der) {
			t.Errorf("%s: %v", name, err)
		}
	}
	for words, file := range map[string]string{
		"empty": " \n", "neither DER nor PEM": "hello", "2 PEM blocks": text + text, "cut short": text + text[:80],
		"a public-key certificate": string(issuer.Raw), "larger than": strings.Repeat("a", ac.MaxSize+1),
	} {
		if _, err := ac.Decode([]byte(file)); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want %q", err, words)
		}
	}
}

func TestFindings(t *testing.T) {
	odd := template()
	odd.Attributes[0].Values = [][]byte{ac.RoleValue(directoryName("cn=a"))}
	odd.Extensions = []ac.Extension{{ID: "1.2.3", Critical: true, Value: []byte{5}}, {ID: ac.OIDTargetInformation, Value: []byte{0x30, 0}}}
	want := []string{
		"a role is not named by a URI", "the extension 1.2.3 is critical, so most verifiers will refuse the certificate",
		"the extension 1.2.3 is not valid DER", "the extension targetInformation must be critical",
	}
	if got := must(ac.Parse(must(ac.Create(odd, issuer, key)))).Findings(); !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

// FuzzDecode wants no panic, and nothing in what is shown that could steer a terminal.
func FuzzDecode(f *testing.F) {
	hostile := template()
	hostile.Holder.Names = []ac.Name{ac.URIName("a:\x1b[2J"), directoryName("cn=\u009b2J")}
	hostile.Attributes[3].Values = [][]byte{ac.UTF8Value("\x1b[2J\u202e")}
	f.Add(must(ac.Create(hostile, issuer, key)))
	f.Add(sample())
	f.Add(ac.PEM(sample()))
	f.Fuzz(func(t *testing.T, data []byte) {
		c, err := ac.Decode(data)
		if err != nil {
			return
		}
		shown := append(c.Findings(), c.Holder.String(), c.AlgorithmName(), c.DelegationDepth().String())
		if err := c.CheckSignatureFrom(issuer); err != nil {
			shown = append(shown, err.Error())
		}
		for _, attribute := range c.Attributes {
			shown = append(shown, attribute.Describe()...)
		}
		for _, extension := range c.Extensions {
			shown = append(shown, extension.Describe())
		}
		for _, text := range shown {
			if strings.ContainsFunc(text, func(r rune) bool { return unicode.IsControl(r) && r != '\n' && r != '\t' || r == '\u202e' }) {
				t.Errorf("%q is shown", text)
			}
		}
	})
}
