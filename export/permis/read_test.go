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

func numbered(n int, pattern string) string {
	var b strings.Builder
	for i := range n {
		fmt.Fprintf(&b, pattern, i)
	}
	return b.String()
}

func TestRefusalsNameTheLineAndElement(t *testing.T) {
	days, text := `<Arg Name="days" Type="Integer"/>`, constant("String", "a")
	period := func(value string) string { return op("EQ", clock, constant("TimePeriod", value)) }
	for _, c := range []struct{ old, new, want string }{
		{`.*`, ``, `policy.xml: the file holds no <X.509_PMI_RBAC_Policy>`},
		{`.*`, `<html/>`, `:1: <html>: a PERMIS policy starts with`},
		{`</SOAPolicy>.*`, ``, `:16: the XML inside <SOAPolicy> is not well formed: the file is cut short`},
		{`"clerk"/>`, `"&clerk;"/>`, `:10: the XML inside <SupRole> is not well formed`},
		{`$`, `<X.509_PMI_RBAC_Policy/>`, `:45: <X.509_PMI_RBAC_Policy>: a file holds one policy`},
		{`$`, `-- sent from my phone`, `:45: there is stray text outside`},
		{`<Validity/>`, "<Validity>\nfor ever</Validity>", `:24: <Validity>: it holds stray text`},
		{`\?>`, `?><!DOCTYPE p [<!ENTITY a "b">]>`, `:1: a DOCTYPE may only name a DTD`},
		{`<Delegate `, `<Delegates `, `:21: <Delegates>: there is no such element inside <RoleAssignment>; did you mean "Delegate"?`},
		{`Depth=`, `depth=`, `:21: <Delegate>: there is no attribute depth; it takes Depth`},
		{`Depth="0"`, `Depth="0" Depth="9"`, `:21: <Delegate>: the attribute Depth is given twice`},
		{` OID="library"`, ``, `:2: <X.509_PMI_RBAC_Policy>: the attribute OID is missing`},
		{`<Validity/>`, ``, `:18: <RoleAssignment>: <Validity> is missing`},
		{`<Delegate Depth="0"/>`, ``, `:22: <SOA>: <Delegate> must come here`},
		{`<Validity/>`, `<Validity><Age Time="01"/><Absolute/></Validity>`, `:23: <Absolute>: it is out of order`},
		{`<RoleAssignment .*</RoleAssignment>`, ``, `:17: <RoleAssignmentPolicy>: <RoleAssignment> is missing`},
		{`OID="library"`, `$0 DenyBased="true"`, `:2: <X.509_PMI_RBAC_Policy>: DenyBased`},
		{`OID="library"`, `$0 EnableNotApplicable=""`, `:2: <X.509_PMI_RBAC_Policy>: EnableNotApplicable`},
		{`</TargetAccessPolicy>`, `$0<MSoDPolicySet/>`, `:43: <MSoDPolicySet>: its separation-of-duty rules`},

		{`<RoleList>`, `<Role/>$0`, `:20: <RoleList>: <Delegate> must come here`},
		{`</Include>`, `$0<Exclude LDAPDN="ou=Old,o=Library,c=GB"/>`, `:5: <Exclude>: the domain has exclusions both inside and after`},
		{`<Target>`, `<Target Actions="lend">`, `:39: <Target>: it has both Actions`},
		{`Name="lend"`, `$0 Args="days"`, `:32: <Action>: it has both Args`},

		{`<SOASpec [^>]*>`, `$0$0`, `:15: <SOASpec>: the ID "head" is already declared on line 15`},
		{`<TargetAccess .*</TargetAccess>`, `$0$0`, `:42: <TargetAccess>: the ID "lending" is already declared on line 36`},
		{`Name="count"`, `Name="lend"`, `:33: <Action>: the Name "lend" is already declared`},
		{`Name="to"`, `Name="days"`, `:32: <Argument>: the argument "days" is declared twice`},
		{`Name="count"`, `Name="*"`, `:33: <Action>: * stands for all actions`},
		{`<RoleSpec .*</RoleSpec>`, `$0$0`, `:12: <RoleSpec>: the Type "permisRole" is already declared`},
		{`<SupRole Value="clerk"/>`, `$0$0`, `:11: <SupRole>: the Value "clerk" is already declared`},
		{`<SupRole Value="clerk"/>`, `$0<SupRole Value="CLERK"/>`, `:11: <SupRole>: the role "CLERK" collides with "clerk" on line 11`},
		{`<SupRole Value="clerk"/>`, `<SupRole Value="clerk"><SubRole Value="Prüfer"/></SupRole>`, `:11: <SubRole>: the roles inherit in a cycle: Prüfer → clerk → Prüfer`},
		{`SubRole Value="clerk"`, `SubRole Value="Clerk"`, `:10: <SubRole>: the file declares no permisRole role "Clerk"; did you mean "clerk"?`},
		{`<SubjectDomain ID="staff"`, `<SubjectDomain ID="Staff"`, `:19: <SubjectDomain>: the file declares no subject domain "Staff"`},
		{`<SOA ID="head"`, `<SOA ID="x"`, `:22: <SOA>: the file declares no SOA "x"`},
		{`<TargetDomain ID="shelves"`, `<TargetDomain ID="x"`, `:39: <TargetDomain>: the file declares no target domain "x"`},
		{`<AllowedAction ID="a1"`, `<AllowedAction ID="lend"`, `:39: <AllowedAction>: the file declares no action with the ID "lend"`},
		{`<Role Type="permisRole" Value="Prüfer"`, `<Role Value="Prüfer"`, `:20: <Role>: it has a Value but no Type`},
		{`<Role Type="permisRole" Value="clerk"`, `<Role Type="permisRole"`, `:37: <Role>: a role that is granted something needs both`},
		{`<Role Type="permisRole" Value="clerk"`, `<Role Type="permisRole" Value="Clerk"`, `:37: <Role>: the file declares no role "permisRole=Clerk"`},
		{`OID="1.2[^"]*"`, `OID="x"`, `:9: <RoleSpec>: oid must be a dotted number`},

		{`Depth="0"`, `Depth="-1"`, `:21: <Delegate>: Depth must be a whole number from 0 up, not "-1"`},
		{`<Include `, `$0Min="1.5" `, `:5: <Include>: Min must be a whole number`},
		{`<Include `, `$0Min="2" Max="1" `, `:5: <Include>: Min 2 is above Max 1`},
		{`cn=Head,`, `Head,`, `:15: <SOASpec>: "Head,o=Library,c=GB" is not a valid DN`},
		{`ou=Guests,o=Library`, `o=Guests`, `:5: <Exclude>: "o=Guests,c=GB" is not at or below its Include`},
		{`<Exclude [^>]*>`, `<Exclude/>`, `:5: <Exclude>: the attribute LDAPDN or URL is missing`},
		{`<Include .*?</Include>`, `<Include URL="http://a"/>`, `:5: <Include>: a subject domain is made of DNs`},
		{theShelves, `<Include URL=""/>`, `:28: <Include>: "" is not a usable URL`},
		{theShelves, `<Include URL="http://a" LDAPDN=""/>`, `:28: <Include>: give either LDAPDN or URL`},
		{theShelves, `<Include URL="http://a/b?c"/>`, `:28: <Include>: "http://a/b?c" is not a usable URL`},
		{theShelves, `<Include URL="http://a/b%2Fc"/>`, `:28: <Include>: "http://a/b%2Fc" is not a usable URL`},
		{`<Validity/>`, `<Validity><Absolute End="2031-02-30"/></Validity>`, `:23: <Absolute>: End: "2031-02-30" is not a time that`},
		{`<Validity/>`, `<Validity><Absolute End=""/></Validity>`, `:23: <Absolute>: End: "" is not a time`},
		{`<Validity/>`, `<Validity><Absolute Start="*-06-01"/></Validity>`, `:23: <Absolute>: Start must be one instant`},
		{`<Validity/>`, `<Validity><Age Time="P1Y"/></Validity>`, `:23: <Age>: "P1Y" is not a length of time`},
		{theTarget, `<Target Actions=" "><TargetDomain ID="shelves"/></Target>`, `:39: <Target>: Actions is empty`},
		{theTarget, `<Target Actions=","><TargetDomain ID="shelves"/></Target>`, `:39: <Target>: the file declares no action ""`},
		{`</ActionPolicy>.*</Target>`, `<Action Name="lend count"/></ActionPolicy><TargetAccessPolicy><TargetAccess><RoleList/><TargetList>
			<Target Actions="lend count"><TargetDomain ID="shelves"/></Target>`, `:35: <Target>: Actions="lend count" could mean one action or several`},
		{theTarget, `<Target><TargetName LDAPDN="cn=Safe,o=Library,c=GB"/></Target>`, `:39: <TargetName>: "cn=Safe,o=Library,c=GB" lies in no declared target domain`},

		{theCondition, ``, `:41: <IF>: an operator, such as <EQ> or <AND>, is missing`},
		{theCondition, `<AND/>`, `:41: <AND>: an operator`},
		{theCondition, `<NOT>$0$0</NOT>`, `:41: <LE>: it is out of order, or one too many, inside <NOT>`},
		{theCondition, op("EQ", days, days, days), `:41: <Arg>: it is out of order, or one too many, inside <EQ>`},
		{theCondition, op("Subset", days), `:41: <Subset>: <Arg> or <Environment> or <Constant> is missing`},
		{theCondition, op("PRESENT", text), `:41: <Constant>: there is no such element inside <PRESENT>`},
		{theCondition, op("EQ", `<Environment Name="a" Type="String"/>`, text), `:41: <Environment>: there is no attribute Name; it takes Parameter and Type`},
		{theCondition, op("EQ", days, text), `:41: <EQ>: it mixes the types Integer and String`},
		{theCondition, op("EQ", `<Arg Name="days" Type="String"/>`, text), `:41: <Arg>: it reads "days" as String, but the action "lend" declares it as Integer`},
		{`<AllowedAction ID="a1"`, `<AllowedAction ID="a2"`, `:41: <Arg>: none of the clause's actions declares the argument "days"`},
		{theCondition, op("GT", env("a", "String"), text), `:41: <GT>: values of the type String have no order`},
		{theCondition, op("LE", env("a", "Boolean"), constant("Boolean", "true")), `:41: <LE>: values of the type Boolean have no order`},
		{theCondition, op("Substrings", days, days), `:41: <Substrings>: it takes values of the type String`},
		{theCondition, op("Subordinate", env("a", "String"), text), `:41: <Subordinate>: "a" is not a valid DN`},
		{`Type="Integer" Value`, `Type="Long" Value`, `:41: <Constant>: there is no type "Long"`},
		{`"21"`, `"9223372036854775808"`, `:41: <Constant>: "9223372036854775808" is not a whole number`},
		{theCondition, op("EQ", env("a", "Real"), constant("Real", "NaN")), `:41: <Constant>: "NaN" is not a finite decimal number`},
		{theCondition, op("EQ", env("a", "Boolean"), constant("Boolean", "1")), `:41: <Constant>: "1" is neither true nor false`},
		{theCondition, op("EQ", clock, constant("Time", "31-6-1")), `:41: <Constant>: "31-6-1" is not a time`},
		{theCondition, op("EQ", clock, constant("Time", "*-*-*T24")), `:41: <Constant>: "*-*-*T24" is not a time that`},
		{theCondition, op("EQ", clock, constant("Time", "*-*-*T9 Mars/Olympus")), `"Mars/Olympus" is not a time zone`},
		{theCondition, op("GT", clock, constant("TimePeriod", "DaysOfWeek=0111110")), `:41: <GT>: a TimePeriod can only be compared with a Time variable`},
		{theCondition, period("DaysOfWeek=011111"), `:41: <EQ>: "011111" is not a value for DaysOfWeek`},
		{theCondition, period("weekdays"), `:41: <EQ>: a time period is made of Part=value items`},
		{theCondition, period("End=2031-01-01 End=2032-01-01"), `:41: <EQ>: the time period gives End twice`},
		{theCondition, period("Start=2031-13-00"), `:41: <EQ>: "2031-13-00" is not a date for Start`},
		{theCondition, period(""), `:41: <EQ>: the time period "" has no parts`},

		{theCondition, strings.Repeat("<NOT>", 40), `:41: <NOT>: elements are nested more than 32 deep`},
		{theCondition, "<AND>" + strings.Repeat("$0", 600) + "</AND>", `:41: <IF>: the condition comes to more than 8,192 characters`},
		{`ID="a2" Name="count"`, `Name="count" Args="a a"`, `:33: <Action>: the argument "a" is declared twice`},
		{`<Argument `, numbered(300, `<Argument Name="%d" Type="String"/>`) + "$0", `:32: <Action>: it has more than 256 arguments`},
		{`</ActionPolicy>.*<TargetAccessPolicy>`, numbered(3000, `<Action Name="%d"/>`) + "$0" + numbered(2000,
			`<TargetAccess ID="%d"><RoleList/><TargetList><Target><TargetDomain ID="shelves"/></Target></TargetList></TargetAccess>`), `more than 5,000,000 parts`},
		{`<SupRole `, strings.Repeat("<a/>", 1_000_000) + "$0", `the file has more than 1,000,000 elements`},
		{`$`, strings.Repeat(" ", 32<<20), `policy.xml: the file is larger than the limit of 32 MiB`},
	} {
		imported, err := read(library(t, c.old, c.new), format.Options{})
		if imported != nil || model.FaultOf(err) != model.Invalid || !strings.HasPrefix(err.Error(), "policy.xml") || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got  %v\nwant %s", err, c.want)
		}
	}
}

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
