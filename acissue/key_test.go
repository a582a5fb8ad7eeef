package acissue_test

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"os"
	"runtime"
	"strings"
	"testing"

	"github.com/rolewright/rolewright/acissue"
	"github.com/rolewright/rolewright/acissue/ac"
	"github.com/rolewright/rolewright/internal/modeltest"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/model/store"
)

func outsideKey(t testing.TB, kind string, adjust func(*x509.Certificate)) acissue.KeyImport {
	t.Helper()
	var key crypto.Signer
	var err error
	curves := map[string]elliptic.Curve{"P-224": elliptic.P224(), "P-256": elliptic.P256(), "P-384": elliptic.P384(), "P-521": elliptic.P521()}
	switch kind {
	case "RSA":
		key, err = rsa.GenerateKey(rand.Reader, 2048)
	case "small RSA":
		key, err = rsa.GenerateKey(rand.Reader, 1024)
	case "Ed25519":
		_, key, err = ed25519.GenerateKey(rand.Reader)
	default:
		key, err = ecdsa.GenerateKey(curves[kind], rand.Reader)
	}
	if err != nil {
		t.Fatal(err)
	}
	if adjust == nil { // the RSA one is what "openssl req -x509" makes: a CA with no key usage
		adjust = func(c *x509.Certificate) { c.IsCA = kind == "RSA" }
	}
	return certify(t, key, adjust)
}

func certify(t testing.TB, key crypto.Signer, adjust func(*x509.Certificate)) acissue.KeyImport {
	t.Helper()
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: "Outside", Country: []string{"GB"}}, BasicConstraintsValid: true,
		NotBefore: modeltest.Now.Add(-day), NotAfter: modeltest.Now.Add(400 * day),
	}
	adjust(template)
	certificate, errCertificate := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	private, errKey := x509.MarshalPKCS8PrivateKey(key)
	if err := errors.Join(errCertificate, errKey); err != nil {
		t.Fatal(err)
	}
	return acissue.KeyImport{
		Key:            acissue.File{Name: "k.pem", Data: pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private})},
		Certificate:    acissue.File{Name: "c.pem", Data: pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})},
		AdoptAuthority: true, Actor: "root", Reason: "our own CA",
	}
}

func (s *site) lastAudit() store.Entry {
	s.Helper()
	entries, _, err := s.door.Store().Audit(s.Context(), store.AuditQuery{Limit: 1})
	s.must(err)
	return entries[0]
}

func TestTheFirstKey(t *testing.T) {
	s := newSite(t, office)
	signer := s.signers()[0]
	want(t, "algorithm", signer.Algorithm(), "ECDSA P-256")
	want(t, "CA", signer.Certificate.IsCA, false)
	wantList(t, "problems", s.status().Problems)
	if runtime.GOOS == "windows" {
		return
	}
	info, err := os.Stat(s.keyFiles()[0])
	s.must(err)
	want(t, "mode", info.Mode().Perm(), 0o600)
	s.must(os.Chmod(s.keyFiles()[0], 0o644))
	s.wantProblem("Others than its owner can read")
}

func (s *site) wantProblem(words string) {
	s.Helper()
	if problems := s.status().Problems; len(problems) != 1 || !strings.Contains(problems[0], words) {
		s.Errorf("got the problems %q, want %q", problems, words)
	}
}

func TestALostKeyIsNotReplacedUnasked(t *testing.T) {
	s := newSite(t, office)
	s.must(os.Remove(s.keyFiles()[0]))
	s.wantProblem("is gone")
	s = s.again()
	wantError(t, s.Reconcile(t.Context()), 0, "restore the file")
	s.wantProblem("No certificate can be issued or revoked")
	s.must(s.ReplaceKey(t.Context(), "root", "lost"))
	wantList(t, "problems", s.status().Problems)
	want(t, "allowed", s.allowedByCertificates("ann", "read", "invoice:1"), true)
}

func TestImportKey(t *testing.T) {
	s := newSite(t, office)
	old, in := s.only(s.currentOf("ann")), outsideKey(t, "Ed25519", nil)
	s.must(s.ImportKey(t.Context(), in))
	signers := s.signers()
	want(t, "name", s.door.Snapshot().Catalog().IssuerDN().String(), "CN=Outside,C=GB")
	want(t, "allowed", s.allowedByCertificates("ann", "read", "invoice:1"), true)
	want(t, "on the former signer's list", s.listed(signers[1])[old.Serial], ac.AffiliationChanged)
	want(t, "audited", s.lastAudit().Actor+": "+s.lastAudit().Reason, "root: our own CA")

	ours, err := s.Recognizer(t.Context())
	s.must(err)
	stranger := newSite(t, office)
	want(t, "a former certificate is ours", ours(old.DER), true)
	want(t, "a former list is ours", ours(signers[1].List.DER), true)
	want(t, "a namesake's certificate is ours", ours(stranger.only(stranger.currentOf("ann")).DER), false)
	want(t, "a namesake's list is ours", ours(stranger.signers()[0].List.DER), false)

	s.advance(350 * day)
	s.wantProblem("certificate expires on 19 Oct 2032")
	block, _ := pem.Decode(in.Key.Data)
	key, err := x509.ParsePKCS8PrivateKey(block.Bytes)
	s.must(err)
	before := s.only(s.currentOf("ann"))
	renewed := certify(t, key.(crypto.Signer), func(c *x509.Certificate) { c.NotAfter = s.now().Add(400 * day) })
	renewed.Key.Data, renewed.Certificate = append(renewed.Certificate.Data, renewed.Key.Data...), acissue.File{}
	s.must(s.ImportKey(t.Context(), renewed))
	want(t, "after a renewed certificate", s.only(s.currentOf("ann")).Serial, before.Serial)
	wantList(t, "problems", s.status().Problems)

	rename := func(dn string) {
		s.apply(fmt.Sprintf(`authorities: [{id: %q, dn: %q}]`, s.door.Snapshot().Catalog().Authorities[0].ID, dn))
	}
	rename("cn=Another")
	s.wantProblem("The imported certificate is for CN=Outside,C=GB")
	rename("cn=outside,c=gb")
	want(t, "the imported certificate is back", s.signers()[0].Imported, true)
}

func TestImportKeyRefusals(t *testing.T) {
	s := newSite(t, office)
	good := outsideKey(t, "P-256", nil)
	with := func(change func(*acissue.KeyImport)) acissue.KeyImport {
		in := good
		change(&in)
		return in
	}
	for words, in := range map[string]acissue.KeyImport{
		"k.pem: an RSA key must have 2048":       outsideKey(t, "small RSA", nil),
		"k.pem: the curve P-224 is too weak":     outsideKey(t, "P-224", nil),
		"c.pem: the certificate expired":         outsideKey(t, "P-256", func(c *x509.Certificate) { c.NotAfter = modeltest.Now.Add(-1e9) }),
		"c.pem: the certificate is not valid un": outsideKey(t, "P-256", func(c *x509.Certificate) { c.NotBefore = modeltest.Now.Add(day) }),
		"both digitalSignature and cRLSign":      outsideKey(t, "P-256", func(c *x509.Certificate) { c.KeyUsage = x509.KeyUsageDigitalSignature }),
		"subject is empty":                       outsideKey(t, "P-256", func(c *x509.Certificate) { c.Subject = pkix.Name{} }),
		"c.pem: the certificate is for another":  with(func(in *acissue.KeyImport) { in.Key = outsideKey(t, "P-256", nil).Key }),
		"certificate, but no private key":        with(func(in *acissue.KeyImport) { in.Key = in.Certificate }),
		"private key, but no certificate":        with(func(in *acissue.KeyImport) { in.Certificate = acissue.File{} }),
		"k.pem: it is empty":                     with(func(in *acissue.KeyImport) { in.Key.Data = nil }),
		"damaged or cut short":                   with(func(in *acissue.KeyImport) { in.Key.Data = in.Key.Data[:100] }),
		"has a passphrase": with(func(in *acissue.KeyImport) {
			in.Key.Data = pem.EncodeToMemory(&pem.Block{Type: "ENCRYPTED PRIVATE KEY", Bytes: []byte{1}})
		}),
	} {
		wantError(t, s.ImportKey(t.Context(), in), model.Invalid, words)
	}
	wantError(t, s.ImportKey(t.Context(), with(func(in *acissue.KeyImport) { in.AdoptAuthority = false })), model.Refused, "is for CN=Outside,C=GB")
	want(t, "signers", len(s.signers()), 1)
	want(t, "key files", len(s.keyFiles()), 1)
}
