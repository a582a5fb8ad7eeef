package handlers

import (
	"bytes"
	"encoding/json"
	"net/http"
	"strings"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac/admin"
)

func (s *server) apiRoutes() []route {
	const userRole = "/api/v1/users/{id}/roles/{role}"
	return []route{
		handle(http.MethodPut, userRole, scope(account.ScopeAdmin), s.putUserRole),
		handle(http.MethodDelete, userRole, scope(account.ScopeAdmin), s.deleteUserRole),
	}
}

// roleTerms is the optional body with which a role is given or ended.
type roleTerms struct {
	From     string `json:"from"`
	Until    string `json:"until"`
	Schedule string `json:"schedule"`
	Reason   string `json:"reason"`
}

func readRoleTerms(r *http.Request) (terms roleTerms, err error) {
	body, err := readJSON(r)
	if err != nil || len(bytes.TrimSpace(body)) == 0 {
		return terms, err
	}
	// A misspelt "until" must not give the role for ever.
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&terms); err != nil {
		return terms, model.Errorf(model.Invalid, "the body takes the strings from, until, schedule and reason: %s", strings.TrimPrefix(err.Error(), "json: "))
	} else if decoder.More() {
		return terms, model.Errorf(model.Invalid, "the body must be one JSON object")
	}
	return terms, nil
}

func (s *server) putUserRole(w http.ResponseWriter, r *http.Request) error {
	terms, err := readRoleTerms(r)
	if err != nil {
		return err
	}
	if err := s.door.Refresh(r.Context()); err != nil {
		return err
	}
	snapshot := s.door.Snapshot()
	a := model.Assignment{User: pathText(r, "id"), Role: pathText(r, "role"), Schedule: terms.Schedule, Reason: terms.Reason}
	if snapshot.User(a.User) == nil {
		return model.Errorf(model.NotFound, "there is no user %q", a.User)
	}
	if _, err := snapshot.Catalog().Find(model.KindRole, a.Role); err != nil {
		return err
	}
	if a.From, err = model.ParseTime(terms.From, snapshot.Catalog().Zone()); err != nil {
		return invalid("from", "%v", err)
	}
	if a.Until, err = model.ParseEnd(terms.Until, snapshot.Catalog().Zone()); err != nil {
		return invalid("until", "%v", err)
	}
	plan, err := s.commit(r, admin.Assign(a))
	if err != nil {
		return err
	}
	status := http.StatusOK
	if len(plan.Diffs) > 0 && plan.Diffs[0].Before == nil {
		status = http.StatusCreated
	}
	return writeJSON(w, status, plan.Items[0])
}

func (s *server) deleteUserRole(w http.ResponseWriter, r *http.Request) error {
	terms, err := readRoleTerms(r)
	if err != nil {
		return err
	}
	if terms != (roleTerms{Reason: terms.Reason}) {
		return model.Errorf(model.Invalid, "ending a role takes only a reason; to end it later, PUT it with until")
	}
	if err := s.door.Refresh(r.Context()); err != nil {
		return err
	}
	change, err := admin.Unassign(s.door.Snapshot(), pathText(r, "id"), pathText(r, "role"))
	if err != nil {
		return err
	}
	change.Reason = terms.Reason
	if _, err := s.commit(r, change); err != nil {
		return err
	}
	w.WriteHeader(http.StatusNoContent)
	return nil
}
