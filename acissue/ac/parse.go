package ac

import (
	"bytes"
	encodingasn1 "encoding/asn1"
	"errors"
	"fmt"
	"time"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"
)

// Parse reads one attribute certificate from DER. The result shares der's memory.
func Parse(der []byte) (*Certificate, error) {
	c := &Certificate{Raw: der}
	input := cryptobyte.String(der)
	var outer, info, algorithm cryptobyte.String
	var signature encodingasn1.BitString
	switch {
	case len(der) > MaxSize:
		return nil, errTooLarge
	case !input.ReadASN1(&outer, asn1.SEQUENCE):
		return nil, errors.New("it is not DER, or is cut short")
	case !input.Empty():
		return nil, errors.New("there is more data after the certificate")
	case !outer.ReadASN1Element(&info, asn1.SEQUENCE):
		return nil, malformed("signed part")
	case !outer.ReadASN1Element(&algorithm, asn1.SEQUENCE) || !outer.ReadASN1BitString(&signature) || !outer.Empty():
		return nil, malformed("signature")
	}
	c.RawInfo, c.Signature = info, signature.RightAlign()
	c.SignatureAlgorithm, c.algorithmOID = readAlgorithm(algorithm)
	content, _ := inside(info, asn1.SEQUENCE)
	if err := c.readInfo(content, algorithm); err != nil {
		return nil, err
	}
	return c, nil
}

func malformed(part string) error {
	return fmt.Errorf("it is not an attribute certificate: the %s cannot be read", part)
}

func (c *Certificate) readInfo(s cryptobyte.String, outerAlgorithm []byte) error {
	var version uint8
	var algorithm, validity cryptobyte.String
	var ok bool
	if !s.ReadASN1Integer(&version) {
		return malformed("version")
	}
	c.Version = int(version) + 1
	if !c.Holder.read(&s) {
		return malformed("holder")
	}
	if !c.readIssuer(&s) {
		return malformed("issuer")
	}
	if !s.ReadASN1Element(&algorithm, asn1.SEQUENCE) {
		return malformed("signature algorithm")
	}
	c.algorithmsAgree = bytes.Equal(algorithm, outerAlgorithm)
	if c.Serial, ok = readSerial(&s); !ok {
		return malformed("serial number")
	}
	if !s.ReadASN1(&validity, asn1.SEQUENCE) || !c.readTime(&validity, &c.NotBefore) || !c.readTime(&validity, &c.NotAfter) {
		return malformed("validity")
	}
	if !c.readAttributes(&s) {
		return malformed("list of attributes")
	}
	if !s.SkipOptionalASN1(asn1.BIT_STRING) || !c.readExtensions(&s) || !s.Empty() {
		return malformed("list of extensions")
	}
	return nil
}

func (h *Holder) read(s *cryptobyte.String) bool {
	var holder, base, names, object cryptobyte.String
	var hasBase, hasObject bool
	if !s.ReadASN1(&holder, asn1.SEQUENCE) || !holder.ReadOptionalASN1(&base, &hasBase, wrapping(0)) ||
		!holder.ReadOptionalASN1(&names, new(bool), wrapping(1)) ||
		!holder.ReadOptionalASN1(&object, &hasObject, wrapping(2)) || !holder.Empty() {
		return false
	}
	if hasBase {
		var issuer cryptobyte.String
		found := base.ReadASN1(&issuer, asn1.SEQUENCE)
		issuerNames, okNames := readNames(issuer)
		serial, okSerial := readSerial(&base)
		if !found || !okNames || !okSerial {
			return false
		}
		h.BaseCertificate = &IssuerSerial{issuerNames, serial}
	}
	if hasObject {
		var digest encodingasn1.BitString
		if !object.SkipASN1(asn1.ENUM) || !object.SkipOptionalASN1(asn1.OBJECT_IDENTIFIER) ||
			!object.SkipASN1(asn1.SEQUENCE) || !object.ReadASN1BitString(&digest) {
			return false
		}
		h.Digest = digest.Bytes
	}
	var ok bool
	h.Names, ok = readNames(names)
	return ok
}

func (c *Certificate) readIssuer(s *cryptobyte.String) bool {
	var form, names cryptobyte.String
	if s.PeekASN1Tag(asn1.SEQUENCE) {
		c.departures = append(c.departures, "the issuer is in the obsolete v1Form")
		if !s.ReadASN1(&names, asn1.SEQUENCE) {
			return false
		}
	} else if !s.ReadASN1(&form, wrapping(0)) || !form.ReadOptionalASN1(&names, new(bool), asn1.SEQUENCE) {
		return false
	}
	if !form.Empty() {
		c.departures = append(c.departures, "the issuer is named by a certificate or a digest")
	}
	var ok bool
	c.Issuer, ok = readNames(names)
	return ok
}

const generalizedTime = "20060102150405Z"

func (c *Certificate) readTime(s *cryptobyte.String, t *time.Time) bool {
	var text cryptobyte.String
	if s.PeekASN1Tag(asn1.UTCTime) {
		if !s.ReadASN1UTCTime(t) {
			return false
		}
	} else {
		found := s.ReadASN1(&text, asn1.GeneralizedTime)
		var err error
		if *t, err = time.Parse("20060102150405Z0700", string(text)); !found || err != nil {
			return false
		}
	}
	if *t = t.UTC(); string(text) != t.Format(generalizedTime) {
		c.departures = append(c.departures, "a time is not a GeneralizedTime in whole seconds of UTC")
	}
	return true
}

func (c *Certificate) readAttributes(s *cryptobyte.String) bool {
	var list cryptobyte.String
	ok := s.ReadASN1(&list, asn1.SEQUENCE)
	for ok && !list.Empty() {
		var body, set cryptobyte.String
		var a Attribute
		if !list.ReadASN1(&body, asn1.SEQUENCE) {
			return false
		}
		if a.Type, ok = readOID(&body); !ok || !body.ReadASN1(&set, asn1.SET) {
			return false
		}
		a.Values, ok = elements(set)
		c.Attributes = append(c.Attributes, a)
	}
	return ok
}

func (c *Certificate) readExtensions(s *cryptobyte.String) bool {
	var list cryptobyte.String
	ok := s.ReadOptionalASN1(&list, new(bool), asn1.SEQUENCE)
	for ok && !list.Empty() {
		var body, critical cryptobyte.String
		var e Extension
		if !list.ReadASN1(&body, asn1.SEQUENCE) {
			return false
		}
		e.ID, ok = readOID(&body)
		ok = ok && body.ReadOptionalASN1(&critical, new(bool), asn1.BOOLEAN) && body.ReadASN1Bytes(&e.Value, asn1.OCTET_STRING)
		e.Critical = len(bytes.Trim(critical, "\x00")) > 0 // BER's reading, which errs towards critical
		c.Extensions = append(c.Extensions, e)
	}
	return ok
}
