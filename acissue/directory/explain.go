package directory

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"os"
	"strings"
	"syscall"
	"unicode"

	"github.com/go-ldap/ldap/v3"

	"github.com/rolewright/rolewright/internal/phrase"
)

// Stage is one of the things that must work before publishing can.
type Stage int

// The stages, in the order in which they are tried.
const (
	Reach Stage = iota
	Encrypt
	Bind
	Base
	Schema
	Write
)

// String returns the stage's heading.
func (s Stage) String() string {
	return [...]string{"Connection", "Encryption", "Account", "Base DN", "Schema", "Write access"}[s]
}

// refusal is a failure of the directory, in words for its administrator.
type refusal struct {
	stage Stage
	words string
	cause error
}

func (r *refusal) Error() string { return r.words }
func (r *refusal) Unwrap() error { return r.cause }

func refuse(stage Stage, cause error, format string, args ...any) error {
	if errors.Is(cause, context.Canceled) {
		return cause
	}
	return &refusal{stage: stage, cause: cause, words: fmt.Sprintf(format, args...)}
}

func (t *target) explainDial(err error) error {
	if _, unknown := errors.AsType[*net.DNSError](err); unknown {
		return refuse(Reach, err, "the host name %s cannot be resolved", t.host)
	}
	if errors.Is(err, syscall.ECONNREFUSED) {
		return refuse(Reach, err, "nothing is listening at %s; check the host and port, and that the directory is running", t.address)
	}
	if failure, ok := errors.AsType[net.Error](err); ok && failure.Timeout() {
		return refuse(Reach, err, "%s does not answer; a firewall may be in the way", t.address)
	}
	return refuse(Reach, err, "%s cannot be reached: %v", t.address, err)
}

func (t *target) explainTLS(err error) error {
	if _, ok := errors.AsType[x509.UnknownAuthorityError](err); ok {
		if t.CA != "" {
			return refuse(Encrypt, err, "the directory's certificate was not signed by the CA that was given")
		}
		return refuse(Encrypt, err, "the directory's certificate was signed by a CA that this machine does not trust; give that CA's certificate")
	}
	if wrong, ok := errors.AsType[x509.HostnameError](err); ok {
		names := wrong.Certificate.DNSNames
		for _, ip := range wrong.Certificate.IPAddresses {
			names = append(names, ip.String())
		}
		if len(names) == 0 {
			return refuse(Encrypt, err, "the directory's certificate names no host; it needs %s as a subject alternative name", t.host)
		}
		return refuse(Encrypt, err, "the directory's certificate is for %s, not for %s", printable(phrase.Some(names, 4)), t.host)
	}
	if invalid, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return refuse(Encrypt, err, "the directory's certificate is not valid: %v", printable(invalid.Err.Error()))
	}
	switch {
	case resultCode(err) != 0:
		return refuse(Encrypt, err, "the directory does not offer StartTLS%s", answer(err))
	case errors.Is(err, os.ErrDeadlineExceeded):
		return refuse(Encrypt, err, "%s accepted the connection but did not set up TLS in time", t.address)
	case t.ldaps:
		return refuse(Encrypt, err, "%s does not speak TLS (%v); for a plain port, use ldap:// with StartTLS", t.address, err)
	}
	return refuse(Encrypt, err, "StartTLS failed at %s (%v); if that port speaks TLS from the start, use ldaps://", t.address, err)
}

func (t *target) explainBind(err error) error {
	switch resultCode(err) {
	case 0:
		if !t.encrypted() && !errors.Is(err, os.ErrDeadlineExceeded) {
			return refuse(Reach, err, "%s did not answer in LDAP; if that port speaks TLS, use ldaps://", t.address)
		}
		return t.explain(err)
	case ldap.LDAPResultInvalidCredentials:
		return refuse(Bind, err, "the directory does not accept this password for %s, or has no such account", t.BindDN)
	case ldap.LDAPResultConfidentialityRequired, ldap.LDAPResultStrongAuthRequired:
		return refuse(Bind, err, "the directory takes passwords only over TLS; use ldaps:// or StartTLS")
	case ldap.LDAPResultInvalidDNSyntax:
		return refuse(Bind, err, "the directory wants the account's full DN, such as cn=rolewright,%s", t.base)
	}
	return refuse(Bind, err, "the directory refused to sign in %s%s", t.BindDN, answer(err))
}

// explain puts into words why a request failed. An error that did not come
// from the directory is returned as it is.
func (t *target) explain(err error) error {
	const load = `load the schema that "rolewright ldap schema" prints`
	if _, explained := errors.AsType[*refusal](err); explained {
		return err
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return refuse(Reach, err, "%s did not answer in time", t.address)
	}
	if isLost(err) {
		return refuse(Reach, err, "the connection to %s was lost", t.address)
	}
	said := answer(err)
	switch code := resultCode(err); {
	case code == 0:
		return err
	case code == ldap.LDAPResultInvalidAttributeSyntax && strings.Contains(said, "normalization failed"):
		return refuse(Schema, err, "the directory has OpenLDAP's own pmi schema, which refuses RFC 5755 certificates; in its place, %s%s", load, said)
	case code == ldap.LDAPResultUndefinedAttributeType, code == ldap.LDAPResultObjectClassViolation,
		code == ldap.LDAPResultInvalidAttributeSyntax && strings.Contains(said, "objectClass"):
		return refuse(Schema, err, "the directory's schema lacks an attribute or class; %s, beside core, cosine and inetorgperson%s", load, said)
	case code == ldap.LDAPResultInsufficientAccessRights, code == ldap.LDAPResultStrongAuthRequired:
		return refuse(Write, err, "the directory does not let %s write there%s", t.BindDN, said)
	case code == ldap.LDAPResultReferral:
		return refuse(Write, err, "the directory refers to another server, as a read-only replica does; give the URL of the one that takes writes")
	case code == ldap.LDAPResultInvalidDNSyntax:
		return refuse(Write, err, "the directory cannot hold an entry with this name%s", said)
	case code == ldap.LDAPResultInappropriateMatching:
		return refuse(Write, err, "the entry holds values that %s may not read, and writing would lose them%s", t.BindDN, said)
	case code == ldap.LDAPResultSizeLimitExceeded, code == ldap.LDAPResultAdminLimitExceeded:
		return refuse(Write, err, "the directory stopped at one of its limits; raise its size limit for this account%s", said)
	case code == ldap.LDAPResultBusy, code == ldap.LDAPResultUnavailable:
		return refuse(Reach, err, "the directory is busy or shutting down%s", said)
	}
	return refuse(Write, err, "the directory refused%s", said)
}

// answer quotes the directory's own words, in brackets.
func answer(err error) string {
	failure, ok := errors.AsType[*ldap.Error](err)
	if !ok {
		return ""
	}
	words := strings.ToLower(ldap.LDAPResultCodeMap[failure.ResultCode])
	if failure.Err != nil && failure.Err.Error() != "" {
		words = printable(failure.Err.Error())
	}
	return fmt.Sprintf(" (LDAP result %d: %s)", failure.ResultCode, words)
}

// printable makes another machine's text fit for a terminal or a log line.
func printable(s string) string {
	const most = 300
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return ' '
	}, strings.ToValidUTF8(s[:min(len(s), most)], ""))
}
