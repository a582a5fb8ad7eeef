package model

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"github.com/rolewright/rolewright/internal/namekey"
)

// DN is a distinguished name (RFC 4514). The zero DN is the root of everything.
// Compare with Equal, not ==.
type DN struct{ text, key string }

// RDN is one level of a DN. It has several values only when they are joined by +.
type RDN []NameValue

// NameValue is an attribute type and its value, unescaped.
type NameValue struct{ Type, Value string }

// ParseDN reads a DN, written leaf first.
func ParseDN(s string) (DN, error) {
	pairs, err := namekey.SplitDN(s)
	if err != nil {
		return DN{}, fmt.Errorf("%q is not a valid DN: %w", s, err)
	}
	return NewDN(groupRDNs(pairs)...)
}

// NewDN builds a DN from its RDNs, leaf first.
func NewDN(rdns ...RDN) (DN, error) {
	parts := make([]string, len(rdns))
	for i, rdn := range rdns {
		parts[i] = rdn.String()
	}
	text := strings.Join(parts, ",")
	key, err := namekey.AppendDN(nil, text)
	if err != nil {
		return DN{}, fmt.Errorf("%q is not a valid DN: %w", text, err)
	}
	return DN{text: text, key: string(key)}, nil
}

func groupRDNs(pairs []namekey.Pair) []RDN {
	var rdns []RDN
	var rdn RDN
	for _, pair := range pairs {
		if rdn = append(rdn, NameValue{pair.Type, pair.Value}); !pair.Joined {
			rdns, rdn = append(rdns, rdn), nil
		}
	}
	return rdns
}

// String writes the RDN with every special character escaped.
func (r RDN) String() string {
	var b strings.Builder
	for i, pair := range r {
		if i > 0 {
			b.WriteByte('+')
		}
		b.WriteString(pair.Type + "=")
		for at, c := range strings.TrimSpace(pair.Value) {
			switch {
			case strings.ContainsRune(`"+,;<>\`, c) || c == '#' && at == 0:
				b.WriteByte('\\')
				b.WriteRune(c)
			case c < ' ' || c == unicode.MaxASCII:
				fmt.Fprintf(&b, `\%02x`, c)
			default:
				b.WriteRune(c)
			}
		}
	}
	return b.String()
}

// String writes the DN in RFC 4514 form, keeping the letter case it was given in.
func (d DN) String() string { return d.text }

// Key is the same for all spellings of one DN, and is itself a DN.
func (d DN) Key() string { return d.key }

// Equal compares two DNs by meaning.
func (d DN) Equal(other DN) bool { return d.key == other.key }

// IsZero reports whether d is the empty DN.
func (d DN) IsZero() bool { return d.key == "" }

// RDNs returns the levels of d, leaf first.
func (d DN) RDNs() []RDN {
	pairs, _ := namekey.SplitDN(d.text) // a DN only ever holds text that parsed
	return groupRDNs(pairs)
}

// Parent returns the DN one level up. The root is its own parent.
func (d DN) Parent() DN {
	rdns := d.RDNs()
	if len(rdns) == 0 {
		return d
	}
	parent, _ := NewDN(rdns[1:]...) // part of a valid DN is valid
	return parent
}

// Child returns the DN of an entry directly below d.
func (d DN) Child(attributeType, value string) (DN, error) {
	child, err := NewDN(RDN{{attributeType, value}})
	if err != nil || d.IsZero() {
		return child, err
	}
	return DN{text: child.text + "," + d.text, key: child.key + "," + d.key}, nil
}

// Within reports whether d is base or lies below it.
func (d DN) Within(base DN) bool {
	_, below := namekey.Layer(d.key, base.key)
	return below
}

func (d DN) certifiable() error {
	for _, rdn := range d.RDNs() {
		for _, pair := range rdn {
			oid, known := namekey.TypeOID(pair.Type)
			if !known {
				return fmt.Errorf("a certificate cannot name the attribute type %q in %q; write its OID in its place", pair.Type, d.text)
			}
			for arc := range strings.SplitSeq(oid, ".") {
				if _, err := strconv.ParseInt(arc, 10, 31); err != nil {
					return fmt.Errorf("the attribute type %s in %q has a number too large for a certificate's name", oid, d.text)
				}
			}
			if short := namekey.ShortType(pair.Type); short == "dc" || short == "c" || short == "emailAddress" || short == "mail" {
				if strings.ContainsFunc(pair.Value, func(r rune) bool { return r > unicode.MaxASCII }) {
					return fmt.Errorf("the value of %s in %q must be ASCII", pair.Type, d.text)
				}
			}
		}
	}
	return nil
}

// FoldName returns the form in which user ids and role names are compared:
// without letter case, outer spaces or differences of Unicode normal form.
func FoldName(name string) string { return namekey.Fold(name) }
