// Package approval keeps requests for roles that need approval, and for
// exceptions from constraints, and gives what a second person approves.
package approval

import (
	"fmt"
	"time"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
	"github.com/rolewright/rolewright/rbac/admin"
)

// Action is that of a request's entries in the audit trail.
const Action = "request"

// State is how far a request has come. Only a pending one can change.
type State string

// The states.
const (
	Pending   State = "pending"
	Approved  State = "approved"
	Rejected  State = "rejected"
	Withdrawn State = "withdrawn"
	Lapsed    State = "lapsed"
)

// States lists the states.
func States() []State { return []State{Pending, Approved, Rejected, Withdrawn, Lapsed} }

// Ref is an item of the model under its present name or, if it has gone, its last known one.
type Ref struct {
	Key  model.Key `json:"key"`
	Name string    `json:"id"`
}

// Request asks that a user be given a role.
type Request struct {
	ID          int64
	User, Role  Ref
	From, Until time.Time
	// Exceptions are the constraints from which the user is to be excused, until Until.
	Exceptions []Ref
	Reason     string

	Asked   time.Time
	AskedBy string

	State     State
	Settled   time.Time
	SettledBy string
	Note      string
	// Revision is that of the model which gave the role.
	Revision int64

	askerAccount, settlerAccount int64
	askerUser                    model.Key
}

// Queue holds an installation's requests.
type Queue struct {
	door     *admin.Door
	accounts *account.Registry
}

// NewQueue returns the requests in a door's store.
func NewQueue(door *admin.Door, accounts *account.Registry) *Queue { return &Queue{door, accounts} }

// ExceptionNames lists the constraints from which an exception is asked.
func (r *Request) ExceptionNames() []string {
	var names []string
	for _, constraint := range r.Exceptions {
		names = append(names, constraint.Name)
	}
	return names
}

// what says what is asked for, to end a sentence with.
func (r *Request) what() string {
	text := fmt.Sprintf("the role %s for %s", r.Role.Name, r.User.Name)
	if len(r.Exceptions) > 0 {
		text += ", with an exception from " + phrase.And(r.ExceptionNames())
	}
	return text
}

func (r *Request) followRenames(s *rbac.Snapshot) {
	refs := []*Ref{&r.User, &r.Role}
	for i := range r.Exceptions {
		refs = append(refs, &r.Exceptions[i])
	}
	for _, ref := range refs {
		if item := s.Get(ref.Key); item != nil {
			ref.Name = s.Catalog().Label(item)
		}
	}
}

// whyLapsed says why a request can never be approved any more, if that is so.
func (r *Request) whyLapsed(s *rbac.Snapshot, now time.Time) string {
	switch {
	case s.Get(r.User.Key) == nil:
		return "the user " + r.User.Name + " was deleted"
	case s.Get(r.Role.Key) == nil:
		return "the role " + r.Role.Name + " was deleted"
	case !r.Until.IsZero() && !r.Until.After(now):
		return "its end date passed before anybody decided"
	}
	return ""
}

func (r *Request) mustBePending() error {
	switch r.State {
	case Pending:
		return nil
	case Lapsed:
		return model.Errorf(model.Conflict, "request %d has lapsed: %s", r.ID, r.Note)
	}
	return model.Errorf(model.Conflict, "request %d has already been %s by %s", r.ID, r.State, r.SettledBy)
}
