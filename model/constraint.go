package model

import (
	"cmp"
	"strings"
)

// ConstraintKind says what a constraint forbids.
type ConstraintKind string

// StaticRoles forbids holding more than Max of the roles at any one instant,
// through inheritance too.
const StaticRoles ConstraintKind = "static_roles"

// Mode says what happens to a change that breaks a constraint.
type Mode string

// The modes of a constraint.
const (
	Enforce Mode = "enforce"
	Report  Mode = "report"
)

// Constraint is a rule of separation of duty.
type Constraint struct {
	Meta        `json:"-"`
	ID          string         `json:"id"`
	Type        ConstraintKind `json:"kind"`
	Mode        Mode           `json:"mode,omitempty"`
	Description string         `json:"description,omitempty"`
	Roles       []string       `json:"roles,omitempty"`
	// Max is how many are allowed, 1 by default. ANSI RBAC states one more: the
	// first count that is forbidden.
	Max int `json:"max,omitempty"`
}

// Kind implements Item.
func (*Constraint) Kind() Kind { return KindConstraint }

// Ident implements Item.
func (k *Constraint) Ident() string { return k.ID }

// References implements Item.
func (k *Constraint) References() []Reference {
	return referenceList{}.all("roles", KindRole, k.Roles)
}

func (k *Constraint) tidy(c *checker) {
	c.name("id", &k.ID)
	k.Type = ConstraintKind(strings.ToLower(strings.TrimSpace(string(k.Type))))
	k.Mode = cmp.Or(Mode(strings.ToLower(strings.TrimSpace(string(k.Mode)))), Enforce)
	if k.Mode != Enforce && k.Mode != Report {
		c.fail("mode", "mode is enforce or report, not %q", k.Mode)
	}
	c.text("description", &k.Description)
	c.names("roles", &k.Roles)
	switch k.Max = cmp.Or(k.Max, 1); {
	case k.Type == "":
		c.fail("kind", "kind is required, such as %s", StaticRoles)
	case k.Type != StaticRoles:
		c.fail("kind", "this version enforces constraints of the kind %s only, not %q", StaticRoles, k.Type)
	case k.Max < 1:
		c.fail("max", "max is how many of the roles one person may hold, from 1 up")
	case len(k.Roles) <= k.Max:
		c.fail("roles", "name more than %d different roles, or the constraint forbids nothing", k.Max)
	}
}
