package account_test

import (
	"strings"
	"testing"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/modeltest"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac/admin"
)

func TestAPermitJudgesWhatAChangeDoes(t *testing.T) {
	s := modeltest.Build(t, `
subject_domains: [{id: north, include: [{dn: ou=north}]}, {id: south, include: [{dn: ou=south}]}]
roles: [{name: clerk}, {name: root}, {name: lead, juniors: [root]}, {name: owned, owner: owen}, {name: pay, needs_approval: true}]
constraints: [{id: k, kind: static_roles, roles: [clerk, root]}]
exceptions: [{constraint: k, user: sam, reason: r, until: 2032-01-01}]
users:
  - {id: me, dn: "cn=me,ou=north"}
  - {id: nina, dn: "cn=nina,ou=north"}
  - {id: owen, dn: "cn=owen,ou=north"}
  - {id: gone, dn: "cn=gone,ou=north", disabled: true}
  - {id: pat, dn: "cn=pat,ou=north"}
  - {id: sam, dn: "cn=sam,ou=south"}
assignments:
  - {id: mine, user: me, role: clerk, until: 2040-01-01}
  - {id: sams, user: sam, role: clerk, until: 2040-01-01}
  - {user: pat, role: pay}
  - {id: old, user: gone, role: root}`)
	reach, err := account.ReachOf(s.Catalog(), []string{"north"}, []string{"clerk", "lead", "pay"})
	if err != nil {
		t.Fatal(err)
	}
	judge := func(role account.Role, change model.Change, want string) {
		t.Helper()
		plan, err := admin.NewPlan(s, change, modeltest.Now)
		if err != nil {
			t.Fatal(err)
		}
		// The account is tied to its user, or is merely its namesake.
		for _, a := range []account.Account{{Name: "desk", Settings: account.Settings{User: s.User("me").Key}}, {Name: "ME"}} {
			a.Role = role
			err := account.Permit{Account: &a, Reach: reach}.Check(plan, modeltest.Now)
			if want == "" && err != nil || want != "" && (model.FaultOf(err) != model.Forbidden || !strings.Contains(err.Error(), want)) {
				t.Errorf("%s %s: got %v, want %q", role, plan.Summary(), err, want)
			}
		}
	}
	const exception = `exceptions: [{constraint: k, reason: r, until: 2033-01-01, user: `
	for _, c := range []struct {
		role       account.Role
		yaml, want string
	}{
		{account.Helpdesk, `assignments: [{user: nina, role: clerk}]`, ""},
		{account.Helpdesk, `assignments: [{id: mine, until: 2035-01-01}]`, ""},
		{account.Helpdesk, `users: [{id: new, dn: "cn=new,ou=north"}, {id: nina, disabled: true, name: N}]`, ""},
		{account.Helpdesk, `assignments: [{user: sam, role: clerk, from: 2041-01-01}]`, "sam is outside"},
		{account.Helpdesk, `assignments: [{id: sams, user: nina}]`, "sam is outside"},
		{account.Helpdesk, `assignments: [{user: nina, role: root}]`, "root is not among"},
		{account.Helpdesk, `assignments: [{user: nina, role: lead}]`, "lead inherits root"},
		{account.Helpdesk, `assignments: [{id: mine, until: 2045-01-01}]`, "to yourself"},
		{account.Helpdesk, `users: [{id: me, attributes: {level: 9}}]`, "your own user"},
		{account.Helpdesk, `users: [{id: sam, dn: "cn=sam,ou=north"}]`, "sam is outside"},
		{account.Helpdesk, `users: [{id: nina, dn: "cn=nina,ou=south"}]`, "nina is outside"},
		{account.Helpdesk, `users: [{id: gone, disabled: false}]`, "their roles anew"},
		{account.Helpdesk, `users: [{id: gone, attributes: {level: 9}}]`, "could change what gone's roles allow"},
		{account.Helpdesk, `users: [{id: pat, dn: "cn=mallory,ou=north"}]`, "pay needs approval"},
		{account.Helpdesk, `users: [{id: pat, attributes: {desk: 4}}, {id: gone, name: G}]`, ""},
		{account.Helpdesk, `roles: [{name: clerk, description: d}]`, "this would change roles"},
		{account.Helpdesk, exception + `nina}]`, "only a security officer"},
		{account.Officer, exception + `nina}]`, ""},
		{account.Officer, exception + `me}]`, "another officer"},
		{account.Officer, `{assignments: [{id: sams, until: 2035-01-01}], constraints: [{id: k, mode: report}]}`, ""},
		{account.Officer, `assignments: [{id: sams, until: 2045-01-01}]`, "not give one"},
		{account.Officer, `users: [{id: nina, name: N}]`, "this would change users"},
		{account.Administrator, `{assignments: [{user: me, role: owned}], exceptions: [{constraint: k, user: sam, reason: shorter, until: 2031-12-01}]}`, ""},
		{account.Administrator, exception + `sam}]`, "only a security officer"},
		{account.Auditor, `users: [{id: nina, name: N}]`, "may not"},
		{account.Member, `assignments: [{id: mine, until: 2035-01-01}]`, "may not"},
	} {
		judge(c.role, modeltest.Import(t, c.yaml), c.want)
	}
	rename := func(id string) model.Change {
		user := model.Clone(s.User(id))
		user.ID = "renamed"
		return model.Change{Edits: []model.Edit{{Op: model.Update, Item: user}}}
	}
	judge(account.Administrator, rename("sam"), "")
	judge(account.Helpdesk, rename("owen"), "this would change roles")
	judge(account.Helpdesk, model.Change{Cascade: true, Edits: []model.Edit{{Op: model.Delete, Item: s.User("gone")}}}, "root is not among")
}
