package ac

import (
	"bytes"
	"encoding/binary"
	"math/big"
	"math/bits"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"
)

// The string types that cryptobyte has no name for.
const (
	tagNumericString   asn1.Tag = 18
	tagVisibleString   asn1.Tag = 26
	tagUniversalString asn1.Tag = 28
	tagBMPString       asn1.Tag = 30
)

// primitive and wrapping return the context-specific tag [n] in its two forms.
func primitive(n asn1.Tag) asn1.Tag { return n.ContextSpecific() }
func wrapping(n asn1.Tag) asn1.Tag  { return n.ContextSpecific().Constructed() }

// element returns one DER element whose content is the parts in a row.
func element(tag asn1.Tag, parts ...[]byte) []byte {
	size := 0
	for _, part := range parts {
		size += len(part)
	}
	der := append(make([]byte, 0, size+6), byte(tag))
	if size < 0x80 {
		der = append(der, byte(size))
	} else {
		octets := (bits.Len(uint(size)) + 7) / 8
		der = append(der, 0x80|byte(octets))
		for i := octets - 1; i >= 0; i-- {
			der = append(der, byte(size>>(8*i)))
		}
	}
	for _, part := range parts {
		der = append(der, part...)
	}
	return der
}

func sequence(parts ...[]byte) []byte { return element(asn1.SEQUENCE, parts...) }

// setOf orders its members as DER asks, and drops repeats.
func setOf(members [][]byte) []byte {
	if len(members) > 1 {
		members = slices.CompactFunc(slices.SortedFunc(slices.Values(members), bytes.Compare), bytes.Equal)
	}
	return element(asn1.SET, members...)
}

// inside returns the content of der after going down through the tags, each of
// which must be the first element of the one before.
func inside(der []byte, tags ...asn1.Tag) (cryptobyte.String, bool) {
	s := cryptobyte.String(der)
	for _, tag := range tags {
		var content cryptobyte.String
		if !s.ReadASN1(&content, tag) {
			return nil, false
		}
		s = content
	}
	return s, true
}

// elements splits s into whole elements, tags included.
func elements(s cryptobyte.String) ([][]byte, bool) {
	var all [][]byte
	for !s.Empty() {
		var one cryptobyte.String
		if !s.ReadAnyASN1Element(&one, new(asn1.Tag)) {
			return nil, false
		}
		all = append(all, one)
	}
	return all, true
}

// maxSerialLength is well past the 20 octets that the profile allows.
const maxSerialLength = 128

// readSerial takes padded integers too, which some issuers write.
func readSerial(s *cryptobyte.String) (*big.Int, bool) {
	var content cryptobyte.String
	if !s.ReadASN1(&content, asn1.INTEGER) || len(content) == 0 || len(content) > maxSerialLength {
		return nil, false
	}
	n := new(big.Int).SetBytes(content)
	if content[0]&0x80 != 0 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(content))))
	}
	return n, true
}

// Text reads a value that is one of the ASN.1 string types.
func Text(der []byte) (text string, ok bool) {
	var content cryptobyte.String
	var tag asn1.Tag
	if s := cryptobyte.String(der); !s.ReadAnyASN1(&content, &tag) || !s.Empty() {
		return "", false
	}
	var runes []rune
	switch tag {
	case asn1.UTF8String, asn1.PrintableString, asn1.IA5String, tagNumericString, tagVisibleString:
		return string(content), utf8.Valid(content)
	case asn1.T61String: // Latin-1, in practice
		for _, octet := range content {
			runes = append(runes, rune(octet))
		}
		return string(runes), true
	case tagBMPString:
		var units []uint16
		for ; len(content) >= 2; content = content[2:] {
			units = append(units, binary.BigEndian.Uint16(content))
		}
		return string(utf16.Decode(units)), len(content) == 0
	case tagUniversalString:
		for ; len(content) >= 4; content = content[4:] {
			runes = append(runes, rune(binary.BigEndian.Uint32(content)))
		}
		return string(runes), len(content) == 0
	}
	return "", false
}

func isASCII(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool { return r > unicode.MaxASCII })
}

// visible spells out the characters with which a stranger's text could steer a
// terminal or reorder a line, apart from those to keep.
func visible(s, keep string) string {
	var b strings.Builder
	for _, r := range s {
		if (unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r)) && !strings.ContainsRune(keep, r) {
			b.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}
