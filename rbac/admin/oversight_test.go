package admin_test

import (
	"database/sql"
	"errors"
	"testing"

	"github.com/rolewright/rolewright/internal/modeltest"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/model/store"
	"github.com/rolewright/rolewright/rbac/admin"
)

func TestAnExceptionExcusesOneUserUntilItExpires(t *testing.T) {
	const excuse = `exceptions: [{constraint: front-and-back-office, user: HUGO, reason: cover, until: 2031-12-31}]`
	s := modeltest.Build(t, modeltest.Example(t, "brokerage"), excuse)
	same(t, s.Catalog().Exceptions, `[{"constraint":"front-and-back-office","user":"hugo","reason":"cover","until":"2032-01-01T00:00:00Z","granted_by":"test"}]`)
	same(t, accepted(t, s, modeltest.Import(t, excuse)).Diffs, `null`)

	rejected(t, s, modeltest.Import(t, `assignments: [{user: sam, role: dealer, until: 2031-12-31}]`), model.Refused)
	rejected(t, s, modeltest.Import(t, `assignments: [{user: hugo, role: settlement clerk, until: 2032-01-01}]`), model.Refused, "their exception runs only until 1 Jan 2032")
	rejected(t, s, modeltest.Import(t, `assignments: [{user: hugo, role: settlement clerk, until: 2031-10-01}, {user: hugo, role: settlement clerk, from: 2033-01-01}]`), model.Refused)
	plan := accepted(t, s, modeltest.Import(t, `assignments: [{user: hugo, role: settlement clerk, until: 2031-12-31}]`))
	contains(t, warnings(plan), "an exception covers that until 1 Jan 2032")

	s = accepted(t, plan.After, update(t, plan.After, model.KindUser, "hugo", `{"id": "hb"}`)).After
	if found := s.Violations(modeltest.Now); len(found) != 1 || !found[0].Excused {
		t.Errorf("want one excused violation: %+v", found)
	}
	for kind, name := range map[model.Kind]string{model.KindUser: "hb", model.KindConstraint: "front-and-back-office", model.KindRole: "dealer"} {
		removal := change(model.Delete, find(t, s, kind, name))
		rejected(t, s, removal, model.InUse)
		removal.Cascade = true
		same(t, accepted(t, s, removal).After.Catalog().Exceptions, `null`)
	}
	rejected(t, s, modeltest.Import(t, `exceptions: [{constraint: front-and-back-office, user: nobody, reason: r, until: 2032-01-01}]`), model.Invalid, `there is no user "nobody"`)
}

func TestARoleThatNeedsApprovalIsNotGivenWithout(t *testing.T) {
	s := modeltest.Build(t, `
roles: [{name: pay, needs_approval: true, owner: O}, {name: boss, juniors: [pay]}, {name: free}]
users: [{id: o}, {id: u}]
assignments: [{id: x, user: u, role: pay, until: 2040-01-01}, {id: y, user: u, role: free}]`)
	for _, text := range []string{
		`assignments: [{user: o, role: boss}]`,
		`assignments: [{id: x, until: 2041-01-01}]`,
		`assignments: [{id: x, user: o}]`,
		`assignments: [{id: y, role: pay}]`,
		`{roles: [{name: pay, needs_approval: false}], assignments: [{user: o, role: pay}]}`,
		`{roles: [{name: new, juniors: [pay]}], assignments: [{user: o, role: new}]}`,
	} {
		c := modeltest.Import(t, text)
		rejected(t, s, c, model.Unapproved, "giving pay needs the approval")
		c.ApprovedBy = "olga"
		accepted(t, s, c)
	}
	accepted(t, s, modeltest.Import(t, `assignments: [{id: x, until: 2035-01-01, from: 2032-01-01, reason: shorter}, {user: o, role: free}]`))

	rejected(t, s, modeltest.Import(t, `roles: [{name: free, juniors: [boss]}]`), model.Refused, "inherit pay, which needs approval, and it has members such as u")
	accepted(t, s, modeltest.Import(t, `roles: [{name: boss, juniors: [free]}, {name: chief, juniors: [pay]}]`))

	leavers := modeltest.Import(t, `users: [{id: u}]`)
	leavers.Replace = []model.Kind{model.KindUser}
	same(t, accepted(t, s, leavers).After.Catalog().Roles[0], `{"name":"pay","type":"permisRole","needs_approval":true}`)
}

func TestHooksStandOrFallWithTheCommit(t *testing.T) {
	door := modeltest.Door(t, modeltest.Clock)
	c := change(model.Create, &model.Role{Name: "a"})
	for _, hook := range []admin.Hook{
		{Check: func(*admin.Plan) error { return model.Errorf(model.Refused, "not yours") }},
		{Also: func(*sql.Tx, *admin.Plan) error { return errors.New("already decided") }},
	} {
		if _, err := door.Commit(t.Context(), c, hook); err == nil || door.Refresh(t.Context()) != nil || !admin.IsNew(door.Snapshot()) {
			t.Errorf("the role was stored: %v", err)
		}
	}
	entries, _, err := door.Store().Audit(t.Context(), store.AuditQuery{Action: store.ActionRefusal})
	if err != nil || len(entries) != 1 || entries[0].Summary != "was refused a change: not yours" {
		t.Errorf("got %+v, %v", entries, err)
	}
}
