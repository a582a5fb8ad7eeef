package directory

import (
	"cmp"
	"crypto/x509"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"

	"github.com/rolewright/rolewright/internal/namekey"
	"github.com/rolewright/rolewright/model"
)

// Secret is a password. It hides itself when it is printed, logged or encoded.
type Secret string

const hidden = "(hidden)"

// Format implements fmt.Formatter.
func (Secret) Format(f fmt.State, _ rune) { fmt.Fprint(f, hidden) }

// MarshalText implements encoding.TextMarshaler.
func (Secret) MarshalText() ([]byte, error) { return []byte(hidden), nil }

// Settings says how to reach a directory. The zero Settings names none.
type Settings struct {
	// URL is ldap://host[:port] or ldaps://host[:port].
	URL string
	// StartTLS encrypts an ldap:// connection before anything else is sent.
	StartTLS bool
	// CA holds, as PEM, the certificates to trust in place of the system's.
	CA string
	// BindDN and Password name the account. A Reader may leave both empty.
	BindDN   string
	Password Secret
	// BaseDN is the entry below which everything is kept.
	BaseDN string
	// CertificateAttribute and RevocationAttribute replace the standard names,
	// for a directory whose schema has others.
	CertificateAttribute, RevocationAttribute string
}

// target is Settings, checked and parsed.
type target struct {
	Settings
	host, address string
	ldaps         bool
	roots         *x509.CertPool
	base          model.DN
}

// Validate reports, as a *model.Error, what keeps s from being published to.
// Each problem's Field is url, starttls, ca, bind_dn, password, base_dn,
// certificate_attribute or revocation_attribute.
func (s Settings) Validate() error {
	_, err := s.parse(true)
	return err
}

func (s Settings) parse(needAccount bool) (*target, error) {
	for _, text := range []*string{&s.URL, &s.BindDN, &s.BaseDN, &s.CA, &s.CertificateAttribute, &s.RevocationAttribute} {
		*text = strings.TrimSpace(*text)
	}
	s.CA = strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(s.CA) // a browser sends CRLF
	t := &target{Settings: s}
	var problems []model.Problem
	fail := func(field, message string) {
		problems = append(problems, model.Problem{Field: field, Message: message})
	}
	if fault := t.parseURL(); fault != "" {
		fail("url", fault)
	} else if t.ldaps && s.StartTLS {
		fail("starttls", "an ldaps:// connection is encrypted from the start; use StartTLS only with ldap://")
	} else if s.CA != "" && !t.encrypted() {
		fail("ca", "a CA certificate has no effect on a plain connection; use ldaps:// or StartTLS")
	}
	if s.CA != "" {
		if t.roots = x509.NewCertPool(); !t.roots.AppendCertsFromPEM([]byte(s.CA)) {
			fail("ca", "the CA certificate must be PEM, starting with -----BEGIN CERTIFICATE-----")
		} else if strings.Contains(s.CA, "PRIVATE KEY-----") {
			fail("ca", "the CA certificate comes with a private key; give the certificate alone")
		}
	}
	if needAccount || s.BindDN != "" || s.Password != "" {
		if s.BindDN == "" {
			fail("bind_dn", "the bind DN is required: it names the account that writes to the directory")
		} else if _, err := model.ParseDN(s.BindDN); err != nil && strings.Contains(s.BindDN, "=") {
			fail("bind_dn", "the bind DN "+err.Error()) // without =, it may be Active Directory's user@domain
		}
		if s.Password == "" {
			fail("password", "the password is required: a directory takes an empty one for an anonymous bind")
		}
	}
	var err error
	if t.base, err = model.ParseDN(s.BaseDN); err != nil {
		fail("base_dn", "the base DN "+err.Error())
	} else if t.base.IsZero() {
		fail("base_dn", "the base DN is required, such as dc=example,dc=org")
	}
	checkAttribute := func(field, name string) {
		if pairs, err := namekey.SplitDN(name + "=x"); name != "" && (err != nil || pairs[0].Type != name) {
			fail(field, fmt.Sprintf("%q is not an attribute name; leave out options such as ;binary", name))
		}
	}
	checkAttribute("certificate_attribute", s.CertificateAttribute)
	checkAttribute("revocation_attribute", s.RevocationAttribute)
	if strings.EqualFold(t.certificates(), t.revocations()) {
		fail("revocation_attribute", "certificates and the revocation list need an attribute each")
	}
	if problems != nil {
		return nil, &model.Error{Fault: model.Invalid, Problems: problems}
	}
	return t, nil
}

// parseURL never repeats the URL in a fault, because it may hold a password.
func (t *target) parseURL() (fault string) {
	u, err := url.Parse(t.URL)
	switch {
	case err != nil || u.Scheme != "ldap" && u.Scheme != "ldaps" || u.Hostname() == "":
		return "the URL must look like ldaps://ldap.example.org or ldap://ldap.example.org:389"
	case u.User != nil:
		return "the URL must not hold an account or a password"
	case strings.Trim(u.Path, "/") != "" || u.RawQuery != "" || u.Fragment != "":
		return "the URL must end after the host and port; the base DN is given separately"
	}
	t.host, t.ldaps = strings.ToLower(u.Hostname()), u.Scheme == "ldaps"
	port := cmp.Or(u.Port(), map[string]string{"ldap": "389", "ldaps": "636"}[u.Scheme])
	if number, err := strconv.ParseUint(port, 10, 16); err != nil || number == 0 {
		return "the port in the URL must be between 1 and 65535"
	}
	t.address = net.JoinHostPort(t.host, port)
	return ""
}

func (t *target) encrypted() bool { return t.ldaps || t.StartTLS }

func (t *target) certificates() string { return cmp.Or(t.CertificateAttribute, certificateAttribute) }

func (t *target) revocations() string { return cmp.Or(t.RevocationAttribute, revocationAttribute) }

// identity is the same for all settings that lead to the same copy.
func (t *target) identity() string {
	return strings.ToLower(strings.Join([]string{t.address, t.certificates(), t.revocations(), t.base.Key()}, " "))
}
