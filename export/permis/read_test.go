package permis_test

import (
	"fmt"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/rolewright/rolewright/export/format"
	"github.com/rolewright/rolewright/export/permis"
	"github.com/rolewright/rolewright/internal/modeltest"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
	"github.com/rolewright/rolewright/rbac/admin"
)

// library returns the sample with each pattern's first match replaced by the text after it.
func library(t testing.TB, edits ...string) string {
	t.Helper()
	policy := contents(t, "testdata/library.xml")
	for i := 0; i < len(edits); i += 2 {
		at := regexp.MustCompile("(?s)" + edits[i]).FindStringIndex(policy)
		if at == nil {
			t.Fatalf("the sample has no %s", edits[i])
		}
		policy = policy[:at[0]] + strings.ReplaceAll(edits[i+1], "$0", policy[at[0]:at[1]]) + policy[at[1]:]
	}
	return policy
}

const (
	theCondition = `<LE>.*</LE>`
	theTarget    = `<Target>.*</Target>`
	theShelves   = `<Include LDAPDN="ou=Shelves[^>]*>`
)

func TestOtherFormsReadAlike(t *testing.T) {
	plain, _ := load(t, library(t))
	want, _ := v5.export(t, plain)
	wide := []byte{0xFF, 0xFE}
	for _, unit := range utf16.Encode([]rune(library(t, "UTF-8", "UTF-16"))) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	for name, policy := range map[string]string{
		"byte-order mark and CRLF": "\uFEFF" + strings.ReplaceAll(library(t), "\n", "\r\n"),
		"UTF-16":                   string(wide),
		"Latin-1":                  strings.ReplaceAll(library(t, "UTF-8", "ISO-8859-1", `\?>`, "?><!-- Prüfer -->"), "ü", "\xFC"),
		"DOCTYPE":                  library(t, `\?>`, `?><!DOCTYPE X.509_PMI_RBAC_Policy SYSTEM "file:/[dtds]/policy.dtd">`),
		"namespaces":               library(t, `OID="library"`, `$0 xmlns="urn:a" xmlns:s="http://www.w3.org/2001/XMLSchema-instance" s:schemaLocation="a b"`),
		"switches that are off":    library(t, `OID="library"`, `$0 DenyBased="false" EnableNotApplicable="false"`),
		"type in lower case":       library(t, `"Integer" Value`, `"integer" Value`),
		"constant first":           library(t, theCondition, op("GE", constant("Integer", "+021"), `<Arg Name="days" Type="Integer"/>`)),
		"DTD 7": library(t, `><Exclude`, `/><Exclude`, `</Include>`, ``, `<RoleList>`, ``, `</RoleList>`, ``,
			`<Action .*</ActionPolicy>`, `<Action Name="lend" Args="days, to"/><Action Name="count"/></ActionPolicy>`,
			theTarget, `<Target Actions="lend"><TargetDomain ID="shelves"/></Target>`),
	} {
		s, _ := load(t, policy)
		if got, _ := v5.export(t, s); got != want || !permis.Recognise([]byte(policy)) {
			t.Errorf("%s: not recognised, or read as\n%s", name, got)
		}
	}
	for _, other := range []string{"", "roles: []", "<html/>", "note: <X.509_PMI_RBAC_Policy>", "<!-- <X.509_PMI_RBAC_Policy> --><a/>"} {
		if permis.Recognise([]byte(other)) {
			t.Errorf("%q is taken for a policy", other)
		}
	}
}

func TestConditionsBecomeReadableCEL(t *testing.T) {
	at := func(name, value string) string { return op(name, clock, constant("Time", value)) }
	a, b := env("a", "String"), constant("String", "b")
	for _, c := range []struct{ operator, want string }{
		{"$0", `args.days <= 21`},
		{op("NOT", op("EQ", env("x-y", "Integer"), constant("Integer", "5"))), `as_int(context["x-y"]) != 5`},
		{op("AND", op("PRESENT", a), op("OR", op("EQ", a, b), op("EQ", constant("String", "c\\"), a), op("PRESENT", env("in", "Real")))),
			`has(context.a) && (string(context.a) in ["b", "c\\\\"] || "in" in context)`},
		{op("EQ", a, "<Constant Type='String' Value=' x\n&#10;\"'/>"), `string(context.a) == " x \n\""`},
		{op("Substrings", `<Arg Name="to" Type="String"/>`, b), `args.to.contains("b")`},
		{op("Subordinate", a, constant("String", "c=GB")), `under(string(context.a), "c=GB") && !under("c=GB", string(context.a))`},
		{op("Subset", a, b, b), `sets.contains(["b", "b"], one_or_more(context.a).map(v, string(v)))`},
		{op("NOT", op("ApproxEQ", a, b)), `false`},
		{at("GE", "*-*-*T9:00"), `now.getHours() >= 9`},
		{at("LT", "*-*-*T17:30 Europe/London"), `now.getHours("Europe/London") < 17 || (now.getHours("Europe/London") == 17 && now.getMinutes("Europe/London") < 30)`},
		{at("EQ", "*-*-*T9:30:*GMT+1"), `now.getHours("+01:00") == 9 && now.getMinutes("+01:00") == 30`},
		{at("EQ", "2011-6-28T*:*:*"), `now.getFullYear() == 2011 && now.getMonth() == 5 && now.getDate() == 28`},
		{at("GT", "2031"), `now > timestamp("2031-01-01T00:00:00Z")`},
		{at("LE", "2031-6-1T9-0530"), `now <= timestamp("2031-06-01T14:30:00Z")`},
		{op("EQ", constant("TimePeriod", "DaysOfWeek=0111110 TimeOfDay=T090000/T170000 End=2031-10-00"), clock),
			`now < timestamp("2031-11-01T00:00:00Z") && now.getDayOfWeek() in [1, 2, 3, 4, 5] && now.getHours() >= 9 && now.getHours() < 17`},
	} {
		s, imported := load(t, library(t, theCondition, c.operator))
		if got := s.Catalog().Permissions[0].When; got != c.want {
			t.Errorf("got  %s\nwant %s", got, c.want)
		}
		undocumented := regexp.MustCompile(`Sub|Approx|TimePeriod`).MatchString(c.operator)
		if warned := strings.Contains(lines(imported.Warnings), "does not document"); warned != undocumented {
			t.Errorf("%s: warned is %v", c.operator, warned)
		}
	}
}

func TestTheDeepestConditionThatIsReadAlsoCompiles(t *testing.T) {
	operator := op("GE", env("t", "Time"), constant("Time", "*-6-16T9:30:15"))
	for i := range 26 {
		operator = op([]string{"AND", "OR"}[i%2], op("PRESENT", env("t", "Time")), operator)
	}
	s, _ := load(t, library(t, theCondition, operator))
	if got := s.Explain(lending(s, nil, model.Values{"t": "2031-6-16T9:31"})); !got.Allowed {
		t.Error(got.Reason)
	}
}

func TestABadValueNeverGrantsUnderNOT(t *testing.T) {
	for kind, c := range map[string]struct {
		constant string
		other    any
		bad      []any
	}{
		"String":  {"5", "6", []any{int64(5), []any{"6"}}},
		"Integer": {"5", "6", []any{"5", "x", 6.5, true, ""}},
		"Real":    {"5", 6.5, []any{"5.0", "NaN", "Inf", "0x10", "1_0", true}},
		"Boolean": {"true", "false", []any{"true", "f", "0", int64(0)}},
		"Time":    {"2031-06-16T10:00:00", "2031-06-16T11:00:00", []any{"2031-06-16T12:00:00+02:00", "*-*-*T11:00:00", int64(5)}},
	} {
		s, _ := load(t, library(t, theCondition, op("NOT", op("EQ", env("x", kind), constant(kind, c.constant)))))
		if got := s.Explain(lending(s, nil, model.Values{"x": c.other})); !got.Allowed {
			t.Errorf("%s: %s", kind, got.Reason)
		}
		for _, value := range append(c.bad, nil) {
			if s.Decide(lending(s, nil, model.Values{"x": value})) {
				t.Errorf("%s: %#v is allowed", kind, value)
			}
		}
	}
}

func TestWhatIsSkippedGrantsNothing(t *testing.T) {
	ask := func(s *rbac.Snapshot) bool { return s.Decide(lending(s, model.Values{"days": 7}, nil)) }
	if s, _ := load(t, library(t)); !ask(s) {
		t.Fatal("the sample denies")
	}
	for _, c := range []struct{ old, new, want string }{
		{`</IF>`, `$0<Obligations><Obligation ID="log">it</Obligation></Obligations>`, `:36: <TargetAccess>: "lending" carries obligations`},
		{theCondition, `<OR>$0<Operator Name="f"><Anything/></Operator></OR>`, `:36: <TargetAccess>: "lending" calls a function`},
		{`<Role [^>]*>`, ``, `:18: <RoleAssignment>: its RoleList is empty`},
		{`<Validity/>`, `<Validity><Absolute Start="2031" End="2030"/></Validity>`, `ends before it starts`},
		{`<Validity/>`, `<Validity><Absolute End="0001"/></Validity>`, `ends before it starts`},
		{`<Validity/>`, `<Validity><Age Time="+00"/></Validity>`, `its Age is zero`},
		{`<Validity/>`, `<Validity><Maximum Time="00-01"/><Minimum Time="01"/></Validity>`, `its Minimum is no shorter`},
		{theShelves, `<Include LDAPDN="o=rolewright-targets"/>`, `:27: <TargetDomainSpec>: "o=rolewright-targets" lies in the reserved tree`},
		{theCondition, op("NOT", op("EQ", clock, constant("TimePeriod", "Start=2040-01-01 LocalOrUTC=local"))), `:41: <EQ>: the time period is in local time`},
	} {
		door := modeltest.Door(t, atMonday)
		if _, imported := importInto(t, door, library(t, c.old, c.new)); !strings.Contains(lines(imported.LeftOut), c.want) || ask(door.Snapshot()) {
			t.Errorf("%s: allowed is %v, left out: %s", c.want, ask(door.Snapshot()), lines(imported.LeftOut))
		}
	}
}

func TestALocalTimePeriodIsInThePolicysZone(t *testing.T) {
	tokyo, _ := model.LoadZone("Asia/Tokyo")
	imported, err := read(library(t, theCondition, op("EQ", clock, constant("TimePeriod", "DaysOfWeek=0100000 LocalOrUTC=local"))), format.Options{Zone: tokyo})
	if err != nil {
		t.Fatal(err)
	}
	s, err := admin.Build(monday, imported.Change)
	if err != nil {
		t.Fatal(err)
	}
	_, _, again := v5.roundTrip(t, s)
	for hours, want := range map[time.Duration]bool{-20: false, -19: true, 4: true, 5: false} {
		q := lending(s, nil, nil)
		q.At = monday.Add(hours * time.Hour)
		if q.Claims = claims(s, q.At, "permisRole=clerk"); s.Decide(q) != want || again.Decide(q) != want {
			t.Errorf("at %v, allowed is not %v", q.At.In(tokyo), want)
		}
	}
}

func TestRulesKeepTheirLimits(t *testing.T) {
	s, _ := load(t, library(t, `</RoleList>`, `<Role Type="permisRole"/><Role/>$0`, ` Depth="0"`, ``, `<Validity/>`,
		`<Validity><Absolute Start="2031-6" End="2032-01-01T1:00+01:00"/><Age Time="01"/><Maximum Time="+00-02"/><Minimum Time="00-00-01T2:30"/></Validity>`))
	var got []string
	for _, r := range s.Catalog().IssuingRules {
		got = append(got, fmt.Sprintln(r.ID, "|", r.Role, r.RoleType, r.DelegationDepth, r.Start.Format(time.RFC3339), r.End.Format(time.RFC3339), r.MaxAge, r.MaxRemaining, r.MinRemaining))
	}
	const limits = "unlimited 2031-06-01T00:00:00Z 2032-01-01T00:00:00Z P1Y P2M P1DT2H30M\n"
	if want := []string{"hiring: Prüfer | Prüfer  " + limits, "hiring: any permisRole |  permisRole " + limits, "hiring: any role |   " + limits}; !reflect.DeepEqual(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}

func TestActionsBelongToTheirOwnTarget(t *testing.T) {
	s, _ := load(t, library(t, `<IF>.*</IF>`, ``,
		`</TargetPolicy>`, `<TargetDomainSpec ID="printers"><Include LDAPDN="o=Library,c=GB"/><ObjectClass Name="printer"/></TargetDomainSpec>
			<TargetDomainSpec ID="typed"><Include LDAPDN="o=rolewright-targets"/></TargetDomainSpec>$0`,
		`</TargetList>`, `<Target><TargetName LDAPDN="cn=Atlas,ou=Shelves,o=Library,c=GB"/></Target>
			<Target><TargetName LDAPDN="cn=Laser,o=Library,c=GB"/></Target>
			<Target><TargetName LDAPDN="cn=%41,ou=till,o=rolewright-targets"/></Target>$0`))
	for _, c := range []struct {
		action, target, class string
		want                  bool
	}{
		{"lend", "cn=Emma,ou=Shelves,o=Library,c=GB", "book", true},
		{"count", "cn=Emma,ou=Shelves,o=Library,c=GB", "book", false},
		{"count", "cn=Atlas,ou=Shelves,o=Library,c=GB", "book", true},
		{"count", "cn=Map,cn=Atlas,ou=Shelves,o=Library,c=GB", "book", false},
		{"count", "cn=Laser,o=Library,c=GB", "printer", true},
		{"count", "cn=Laser,o=Library,c=GB", "book", false},
		{"count", "till:A", "", true},
		{"count", "till:a", "", false},
	} {
		q := lending(s, nil, nil)
		q.Action, q.Target, q.Resource = c.action, model.SplitTarget(c.target), model.Values{"object_classes": []any{c.class}}
		if s.Decide(q) != c.want {
			t.Errorf("%+v: %s", c, s.Explain(q).Reason)
		}
	}
}

func TestASetOperatorTakesAnArgumentWithSeveralValues(t *testing.T) {
	s, _ := load(t, library(t, theCondition, op("Subset", `<Arg Name="days" Type="Integer"/>`, constant("Integer", "7"), constant("Integer", "14"))))
	_, _, again := v5.roundTrip(t, s)
	for want, values := range map[bool][]any{true: {"7", []any{7, "14"}}, false: {nil, []any{}, []any{7, 8}, []any{7, "x"}}} {
		for _, days := range values {
			if q := lending(s, model.Values{"days": days}.Plain(), nil); s.Decide(q) != want || again.Decide(q) != want {
				t.Errorf("days=%#v: %s", days, s.Explain(q).Reason)
			}
		}
	}
}

func TestTwoPoliciesInOneModelStayApart(t *testing.T) {
	anonymous := []string{` ID="hiring"`, ``, ` ID="lending"`, ``, `<AllowedAction [^>]*>`, ``}
	first := library(t, anonymous...)
	second := library(t, append(anonymous, `"library"`, `"archive"`, `"21"`, `"3"`, `Name="count"`, `Name="burn"`)...)
	door := modeltest.Door(t, atMonday)
	importInto(t, door, first)
	_, imported := importInto(t, door, second)
	catalog := door.Snapshot().Catalog()
	var got []string
	for _, p := range catalog.Permissions {
		got = append(got, fmt.Sprint(p.ID, p.Actions, p.When))
	}
	want := []string{"clerk: any action on shelves (library)[lend count]as_int(args.days) <= 21", "clerk: any action on shelves (archive)[lend burn]as_int(args.days) <= 3"}
	if !reflect.DeepEqual(got, want) || len(catalog.Grants) != 2 || len(catalog.IssuingRules) != 2 || catalog.Policy.OID != "library" {
		t.Errorf("got %q, %d grants and %d rules in %s", got, len(catalog.Grants), len(catalog.IssuingRules), catalog.Policy.OID)
	}
	if warnings := lines(imported.Warnings); !strings.Contains(warnings, "subject domain staff") || !strings.Contains(warnings, "grant clerk: any action on shelves (library)") {
		t.Errorf("the warnings are %s", warnings)
	}
	if plan, _ := importInto(t, door, second); len(plan.Diffs) > 0 {
		t.Errorf("importing again: %s", plan.Summary())
	}
	if importInto(t, door, library(t, `<Role [^>]*>`, ``)); len(door.Snapshot().Catalog().IssuingRules) != 2 {
		t.Error("a file without usable rules removed the model's")
	}
	if _, err := read(strings.ReplaceAll(first, "clerk", "Clerk"), format.Options{Stored: catalog}); err == nil || !strings.Contains(err.Error(), `collides with the model's "clerk"`) {
		t.Errorf("a role in other letter case gives %v", err)
	}
}

func TestImportingAnExportIntoItsOwnModelKeepsWhatTheDialectCannotState(t *testing.T) {
	for _, d := range dialects {
		door := modeltest.Door(t, atMonday)
		modeltest.Commit(t, door, modeltest.Import(t, `
target_domains: [{id: shelves, include: [{dn: o=a}]}]
actions: [{name: lend, domains: [shelves], args: [{name: days, type: int}, {name: to, type: dn}]}]
roles: [{name: clerk, description: At the desk}]`))
		exported, _ := d.export(t, door.Snapshot())
		plan, _ := importInto(t, door, exported)
		for _, diff := range plan.Diffs {
			if kind := diff.Item().Kind(); kind == model.KindAction || kind == model.KindRole {
				t.Errorf("%s: %+v became %+v", d.name, diff.Before, diff.After)
			}
		}
	}
}

func TestARuleForAnyRoleIsPointedOutWhenTheModelHasOthers(t *testing.T) {
	s := modeltest.Build(t, `roles: [{name: treasurer}]`)
	imported, err := read(library(t, `<Role [^>]*>`, `<Role/>`), format.Options{Stored: s.Catalog()})
	if err != nil || !strings.Contains(lines(imported.Warnings), "also covers roles that are not in the file: treasurer") {
		t.Errorf("got %+v, %v", imported, err)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(library(f))
	f.Add(library(f, theTarget, `<Target Actions="lend, count"><TargetName LDAPDN="cn=a,ou=Shelves,o=Library,c=GB"/></Target>`,
		`<Validity/>`, `<Validity><Absolute Start="2031"/><Age Time="01-02-03T4"/></Validity>`))
	f.Add(library(f, theCondition, op("OR", op("GE", env("t", "Time"), constant("Time", "*-6-*T9:30+01:00")),
		op("NOT", op("Subset", env("a", "Real"), constant("Real", "1.5"))), op("EQ", clock, constant("TimePeriod", "End=2031-06-00 TimeOfDay=T220000/T060000")))))
	f.Fuzz(func(t *testing.T, policy string) {
		imported, err := read(policy, format.Options{})
		if err != nil {
			if model.FaultOf(err) != model.Invalid || !strings.HasPrefix(err.Error(), "policy.xml") {
				t.Fatalf("the refusal does not name the file: %v", err)
			}
			return
		}
		s, err := admin.Build(monday, imported.Change)
		if err != nil {
			if model.FaultOf(err) == 0 || strings.Contains(err.Error(), "condition") {
				t.Fatalf("the model cannot take what was read: %v", err)
			}
			return
		}
		for _, d := range dialects {
			d.roundTrip(t, s)
		}
	})
}
