package signkey

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"fmt"
	"time"
)

// selfSignedYears is long because every decision point must be handed the certificate.
const selfSignedYears = 20

var sourceOfAuthority = pkix.Extension{Id: asn1.ObjectIdentifier{2, 5, 29, 50}, Value: asn1.NullBytes}

// SelfSign makes the certificate of a source of authority with the encoded name.
// It is not a CA's, as RFC 5755 asks.
func SelfSign(key crypto.Signer, subject []byte, now time.Time) (*x509.Certificate, error) {
	public, err := x509.MarshalPKIXPublicKey(key.Public())
	if err != nil {
		return nil, err
	}
	template := &x509.Certificate{
		RawSubject:            subject,
		NotBefore:             now.Add(-time.Hour),
		NotAfter:              now.AddDate(selfSignedYears, 0, 0),
		KeyUsage:              x509.KeyUsageDigitalSignature | x509.KeyUsageCRLSign,
		BasicConstraintsValid: true,
		SubjectKeyId:          ID(&x509.Certificate{RawSubjectPublicKeyInfo: public}),
		ExtraExtensions:       []pkix.Extension{sourceOfAuthority},
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return nil, fmt.Errorf("making the authority's certificate: %w", err)
	}
	return x509.ParseCertificate(der)
}

// ID returns the identifier of a certificate's key: the one it states, or else a hash.
func ID(certificate *x509.Certificate) []byte {
	if len(certificate.SubjectKeyId) > 0 {
		return certificate.SubjectKeyId
	}
	sum := sha256.Sum256(certificate.RawSubjectPublicKeyInfo)
	return sum[:20]
}

// Describe names a key's kind and size, such as "ECDSA P-256".
func Describe(key crypto.PublicKey) string {
	switch key := key.(type) {
	case *ecdsa.PublicKey:
		return "ECDSA " + key.Params().Name
	case *rsa.PublicKey:
		return fmt.Sprintf("RSA %d", key.N.BitLen())
	case ed25519.PublicKey:
		return "Ed25519"
	}
	return "unknown"
}
