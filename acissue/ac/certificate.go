// Package ac reads and writes X.509 attribute certificates (RFC 5755).
//
// Parse is lenient, because many real certificates break the profile, and it
// vouches for nothing: Findings says where one departs from the profile, and
// CheckSignatureFrom who signed it. Create writes strict DER.
package ac

import (
	"crypto/x509"
	"encoding/hex"
	"math/big"
	"strings"
	"time"
)

// Certificate is an attribute certificate.
type Certificate struct {
	// Raw is the whole certificate and RawInfo the signed part, as they were received.
	Raw, RawInfo []byte
	// Version is 2 in every conforming certificate.
	Version int
	Serial  *big.Int
	Holder  Holder
	// Issuer is one directory name in every conforming certificate.
	Issuer []Name
	// NotBefore and NotAfter are both included in the validity.
	NotBefore, NotAfter time.Time
	Attributes          []Attribute
	Extensions          []Extension
	SignatureAlgorithm  x509.SignatureAlgorithm
	Signature           []byte

	// departures are the breaches of the profile that leave no trace in the fields above.
	departures      []string
	algorithmsAgree bool
	algorithmOID    OID
}

// Holder says whom a certificate is about, in one or more ways.
type Holder struct {
	// BaseCertificate names the holder's public-key certificate.
	BaseCertificate *IssuerSerial
	Names           []Name
	// Digest is the hash of the holder's key, certificate or other object.
	Digest []byte
}

// IssuerSerial identifies a certificate.
type IssuerSerial struct {
	Issuer []Name
	Serial *big.Int
}

// String writes each form of the holder behind its kind, as in
// "cert:dn:CN=CA#2 | dn:CN=Jane".
func (h Holder) String() string {
	var forms []string
	if base := h.BaseCertificate; base != nil {
		forms = append(forms, "cert:"+joinNames(base.Issuer)+"#"+base.Serial.Text(16))
	}
	if len(h.Names) > 0 {
		forms = append(forms, joinNames(h.Names))
	}
	if h.Digest != nil {
		forms = append(forms, "digest:"+hex.EncodeToString(h.Digest))
	}
	return strings.Join(forms, " | ")
}

// Values returns the DER of each value of the attribute type.
func (c *Certificate) Values(attributeType OID) [][]byte {
	var values [][]byte
	for _, attribute := range c.Attributes {
		if attribute.Type == attributeType {
			values = append(values, attribute.Values...)
		}
	}
	return values
}

// Extension returns the first extension with that id.
func (c *Certificate) Extension(id OID) (Extension, bool) {
	for _, extension := range c.Extensions {
		if extension.ID == id {
			return extension, true
		}
	}
	return Extension{}, false
}

// ValidAt reports whether t lies in the validity. Certificates count in whole
// seconds, so all of the last one is included.
func (c *Certificate) ValidAt(t time.Time) bool {
	return !t.Before(c.NotBefore) && !t.Truncate(time.Second).After(c.NotAfter)
}
