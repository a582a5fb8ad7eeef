package ac

import (
	"crypto"
	"crypto/rand"
	"crypto/x509"
	"errors"
	"fmt"
	"math/big"
	"time"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"
)

// Create signs a certificate with the template's Serial, Holder, validity,
// Attributes and Extensions, and returns its DER. The issuer's name is copied
// from its public-key certificate, to which key must belong.
func Create(template *Certificate, issuer *x509.Certificate, key crypto.Signer) ([]byte, error) {
	public, ok := key.Public().(interface{ Equal(crypto.PublicKey) bool })
	if !ok || !public.Equal(issuer.PublicKey) {
		return nil, errors.New("the key does not belong to the issuer's certificate")
	}
	algorithm, err := algorithmFor(issuer.PublicKey)
	if err != nil {
		return nil, err
	}
	identifier := algorithm.marshal()
	info, err := template.marshalInfo(DirectoryName(issuer.RawSubject), identifier)
	if err != nil {
		return nil, err
	}
	signature, err := crypto.SignMessage(key, rand.Reader, info, algorithm.hash)
	if err != nil {
		return nil, fmt.Errorf("signing: %w", err)
	}
	return sequence(info, identifier, element(asn1.BIT_STRING, []byte{0}, signature)), nil
}

func (c *Certificate) marshalInfo(issuer Name, algorithm []byte) ([]byte, error) {
	if faults := c.faults(); len(faults) > 0 {
		return nil, errors.New(faults[0])
	}
	if c.Holder.Digest != nil {
		return nil, errors.New("a holder cannot be written as a digest")
	}
	if c.NotBefore.UTC().Year() < 0 || c.NotAfter.UTC().Year() > 9999 {
		return nil, errors.New("the validity must lie in the years 0 to 9999")
	}
	attributes := make([][]byte, len(c.Attributes))
	for i, attribute := range c.Attributes {
		oid, err := attribute.Type.marshal()
		if err != nil {
			return nil, err
		}
		attributes[i] = sequence(oid, setOf(attribute.Values))
	}
	extensions, err := marshalExtensions(c.Extensions)
	if err != nil {
		return nil, err
	}
	const v2 = 1
	return sequence(
		element(asn1.INTEGER, []byte{v2}),
		c.Holder.marshal(),
		element(wrapping(0), sequence(issuer)),
		algorithm,
		marshalInteger(c.Serial),
		sequence(marshalTime(c.NotBefore), marshalTime(c.NotAfter)),
		sequence(attributes...),
		extensions,
	), nil
}

func (h Holder) marshal() []byte {
	var base, names []byte
	if h.BaseCertificate != nil {
		base = element(wrapping(0), sequence(nameParts(h.BaseCertificate.Issuer)...), marshalInteger(h.BaseCertificate.Serial))
	}
	if len(h.Names) > 0 {
		names = element(wrapping(1), nameParts(h.Names)...)
	}
	return sequence(base, names)
}

func marshalExtensions(extensions []Extension) ([]byte, error) {
	if len(extensions) == 0 {
		return nil, nil
	}
	parts := make([][]byte, len(extensions))
	for i, extension := range extensions {
		oid, err := extension.ID.marshal()
		if err != nil {
			return nil, err
		}
		var critical []byte
		if extension.Critical {
			critical = element(asn1.BOOLEAN, []byte{0xff})
		}
		parts[i] = sequence(oid, critical, element(asn1.OCTET_STRING, extension.Value))
	}
	return sequence(parts...), nil
}

func marshalInteger(n *big.Int) []byte {
	var b cryptobyte.Builder
	b.AddASN1BigInt(n)
	return b.BytesOrPanic()
}

func marshalTime(t time.Time) []byte {
	return element(asn1.GeneralizedTime, t.UTC().AppendFormat(nil, generalizedTime))
}
