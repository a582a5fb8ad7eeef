package handlers

import (
	"net/http"
	"strings"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac/admin"
)

// caller returns the account that is signed in, or that the token acts for. It
// is nil for a token made on the command line.
func caller(r *http.Request) *account.Account {
	v := visitOf(r)
	if v.token != nil {
		return v.token.Maker
	}
	return v.account
}

// permit returns what the caller may change.
func (s *server) permit(r *http.Request) (account.Permit, error) {
	if v := visitOf(r); v.account == nil && (v.token == nil || !v.token.Scope.Includes(account.ScopeAdmin)) {
		return account.Permit{}, model.Errorf(model.Forbidden, "changing the model needs a sign-in, or a token with the scope admin")
	}
	return s.accounts.Permit(r.Context(), caller(r))
}

// signed returns a change in the caller's name. Unless it has a reason, it takes the form's.
func signed(r *http.Request, change model.Change) model.Change {
	if change.Actor = actor(r); change.Reason == "" {
		change.Reason = strings.TrimSpace(r.PostForm.Get("reason"))
	}
	return change
}

// plan returns what a change of the caller's would do, if they may make it.
func (s *server) plan(r *http.Request, change model.Change) (*admin.Plan, error) {
	permit, err := s.permit(r)
	if err != nil {
		return nil, err
	}
	plan, err := s.door.Plan(r.Context(), signed(r, change))
	if err == nil {
		err = permit.Check(plan, s.door.Now())
	}
	if err != nil {
		return nil, err
	}
	return plan, nil
}

// commit makes a change in the caller's name, if they may make it.
func (s *server) commit(r *http.Request, change model.Change, hooks ...admin.Hook) (*admin.Plan, error) {
	permit, err := s.permit(r)
	if err != nil {
		return nil, err
	}
	permitted := admin.Hook{Check: func(plan *admin.Plan) error { return permit.Check(plan, s.door.Now()) }}
	plan, err := s.door.Commit(r.Context(), signed(r, change), append([]admin.Hook{permitted}, hooks...)...)
	if model.FaultOf(err) == model.Forbidden {
		visitOf(r).denial = err
	}
	return plan, err
}
