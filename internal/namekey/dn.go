package namekey

import (
	"bytes"
	"encoding/asn1"
	"encoding/hex"
	"errors"
	"slices"
	"strings"
	"unicode/utf8"
)

// Pair is one attribute type and its unescaped value inside a DN.
type Pair struct {
	Type, Value string
	// Joined is set when the next pair belongs to the same RDN.
	Joined bool
}

var (
	errNoEquals  = errors.New("each part must look like type=value; write a comma inside a value as \\,")
	errType      = errors.New("an attribute type is a word such as cn or ou, or an OID")
	errEmpty     = errors.New("an attribute has no value")
	errEscape    = errors.New("a backslash must be followed by a special character or two hex digits")
	errUnescaped = errors.New(`write ; and " inside a value as \; and \"`)
	errHexValue  = errors.New("a value that starts with # must be a hex-encoded string; write a plain # as \\#")
	errEncoding  = errors.New("a value is not valid UTF-8")
)

// SplitDN reads an RFC 4514 DN, leaf first. The empty DN has no pairs.
func SplitDN(dn string) ([]Pair, error) {
	var pairs []Pair
	for rest, more := dn, strings.TrimSpace(dn) != ""; more; {
		pair, tail, err := cutPair(rest)
		if err != nil {
			return nil, err
		}
		pairs = append(pairs, pair)
		rest, more = strings.CutPrefix(tail, separator(pair))
	}
	return pairs, nil
}

func separator(p Pair) string {
	if p.Joined {
		return "+"
	}
	return ","
}

// AppendDN appends the key of dn: a DN in lower case in which every comma
// separates two RDNs. Two DNs are equal exactly when their keys are.
func AppendDN(dst []byte, dn string) ([]byte, error) {
	rdnStart, multivalued := len(dst), false
	for rest, more := dn, strings.TrimSpace(dn) != ""; more; {
		pair, tail, err := cutPair(rest)
		if err != nil {
			return nil, err
		}
		pairStart := len(dst)
		if dst = appendPair(dst, pair); bytes.IndexByte(dst[pairStart:], '=') == len(dst)-pairStart-1 {
			return nil, errEmpty // it held only characters that do not count
		}
		if multivalued && !pair.Joined {
			set := strings.Split(string(dst[rdnStart:]), "+")
			slices.Sort(set)
			dst = append(dst[:rdnStart], strings.Join(slices.Compact(set), "+")...)
		}
		multivalued = pair.Joined
		if rest, more = strings.CutPrefix(tail, separator(pair)); more {
			dst = append(dst, separator(pair)...)
		}
		if !pair.Joined {
			rdnStart = len(dst)
		}
	}
	return dst, nil
}

// Layer reports how many RDNs below base the name is. Both are keys.
func Layer[K string | []byte](key K, base string) (layer int, below bool) {
	extra := len(key) - len(base)
	if extra < 0 || string(key[extra:]) != base {
		return 0, false
	}
	if extra == 0 {
		return 0, true
	}
	if base == "" {
		layer = 1
	} else if key[extra-1] != ',' {
		return 0, false
	}
	for i := range extra {
		if key[i] == ',' {
			layer++
		}
	}
	return layer, true
}

func appendPair(dst []byte, p Pair) []byte {
	dst = AppendFold(dst, ShortType(p.Type))
	dst = append(dst, '=')
	var buf [64]byte
	value := appendPrepared(buf[:0], p.Value)
	for i, c := range value {
		switch {
		case c == ' ' && i > 0 && value[i-1] == ' ':
		case c == ',' || c == '+' || c == '\\' || c == ';' || c == '"' || c < ' ' || c == '#' && i == 0:
			const digits = "0123456789abcdef"
			dst = append(dst, '\\', digits[c>>4], digits[c&15])
		default:
			dst = append(dst, c)
		}
	}
	return dst
}

// cutPair reads one type=value. The tail starts with the separator, if any.
func cutPair(s string) (pair Pair, tail string, err error) {
	equals := strings.IndexByte(s, '=')
	if equals < 0 {
		return pair, "", errNoEquals
	}
	if pair.Type = strings.TrimSpace(s[:equals]); !isType(pair.Type) {
		if strings.ContainsAny(pair.Type, ",+") {
			return pair, "", errNoEquals
		}
		return pair, "", errType
	}
	s = strings.TrimLeft(s[equals+1:], " ")
	end, escaped := 0, false
	for ; end < len(s) && s[end] != ',' && s[end] != '+'; end++ {
		switch s[end] {
		case '\\':
			escaped = true
			if end++; end == len(s) {
				return pair, "", errEscape
			}
		case ';', '"':
			return pair, "", errUnescaped
		}
	}
	pair.Joined = end < len(s) && s[end] == '+'
	switch raw := s[:end]; {
	case strings.HasPrefix(raw, "#"):
		pair.Value, err = decodeHexValue(strings.TrimSpace(raw[1:]))
	case escaped:
		pair.Value, err = unescape(raw)
	default:
		pair.Value = raw
	}
	pair.Value = strings.TrimSpace(pair.Value)
	switch {
	case err != nil:
	case pair.Value == "":
		err = errEmpty
	case !utf8.ValidString(pair.Value):
		err = errEncoding
	}
	return pair, s[end:], err
}

func unescape(raw string) (string, error) {
	value := make([]byte, 0, len(raw))
	for i := 0; i < len(raw); i++ {
		switch {
		case raw[i] != '\\':
			value = append(value, raw[i])
		case strings.IndexByte(` "#+,;<=>\`, raw[i+1]) >= 0:
			i++
			value = append(value, raw[i])
		default:
			octet, err := hex.DecodeString(raw[i+1 : min(i+3, len(raw))])
			if err != nil {
				return "", errEscape
			}
			value = append(value, octet...)
			i += 2
		}
	}
	return string(value), nil
}

func decodeHexValue(digits string) (string, error) {
	der, err := hex.DecodeString(digits)
	if err != nil {
		return "", errHexValue
	}
	var value string
	if rest, err := asn1.Unmarshal(der, &value); err != nil || len(rest) > 0 {
		return "", errHexValue
	}
	return value, nil
}

func isType(s string) bool {
	if s == "" {
		return false
	}
	if isDigit(s[0]) {
		return IsOID(s)
	}
	for i := range len(s) {
		if !isLetter(s[i]) && (i == 0 || !isDigit(s[i]) && s[i] != '-') {
			return false
		}
	}
	return true
}

// maxOIDLength is far more than any real OID needs, and within what certificates carry.
const maxOIDLength = 256

// IsOID reports whether s is a dotted object identifier that DER can encode.
func IsOID(s string) bool {
	arcs := strings.Split(s, ".")
	for _, arc := range arcs {
		if arc == "" || strings.Trim(arc, "0123456789") != "" || len(arc) > 1 && arc[0] == '0' {
			return false
		}
	}
	if len(s) > maxOIDLength || len(arcs) < 2 || len(arcs[0]) > 1 || arcs[0] > "2" {
		return false
	}
	return arcs[0] == "2" || len(arcs[1]) == 1 || len(arcs[1]) == 2 && arcs[1] < "40"
}

func isDigit(c byte) bool  { return '0' <= c && c <= '9' }
func isLetter(c byte) bool { return 'a' <= lower(c) && lower(c) <= 'z' }
