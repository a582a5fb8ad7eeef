package admin_test

import (
	"testing"

	"pgregory.net/rapid"

	"github.com/rolewright/rolewright/internal/modeltest"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac/admin"
)

func TestImportingAModelAgainChangesNothing(t *testing.T) {
	modeltest.Check(t, 100, func(t *rapid.T) {
		s := modeltest.DrawModel(t, modeltest.Options{}).Snapshot
		for _, replace := range [][]model.Kind{nil, model.Kinds()} {
			again := s.Model().Change()
			again.Replace = replace
			plan, err := admin.NewPlan(s, again, modeltest.Now)
			if err != nil || plan.Diffs != nil || plan.After != s {
				t.Fatalf("%v: %s", err, asJSON(plan))
			}
		}
	})
}

func TestGivenFieldsReplaceAndOthersStay(t *testing.T) {
	s := modeltest.Build(t,
		`{roles: [{name: a}, {name: Boss, description: old, juniors: [a]}], users: [{id: Dana, name: D, email: d@x}]}`,
		`{roles: [{name: " BOSS", juniors: []}], users: [{id: dana, name: E}]}`)
	same(t, s.Catalog().Roles[1], `{"name":"Boss","type":"permisRole","description":"old"}`)
	same(t, s.User("dana"), `{"id":"Dana","name":"E","email":"d@x"}`)
}

func TestOnlyTheFirstImportDisplacesTheStartingItems(t *testing.T) {
	const own = `{subject_domains: [{id: staff, include: [{dn: o=A}]}], issuing_rules: [{id: mine, subject_domain: staff}]}`
	first := modeltest.Build(t, own).Catalog()
	same(t, first.SubjectDomains, `[{"id":"staff","include":[{"dn":"o=A"}]}]`)
	same(t, first.IssuingRules, `[{"id":"mine","subject_domain":"staff"}]`)

	later := accepted(t, modeltest.Build(t, `roles: [{name: a}]`), modeltest.Import(t, own))
	if c := later.After.Catalog(); len(c.SubjectDomains) != 2 || len(c.IssuingRules) != 2 {
		t.Errorf("a later import removed a starting item: %s", later.Summary())
	}
	contains(t, warnings(later), `issuing rule "default": it still lets this installation give any role`)

	same(t, modeltest.Build(t, `subject_domains: [{id: everyone}]`).Catalog().SubjectDomains, `[{"id":"everyone"}]`)
}

func TestTheFirstAuthorityIsThisInstallation(t *testing.T) {
	s := modeltest.Build(t, `{authorities: [{id: A, dn: "cn=A,o=X"}], roles: [{name: r}], issuing_rules: [{role: r, authority: A}]}`)
	renamed := accepted(t, s, modeltest.Import(t, `authorities: [{id: Z, dn: "CN=a, O=x"}]`)).After.Catalog()
	same(t, renamed.IssuingRules, `[{"role":"r","authority":"Z"}]`)

	other := modeltest.Import(t, `authorities: [{id: B, dn: "cn=B,o=X"}]`)
	rejected(t, s, other, model.Refused, "model.yaml:1", "--adopt-authority")
	rejected(t, modeltest.Build(t, `roles: [{name: r}]`), modeltest.Import(t, `policy: {base_dn: o=Other}`), model.Refused, "leave out base_dn")
	other.AdoptAuthority = true
	same(t, accepted(t, s, other).After.Catalog().Authorities, `[{"id":"B","dn":"cn=B,o=X"}]`)
}

func TestGrantsWithoutIDsReplaceByPermissionAndRoles(t *testing.T) {
	s := modeltest.Build(t, `
roles: [{name: a}, {name: b}]
permissions: [{id: p, actions: [x], targets: ["t:1"]}, {id: q, actions: [x], targets: ["t:2"]}]
grants: [{roles: [a], permissions: [p, q]}, {roles: [a, b], permissions: [p]}]`)
	narrower := modeltest.Import(t, `grants: [{roles: [A], permissions: [p], when: "args.n < 5"}, {roles: [b, a], permissions: [p, q]}]`)
	after := accepted(t, s, narrower).After
	same(t, after.Catalog().Grants, `[{"roles":["a"],"permissions":["q"]},{"roles":["a","b"],"permissions":["p"]},`+
		`{"roles":["a"],"permissions":["p"],"when":"args.n < 5"},{"roles":["b","a"],"permissions":["q"]}]`)
	same(t, accepted(t, after, narrower).Diffs, `null`)

	narrower.Replace = []model.Kind{model.KindGrant}
	contains(t, accepted(t, after, narrower).Summary(), "removed the grant q to a")
}

func TestRulesWithoutIDsReplaceByRoleAndAuthority(t *testing.T) {
	s := modeltest.Build(t, `
authorities: [{id: us, dn: o=Us}, {id: them, dn: o=Them}]
roles: [{name: a}, {name: b}]
issuing_rules: [{role: a}, {role: a, authority: us, delegation_depth: 1}, {role: a, authority: them}, {role: b}]`,
		`issuing_rules: [{role: a, max_age: P1Y}]`)
	same(t, s.Catalog().IssuingRules, `[{"role":"a","max_age":"P1Y"},{"role":"a","authority":"them"},{"role":"b"}]`)
}

func TestAssignmentsAreMatchedByIDOrByUserRoleSourceAndStart(t *testing.T) {
	s := modeltest.Build(t, `
roles: [{name: a}, {name: b}]
users: [{id: u}, {id: v}]
assignments: [{user: u, role: a, reason: kept}, {id: x, user: u, role: b}]`, `
assignments:
  - {user: U, role: A, until: 2040-01-01}
  - {user: u, role: a, from: 2041-01-01}
  - {user: u, role: a, source: sync}
  - {id: x, user: v}`)
	same(t, s.Model().Assignments, `[{"user":"u","role":"a","until":"2040-01-02T00:00:00Z","reason":"kept"},{"id":"x","user":"v","role":"b"},`+
		`{"user":"u","role":"a","from":"2041-01-01T00:00:00Z"},{"user":"u","role":"a","source":"sync"}]`)
}

func TestAFileCorrectsAnExpectationsAnswer(t *testing.T) {
	s := modeltest.Build(t, `expectations: [{user: u, action: a, target: "t:1", expect: allow, note: n}]`,
		`expectations: [{user: u, action: a, target: "t:1", expect: deny}]`)
	same(t, s.Catalog().Expectations, `[{"user":"u","action":"a","target":"t:1","expect":"deny","note":"n"}]`)
}

func TestTwoTypesMayShareARoleName(t *testing.T) {
	s := modeltest.Build(t,
		`{roles: [{name: Manager}, {name: Chief, juniors: [Manager]}], users: [{id: u}], assignments: [{user: u, role: Manager}]}`,
		`{role_types: [{name: t, oid: 1.2.3}], roles: [{name: Manager, type: t}, {name: Top, type: t, juniors: [Manager]}]}`)
	same(t, s.Catalog().Roles[1].Juniors, `["permisRole=Manager"]`)
	same(t, s.Catalog().Roles[3].Juniors, `["t=Manager"]`)
	same(t, s.Model().Assignments, `[{"user":"u","role":"permisRole=Manager"}]`)
	rejected(t, s, modeltest.Import(t, `assignments: [{user: u, role: Manager}]`), model.Invalid, "write permisRole=Manager or t=Manager")
}

func TestReplaceRemovesWhatTheFilesLack(t *testing.T) {
	s := modeltest.Build(t, modeltest.Example(t, "brokerage"))
	users := modeltest.Import(t, `users: [{id: gil}]`)
	users.Replace = []model.Kind{model.KindUser}
	contains(t, accepted(t, s, users).Summary(), "removed 5 users and 5 assignments")

	roles := modeltest.Import(t, `roles: [{name: guest}]`)
	roles.Replace = []model.Kind{model.KindRole, model.KindRoleType, model.KindAuthority, model.KindAction}
	rejected(t, s, roles, model.InUse, `assignment "sam as settlement clerk": it uses the role "settlement clerk"`)
	roles.Cascade = true
	same(t, accepted(t, s, roles).Summary(), `"removed 5 roles, 4 grants, 1 constraint and 5 assignments"`)
}

func TestFaultsNameFileLineAndCause(t *testing.T) {
	s := modeltest.Build(t, `{roles: [{name: clerk}], users: [{id: dana}]}`)
	for text, want := range map[string]string{
		"roles:\n- {name: a}\n- {name: A}":                                                    `model.yaml:3: role "A": it is listed twice, first as "a" at line 2`,
		"users:\n- {id: Prüfer}\n- {id: \"PRU\\u0308FER\"}":                                   `model.yaml:3: user`,
		"roles:\n- {name: a, juniors: [clerc]}":                                               `model.yaml:2: role "a": there is no role "clerc"; did you mean "clerk"?`,
		"roles:\n- {name: a, type: t}":                                                        `model.yaml:2: role "a": there is no role type "t"`,
		"users:\n- {id: x, dn: 'UID=Dana,ou=people,dc=example,dc=org'}":                       `model.yaml:2: user "x": the user "dana" already has the DN`,
		"users:\n- {id: 'uid=dana,ou=people,dc=example,dc=org'}":                              `the user "dana" already has the DN`,
		"assignments:\n- {user: x, role: clerk}":                                              `model.yaml:2: assignment "x as clerk": there is no user "x"`,
		"assignments:\n- {user: dana, role: clerk, schedule: s}":                              `there is no schedule "s"`,
		"authorities:\n- {id: a}\n- {id: b}":                                                  `model.yaml:3: authority "b": dn is required`,
		"role_types:\n- {name: t, oid: 1.2.826.0.1.3344810.1.1.14}":                           `the role type "permisRole" already has that OID`,
		"permissions:\n- {id: p, actions: [a], targets: ['t:1'], when: 'amount < 5'}":         `model.yaml:2: permission "p": the condition cannot be used: at column 1: 'amount' is not known here`,
		"permissions:\n- {id: p, actions: [a], targets: ['t:1'], when: 'holds(\"x\")'}":       `there is no role "x"`,
		"constraints:\n- {id: k, kind: static_roles, roles: [clerk, CLERK]}":                  `forbids nothing`,
		"role_types: [{name: t, oid: 1.2.3}]\nroles:\n- {name: a, type: t, juniors: [clerk]}": `model.yaml:3: role "a": clerk is of the type permisRole`,
	} {
		rejected(t, s, modeltest.Import(t, text), model.Invalid, want)
	}
}
