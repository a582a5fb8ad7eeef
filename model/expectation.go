package model

import (
	"strings"
	"time"
)

// Verdict is the answer to a request.
type Verdict string

// The two verdicts.
const (
	Allow Verdict = "allow"
	Deny  Verdict = "deny"
)

// Expectation is a saved question with the answer that it must get.
type Expectation struct {
	Meta `json:"-"`
	// ID is optional. Without one, the question identifies it.
	ID string `json:"id,omitempty"`
	// User is an id or a DN, and need not be in the model.
	User     string `json:"user"`
	Action   string `json:"action"`
	Target   string `json:"target"`
	Args     Values `json:"args,omitempty"`
	Resource Values `json:"resource,omitempty"`
	Context  Values `json:"context,omitempty"`
	// At is the time of the question; zero means whenever it is asked.
	At time.Time `json:"at,omitzero"`
	// Roles and ActiveRoles are suppositions, as in a request. An empty list
	// supposes no role, where nil supposes nothing.
	Roles       RoleSupposition `json:"roles,omitzero"`
	ActiveRoles RoleSupposition `json:"active_roles,omitzero"`
	Expect      Verdict         `json:"expect"`
	Note        string          `json:"note,omitempty"`
}

// RoleSupposition is a list of roles in which empty differs from nil.
type RoleSupposition []string

// Kind implements Item.
func (*Expectation) Kind() Kind { return KindExpectation }

// Ident implements Item.
func (e *Expectation) Ident() string { return e.ID }

// References implements Item. A question may be about anyone and anything, so all are loose.
func (e *Expectation) References() []Reference {
	references := referenceList{}.one("user", KindUser, &e.User).one("action", KindAction, &e.Action).
		one("target", KindResource, &e.Target).all("roles", KindRole, e.Roles).all("active_roles", KindRole, e.ActiveRoles)
	for i := range references {
		references[i].Loose = true
	}
	return references
}

func (e *Expectation) tidy(c *checker) {
	c.optionalName("id", &e.ID)
	if c.line("user", &e.User, MaxTextLength); e.User == "" {
		c.fail("user", "user is required")
	}
	c.name("action", &e.Action)
	// A malformed URL or DN is a fair question, whose answer is "deny".
	if c.line("target", &e.Target, MaxTextLength); SplitTarget(e.Target).Type == "" {
		c.target("target", &e.Target)
	}
	c.values("args", &e.Args)
	c.values("resource", &e.Resource)
	c.values("context", &e.Context)
	c.instant("at", &e.At)
	for field, roles := range map[string]*RoleSupposition{"roles": &e.Roles, "active_roles": &e.ActiveRoles} {
		if len(*roles) > 0 {
			c.names(field, (*[]string)(roles))
		}
	}
	if e.Expect = Verdict(strings.ToLower(strings.TrimSpace(string(e.Expect)))); e.Expect != Allow && e.Expect != Deny {
		c.fail("expect", "expect is allow or deny, not %q", e.Expect)
	}
	c.text("note", &e.Note)
}
