package admin_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/rolewright/rolewright/internal/modeltest"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
	"github.com/rolewright/rolewright/rbac/admin"
)

func accepted(t *testing.T, s *rbac.Snapshot, change model.Change) *admin.Plan {
	t.Helper()
	plan, err := admin.NewPlan(s, change, modeltest.Now)
	if err != nil {
		t.Fatal(err)
	}
	return plan
}

func rejected(t *testing.T, s *rbac.Snapshot, change model.Change, fault model.Fault, words ...string) []model.Problem {
	t.Helper()
	_, err := admin.NewPlan(s, change, modeltest.Now)
	if model.FaultOf(err) != fault {
		t.Fatalf("got the fault %d, want %d: %v", model.FaultOf(err), fault, err)
	}
	contains(t, err.Error(), words...)
	return err.(*model.Error).Problems //nolint:errorlint // NewPlan does not wrap it
}

func contains(t *testing.T, text string, words ...string) {
	t.Helper()
	for _, want := range words {
		if !strings.Contains(text, want) {
			t.Errorf("%q is missing from:\n%s", want, text)
		}
	}
}

func asJSON[T any](value T) string {
	var b strings.Builder
	encoder := json.NewEncoder(&b)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		return err.Error()
	}
	return strings.TrimSpace(b.String())
}

func same[T any](t *testing.T, got T, want string) {
	t.Helper()
	if asJSON(got) != want {
		t.Errorf("got  %s\nwant %s", asJSON(got), want)
	}
}

func find(t *testing.T, s *rbac.Snapshot, kind model.Kind, name string) model.Item {
	t.Helper()
	if user := s.User(name); kind == model.KindUser && user != nil {
		return model.Clone(user)
	}
	item, err := s.Catalog().Find(kind, name)
	if err != nil {
		t.Fatal(err)
	}
	return model.Clone(item)
}

func change(op model.Op, item model.Item, fields ...string) model.Change {
	return model.Change{Actor: "test", Edits: []model.Edit{{Op: op, Item: item, Fields: fields}}}
}

// update sets fields of a stored item from JSON.
func update(t *testing.T, s *rbac.Snapshot, kind model.Kind, name, fields string) model.Change {
	t.Helper()
	item := find(t, s, kind, name)
	if err := json.Unmarshal([]byte(fields), item); err != nil {
		t.Fatal(err)
	}
	return change(model.Update, item)
}

func warnings(plan *admin.Plan) string {
	return (&model.Error{Problems: plan.Warnings}).Error()
}
