package permis_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rolewright/rolewright/export/format"
	"github.com/rolewright/rolewright/export/permis"
	"github.com/rolewright/rolewright/internal/modeltest"
	"github.com/rolewright/rolewright/internal/testenv"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
	"github.com/rolewright/rolewright/rbac/admin"
)

func contents(t testing.TB, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func items(list string) []string {
	return strings.FieldsFunc(list, func(r rune) bool { return r == ';' })
}

func valuesOf(list string) model.Values {
	values := model.Values{}
	for _, item := range items(list) {
		name, value, _ := strings.Cut(item, "=")
		values[name] = value
	}
	return values
}

func TestPublishedPoliciesGiveTheExpectedAnswers(t *testing.T) {
	folder := testenv.Shared(t, "data", "permis")
	files, _ := filepath.Glob(filepath.Join(folder, "*.xml"))
	rows := strings.Split(contents(t, filepath.Join(folder, "expected.tsv")), "\n")
	answered := 0
	for _, file := range files {
		source := contents(t, file)
		s, imported := load(t, source)
		exported, report, again := v5.roundTrip(t, s)
		if !permis.Recognise([]byte(source)) || imported.LeftOut != nil || report.LeftOut != nil {
			t.Errorf("%s: not recognised, or left out:\n%s%s", file, lines(imported.LeftOut), lines(report.LeftOut))
		}
		_, old, inDTD7 := dtd7.roundTrip(t, s)
		if !strings.Contains(lines(old.LeftOut), "DTD 7 cannot name URLs") {
			t.Errorf("%s: DTD 7 lists %q", file, lines(old.LeftOut))
		}
		for _, row := range rows {
			cells := strings.Split(row, "\t")
			if cells[0] != filepath.Base(file) {
				continue
			}
			answered++
			supposed := rbac.Request{
				Subject: cells[1], Roles: append(model.RoleSupposition{}, items(cells[2])...), Target: model.SplitTarget(cells[3]),
				Action: cells[4], Args: valuesOf(cells[5]), Context: valuesOf(cells[6]), At: monday,
			}
			certified := supposed
			certified.Roles, certified.Claims = nil, claims(s, monday, supposed.Roles...)
			for who, allowed := range map[string]bool{
				"the model":                      s.Decide(supposed),
				"the model, from certificates":   s.Decide(certified),
				"the model after the round trip": again.Decide(supposed),
				"the interpreter, on the file":   newInterpreter(t, []byte(source)).allows(certified),
				"the interpreter, on the export": newInterpreter(t, []byte(exported)).allows(certified),
			} {
				if allowed != (cells[7] == "allow") {
					t.Errorf("%s does not %s: %s", who, cells[7], row)
				}
			}
			if inDTD7.Decide(supposed) {
				t.Errorf("DTD 7 allows on a URL: %s", row)
			}
		}
	}
	if len(files) != 6 || answered != 26 {
		t.Errorf("read %d policies and %d answers, want 6 and 26", len(files), answered)
	}
}

func importInto(t *testing.T, door *admin.Door, policy string) (*admin.Plan, *format.Import) {
	t.Helper()
	s := door.Snapshot()
	imported, err := read(policy, format.Options{Stored: s.Catalog(), Zone: s.Catalog().Zone(), HasUsers: s.UserCount() > 0})
	if err != nil {
		t.Fatal(err)
	}
	imported.Change.Actor = "test"
	plan, err := door.Commit(t.Context(), imported.Change)
	if err != nil {
		t.Fatal(err)
	}
	return plan, imported
}

func TestANewUserCanHoldAnImportedRole(t *testing.T) {
	door := modeltest.Door(t, atMonday)
	ehealth := contents(t, testenv.Shared(t, "data", "permis", "ehealth.xml"))
	importInto(t, door, ehealth)
	if p := door.Snapshot().Catalog().Policy; p.Name != "ehealth" || p.OID != "urn:permis.zapto.org:permis:ehealth" || p.BaseDN != "o=citizen,c=tw" {
		t.Errorf("the policy is %+v", p)
	}
	_, err := door.Commit(t.Context(), model.Change{Actor: "test", Edits: []model.Edit{
		{Op: model.Create, Item: &model.User{ID: "alice"}}, {Op: model.Create, Item: &model.Assignment{User: "alice", Role: "patient"}},
	}})
	if err != nil {
		t.Fatal(err)
	}
	if got := door.Snapshot().Explain(rbac.Request{
		Subject: "alice", Action: "read", Target: model.SplitTarget("http://localhost/center/document/6"), Context: valuesOf("owner=a;subject=a"), At: monday,
	}); !got.Allowed {
		t.Error(got.Reason)
	}
	exported, _ := v5.export(t, door.Snapshot())
	for name, policy := range map[string]string{"the file": ehealth, "its export": exported} {
		if plan, imported := importInto(t, door, policy); len(plan.Diffs) > 0 || imported.Warnings != nil {
			t.Errorf("importing %s again: %s\n%s", name, plan.Summary(), lines(imported.Warnings))
		}
	}
}

func TestAModelWithUsersKeepsItsBase(t *testing.T) {
	s := modeltest.Build(t, `users: [{id: ann}]`)
	imported, err := read(library(t), format.Options{Stored: s.Catalog(), HasUsers: true})
	if err != nil {
		t.Fatal(err)
	}
	for _, edit := range imported.Change.Edits {
		if edit.Item.Kind() == model.KindPolicy {
			t.Errorf("the import sets %+v", edit.Item)
		}
	}
	if warnings := lines(imported.Warnings); !strings.Contains(warnings, "issuing rule default") {
		t.Errorf("the warnings are %q", warnings)
	}
}

func TestExampleModelsAnswerAlikeAfterExport(t *testing.T) {
	for _, name := range []string{"brokerage.yaml", "tendering.yaml"} {
		s := loadYAML(t, contents(t, testenv.Fixture(t, "examples", name)))
		for _, d := range dialects {
			exported, report, again := d.roundTrip(t, s)
			whole := d.name == "v5" || name == "tendering.yaml"
			for _, problem := range report.LeftOut {
				if whole && problem.Kind != model.KindConstraint {
					t.Errorf("%s in %s: left out %s", name, d.name, problem)
				}
			}
			for _, e := range s.Catalog().Expectations {
				q := rbac.RequestOf(e, monday)
				if user := s.User(e.User); user != nil && !user.Disabled && q.Roles == nil {
					q.Roles = model.RoleSupposition{}
					for _, a := range s.Assignments(user.Key) {
						if a.Period().Covers(q.At) {
							q.Roles = append(q.Roles, a.Role)
						}
					}
				}
				if user := s.User(e.User); user != nil {
					q.Subject = s.Catalog().UserDN(user).String()
				}
				if got, want := again.Decide(q), e.Expect == model.Allow; got != want && (got || whole) {
					t.Errorf("%s in %s: allowed is %v for %+v\n%s", name, d.name, got, q, exported)
				}
			}
		}
	}
}
