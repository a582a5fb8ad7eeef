package rbac

import (
	"time"

	"github.com/rolewright/rolewright/model"
)

// Request asks whether a subject may do an action to a target.
type Request struct {
	// Subject is a user's id or DN. Someone who is not in the model can be asked about too.
	Subject string
	// SubjectProperties fill in, for conditions, what the model does not hold.
	SubjectProperties model.Values
	Action            string
	Args              model.Values
	// Target comes from model.SplitTarget, and Resource holds its properties.
	Target   model.Target
	Resource model.Values
	Context  model.Values
	// At is the time of the request. Without one it is denied.
	At time.Time

	// Roles, unless nil, supposes that the subject holds certificates for exactly
	// these, each from any authority that the issuing rules allow.
	Roles model.RoleSupposition
	// ActiveRoles, unless nil, supposes a session with just these roles active.
	ActiveRoles model.RoleSupposition
	// Claims, unless nil, are all that the request is granted from.
	Claims []Claim
}

// Claim is a role stated by a certificate of the subject's. The caller has
// checked its signature and that it is not revoked; the engine checks the rest.
type Claim struct {
	// Role is named as in the model file.
	Role   string
	Issuer model.DN
	// NotBefore and NotAfter are both included.
	NotBefore, NotAfter time.Time
	// Schedule, if any, is when the role is held.
	Schedule string
}

// RequestOf returns the question of an expectation, asked now unless it has a time of its own.
func RequestOf(e *model.Expectation, now time.Time) Request {
	if !e.At.IsZero() {
		now = e.At
	}
	return Request{
		Subject: e.User, Action: e.Action, Args: e.Args, Target: model.SplitTarget(e.Target), Resource: e.Resource,
		Context: e.Context, At: now, Roles: e.Roles, ActiveRoles: e.ActiveRoles,
	}
}

// Meets reports whether an expectation gets the answer that it expects.
func (s *Snapshot) Meets(e *model.Expectation, now time.Time) bool {
	return s.Decide(RequestOf(e, now)) == (e.Expect == model.Allow)
}

func (r *Request) supposes() bool { return r.Roles != nil || r.ActiveRoles != nil || r.Claims != nil }

// unmetContext returns a key of the context that would narrow the request in a
// way that this version cannot follow. Ignoring it could allow too much.
func (r *Request) unmetContext() string {
	if len(r.Context) > 0 {
		for _, key := range [...]string{"session", "certificates"} {
			if r.Context[key] != nil {
				return key
			}
		}
	}
	return ""
}
