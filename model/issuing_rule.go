package model

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// Depth is how many times a role may be handed on: 0 forbids delegation.
type Depth int

// Unlimited is the Depth that sets no bound.
const Unlimited Depth = -1

// ParseDepth reads a whole number or "unlimited". Empty text is 0.
func ParseDepth(s string) (Depth, error) {
	switch s = strings.ToLower(strings.TrimSpace(s)); s {
	case "":
		return 0, nil
	case "unlimited":
		return Unlimited, nil
	}
	n, err := strconv.ParseUint(s, 10, 31)
	if err != nil {
		return 0, fmt.Errorf("%q is not a depth; write a whole number from 0 up, or unlimited", s)
	}
	return Depth(n), nil
}

// String writes the number, or "unlimited".
func (d Depth) String() string {
	if d == Unlimited {
		return "unlimited"
	}
	return strconv.Itoa(int(d))
}

// MarshalJSON implements json.Marshaler.
func (d Depth) MarshalJSON() ([]byte, error) {
	if d == Unlimited {
		return []byte(`"unlimited"`), nil
	}
	return []byte(d.String()), nil
}

// UnmarshalJSON implements json.Unmarshaler.
func (d *Depth) UnmarshalJSON(data []byte) (err error) {
	*d, err = ParseDepth(strings.Trim(string(data), `"`))
	return err
}

// IssuingRule says which authority may give which roles to whom, and when. A
// role counts only while a rule covers it.
type IssuingRule struct {
	Meta `json:"-"`
	// ID is optional.
	ID string `json:"id,omitempty"`
	// Role covers its juniors too. With neither Role nor RoleType, the rule covers any role.
	Role     string `json:"role,omitempty"`
	RoleType string `json:"role_type,omitempty"`
	// SubjectDomain defaults to all of the model's.
	SubjectDomain string `json:"subject_domain,omitempty"`
	// Authority defaults to this installation.
	Authority       string    `json:"authority,omitempty"`
	DelegationDepth Depth     `json:"delegation_depth,omitempty"`
	Start           time.Time `json:"start,omitzero"`
	End             time.Time `json:"end,omitzero"`
	// MaxAge bounds a certificate's notBefore against now; the other two bound its notAfter.
	MaxAge       Duration `json:"max_age,omitzero"`
	MaxRemaining Duration `json:"max_remaining,omitzero"`
	MinRemaining Duration `json:"min_remaining,omitzero"`
}

// Kind implements Item.
func (*IssuingRule) Kind() Kind { return KindIssuingRule }

// Ident implements Item.
func (r *IssuingRule) Ident() string { return r.ID }

// Period returns Start and End.
func (r *IssuingRule) Period() Period { return Period{r.Start, r.End} }

// References implements Item.
func (r *IssuingRule) References() []Reference {
	return referenceList{}.one("role", KindRole, &r.Role).one("role_type", KindRoleType, &r.RoleType).
		one("subject_domain", KindSubjectDomain, &r.SubjectDomain).one("authority", KindAuthority, &r.Authority)
}

func (r *IssuingRule) tidy(c *checker) {
	c.optionalName("id", &r.ID)
	c.line("role", &r.Role, MaxTextLength)
	c.optionalName("role_type", &r.RoleType)
	c.optionalName("subject_domain", &r.SubjectDomain)
	c.optionalName("authority", &r.Authority)
	if r.DelegationDepth < Unlimited {
		c.fail("delegation_depth", "delegation_depth is a whole number from 0 up, or unlimited")
	}
	c.period("start", &r.Start, "end", &r.End)
	c.duration("max_age", &r.MaxAge)
	c.duration("max_remaining", &r.MaxRemaining)
	c.duration("min_remaining", &r.MinRemaining)
	anyDay := time.Date(2001, 1, 1, 0, 0, 0, 0, time.UTC)
	if !r.MaxRemaining.IsZero() && !r.MaxRemaining.After(anyDay).After(r.MinRemaining.After(anyDay)) {
		c.fail("min_remaining", "min_remaining must be shorter than max_remaining, or no certificate could fit")
	}
}
