package model

import (
	"encoding/hex"
	"fmt"
	"strings"

	"github.com/rolewright/rolewright/internal/namekey"
)

// The two target types whose ids have a structure, and the id that stands for
// every target of a type in a permission.
const (
	TargetDN  = "dn"
	TargetURL = "url"
	AnyID     = "*"
)

// TargetRoot is the DN below which TYPE:ID targets are written for formats that
// know only DNs. It is reserved: no domain holds anything in it.
const TargetRoot = "o=rolewright-targets"

// Target is what an action is done to.
type Target struct{ Type, ID string }

// SplitTarget reads TYPE:ID, a bare URL or a bare DN, without checking the id.
// Text that is none of them gives a target with no type.
func SplitTarget(s string) Target {
	s = strings.TrimSpace(s)
	kind, id, hasColon := strings.Cut(s, ":")
	switch {
	case namekey.HasScheme(s):
		return Target{TargetURL, s}
	case strings.Contains(kind, "="):
		return Target{TargetDN, s}
	case hasColon:
		return Target{kind, id}
	}
	return Target{ID: s}
}

// ParseTarget reads a target as a policy states it, and refuses a malformed one.
// A DN below TargetRoot becomes the target that it stands for.
func ParseTarget(s string) (Target, error) {
	t := SplitTarget(s)
	switch {
	case t.Type == "" || t.ID == "":
		return t, fmt.Errorf("%q is not a target; write TYPE:ID (such as invoice:42), a URL or a DN", s)
	case t.ID == AnyID:
	case t.Type == TargetURL:
		pattern, err := namekey.ParseURLPattern(t.ID)
		if err != nil {
			return t, fmt.Errorf("%q is not a usable URL: %w", t.ID, err)
		}
		if pattern.Host == namekey.AnyHost || pattern.Port != pattern.LastPort || strings.HasSuffix(pattern.Path, "/*") {
			return t, fmt.Errorf("%q names more than one URL; use a target domain for that", t.ID)
		}
	case t.Type == TargetDN:
		dn, err := ParseDN(t.ID)
		if err != nil {
			return t, err
		}
		return TargetOfDN(dn)
	}
	return t, nil
}

// String writes the target as TYPE:ID.
func (t Target) String() string {
	if t.Type == "" {
		return t.ID
	}
	return t.Type + ":" + t.ID
}

// Canonical returns the one spelling of a target, so that equal targets are ==.
// A malformed target is returned as it is.
func (t Target) Canonical() Target {
	switch t.Type {
	case TargetURL:
		if u, err := namekey.ParseURL(t.ID); err == nil {
			t.ID = u.String()
		}
	case TargetDN:
		if key, err := namekey.AppendDN(nil, t.ID); err == nil {
			t.ID = string(key)
		}
	}
	return t
}

// DN writes a TYPE:ID target as cn=ID,ou=TYPE,o=rolewright-targets. DNs ignore
// case and extra spaces, so those are percent-encoded.
func (t Target) DN() (DN, error) {
	return NewDN(RDN{{"cn", encodeForDN(t.ID)}}, RDN{{"ou", encodeForDN(t.Type)}}, RDN{{"o", "rolewright-targets"}})
}

// TargetOfDN returns the target that a DN names: the reverse of Target.DN below
// TargetRoot, and the DN itself anywhere else.
func TargetOfDN(dn DN) (Target, error) {
	layer, reserved := namekey.Layer(dn.key, TargetRoot)
	if !reserved {
		return Target{TargetDN, dn.text}, nil
	}
	pairs, _ := namekey.SplitDN(dn.key) // a key is a valid DN
	if layer == 2 && len(pairs) == 3 && pairs[0].Type == "cn" && pairs[1].Type == "ou" {
		t := Target{decodeFromDN(pairs[1].Value), decodeFromDN(pairs[0].Value)}
		if t.Type != TargetDN && t.Type != TargetURL {
			return t, nil
		}
	}
	return Target{}, fmt.Errorf("%q lies in the reserved tree %s but is not of the form cn=ID,ou=TYPE,%[2]s", dn.text, TargetRoot)
}

func encodeForDN(s string) string {
	var b strings.Builder
	for _, c := range []byte(s) {
		if c <= ' ' || c > '~' || c == '%' || 'A' <= c && c <= 'Z' {
			fmt.Fprintf(&b, "%%%02X", c)
		} else {
			b.WriteByte(c)
		}
	}
	return b.String()
}

func decodeFromDN(s string) string {
	var b strings.Builder
	for i := 0; i < len(s); i++ {
		if s[i] == '%' && i+3 <= len(s) {
			if octet, err := hex.DecodeString(s[i+1 : i+3]); err == nil {
				b.Write(octet)
				i += 2
				continue
			}
		}
		b.WriteByte(s[i])
	}
	return b.String()
}

// target checks a stated target and writes it in its shortest clear form.
func (c *checker) target(field string, s *string) Target {
	t, err := ParseTarget(*s)
	if err != nil {
		c.fail(field, "%v", err)
		return t
	}
	if *s = t.String(); SplitTarget(t.ID) == t {
		*s = t.ID
	}
	if SplitTarget(*s) != t {
		c.fail(field, "%q cannot be written as TYPE:ID", *s)
	}
	return t
}
