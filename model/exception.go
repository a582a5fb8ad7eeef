package model

import "time"

// Exception lets one user break one constraint until it expires. The violation
// stays in the report.
type Exception struct {
	Meta       `json:"-"`
	Constraint string    `json:"constraint"`
	User       string    `json:"user"`
	Reason     string    `json:"reason"`
	Until      time.Time `json:"until"`
	// GrantedBy is whoever last made or changed it, unless an import says otherwise.
	GrantedBy string `json:"granted_by,omitempty"`
}

// Kind implements Item.
func (*Exception) Kind() Kind { return KindException }

// Ident implements Item. An exception has no id: its constraint and user identify it.
func (*Exception) Ident() string { return "" }

// References implements Item.
func (e *Exception) References() []Reference {
	return referenceList{}.one("constraint", KindConstraint, &e.Constraint).one("user", KindUser, &e.User)
}

func (e *Exception) tidy(c *checker) {
	c.name("constraint", &e.Constraint)
	if c.line("user", &e.User, MaxTextLength); e.User == "" {
		c.fail("user", "user is required")
	}
	if c.text("reason", &e.Reason); e.Reason == "" {
		c.fail("reason", "an exception needs a reason")
	}
	if c.instant("until", &e.Until); e.Until.IsZero() {
		c.fail("until", "an exception needs an expiry")
	}
	c.line("granted_by", &e.GrantedBy, MaxTextLength)
}
