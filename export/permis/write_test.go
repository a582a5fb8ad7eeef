package permis_test

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/rolewright/rolewright/export/format"
	"github.com/rolewright/rolewright/export/permis"
	"github.com/rolewright/rolewright/internal/modeltest"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
	"github.com/rolewright/rolewright/rbac/admin"
)

func TestOutputIsStable(t *testing.T) {
	s := loadYAML(t, contents(t, "testdata/awkward.yaml"))
	for _, d := range dialects {
		got, report, again := d.roundTrip(t, s)
		if want := contents(t, "testdata/awkward-"+strings.ToLower(d.name)+".xml"); got != want || report.LeftOut != nil {
			t.Errorf("%s leaves out %s and writes\n%s", d.name, lines(report.LeftOut), got)
		}
		for _, e := range s.Catalog().Expectations {
			if q := rbac.RequestOf(e, monday); s.Decide(q) != (e.Expect == model.Allow) || again.Decide(q) != s.Decide(q) {
				t.Errorf("%s: %+v: %s", d.name, e, again.Explain(q).Reason)
			}
		}
	}
}

func TestAnEmptyModelFitsTheGrammarAndGrantsNothing(t *testing.T) {
	for _, replace := range [][]model.Kind{nil, {model.KindIssuingRule, model.KindSubjectDomain}} {
		s, err := admin.Build(monday, model.Change{Import: true, Replace: replace})
		if err != nil {
			t.Fatal(err)
		}
		for _, d := range dialects {
			exported, report, again := d.roundTrip(t, s)
			q := rbac.Request{Subject: "o=nothing", Claims: claims(s, monday, "permisRole=nobody"), Action: "nothing", Target: model.SplitTarget("o=nothing"), At: monday}
			if report.LeftOut != nil || again.Decide(q) || newInterpreter(t, []byte(exported)).allows(q) {
				t.Errorf("%s%s", lines(report.LeftOut), exported)
			}
		}
	}
}

func withWhen(t *testing.T, when string) *rbac.Snapshot {
	return loadYAML(t, `
policy: {timezone: Europe/London}
actions: [{name: pay, args: [{name: amount, type: int}]}, {name: move, args: [{name: to, type: dn}, {name: due, type: time}]}]
roles: [{name: clerk}]
schedules:
  - {id: office, days: [mon, tue, wed, thu, fri], from: "09:00", to: "17:30"}
  - {id: weekend, days: [sat], for: P2D}
  - {id: closing, days_of_month: [31], from: "22:00", to: "02:00"}
grants: [{roles: [clerk], permissions: [p]}]
permissions: [{id: p, targets: ["bill:*"], actions: [`+map[bool]string{false: "pay", true: "move"}[regexp.MustCompile(`args.(to|due)`).MatchString(when)]+`], when: `+strconv.Quote(when)+`}]`)
}

// outline writes a condition on one line: LE(amount 5).
func outline(n *node) string {
	var parts []string
	for _, child := range n.Children {
		parts = append(parts, outline(child))
	}
	if parts == nil {
		return n.get("Name") + n.get("Parameter") + n.get("Value")
	}
	return n.XMLName.Local + "(" + strings.Join(parts, " ") + ")"
}

func TestCommonConditionsAreWrittenExactly(t *testing.T) {
	const typed = "OR(NOT(PRESENT(amount)) EQ(amount amount))"
	for when, want := range map[string]string{
		`args.amount <= 10000`:                               "LE(amount 10000)",
		`0 < args.amount && !(context.x in ["a", "b"])`:      "AND(GT(amount 0) NOT(OR(EQ(x a) EQ(x b))))",
		`args.amount < 5 || context.x == "a"`:                "AND(" + typed + " OR(AND(PRESENT(amount) LT(amount 5)) EQ(x a)))",
		`!has(args.amount) || args.amount != 0`:              "OR(NOT(PRESENT(amount)) NOT(EQ(amount 0)))",
		`args.amount > 0 && context.x.contains("ab")`:        "AND(GT(amount 0) Substrings(x ab))",
		`action.name == "pay"`:                               typed,
		`args.amount > 0 && as_int(context.level) >= 3`:      "AND(GT(amount 0) GE(level 3))",
		`args.amount > 0 && now.getHours("Asia/Tokyo") >= 9`: "AND(GT(amount 0) GE(time *-*-*T09:00:00 Asia/Tokyo))",
		`during("office")`:                                   "AND(" + typed + " EQ(time DaysOfWeek=0111110) GE(time *-*-*T09:00:00 Europe/London) LT(time *-*-*T17:30:00 Europe/London))",
	} {
		exported, report, _ := v5.roundTrip(t, withWhen(t, when))
		if got := outline(newInterpreter(t, []byte(exported)).all("IF")[0].Children[0]); got != want || report.LeftOut != nil {
			t.Errorf("%s\ngot  %s\nwant %s\n%s", when, got, want, lines(report.LeftOut))
		}
	}
}

func TestAClauseThatCannotBeSaidIsLeftOutWhole(t *testing.T) {
	for when, want := range map[string]string{
		`args.amount < 5 && subject.team == "a"`:             "reads `subject.team`, and a PERMIS condition cannot see the subject's attributes",
		`args.amount < 5 || holds("clerk")`:                  "PERMIS has no form for `holds(\"clerk\")`",
		`args.amount + 1 < 5`:                                "no form for `args.amount + 1`",
		`context.level >= 3`:                                 "write as_int(context.level)",
		`context.mfa`:                                        "write as_bool(context.mfa)",
		`context.a == context.b`:                             "write string(context.a)",
		`args.other < 1.5`:                                   `declare the argument on the action "pay", or write as_double(args.other)`,
		`!context.x.contains("a")`:                           "write string(context.x)",
		`"a" in context.groups`:                              "write one_or_more(context.groups)",
		`string(context.x) < "m"`:                            "only numbers and times in order",
		`context.x == "\x01"`:                                "PERMIS has no form for",
		`timestamp(context.t) < now`:                         "write as_time in its place",
		`args.due < now`:                                     "it is read in Europe/London here, but as UTC by PERMIS",
		`as_time(context.time) < now`:                        "takes the time called \"time\" for its own clock",
		`args.to != "o=a"`:                                   "another spelling of the same DN",
		`!under(args.to, "o=a")`:                             "would let the base itself through",
		`during("weekend")`:                                  `the schedule "weekend": its openings last longer than a day`,
		`during("closing")`:                                  "runs past midnight from certain dates",
		strings.Repeat(`during("office") || `, 60) + `false`: "too long or too deeply nested",
	} {
		for _, d := range dialects {
			exported, report, _ := d.roundTrip(t, withWhen(t, when))
			if got := lines(report.LeftOut); !strings.HasPrefix(got, `permission "p": it is left out, because `) || !strings.Contains(got, want) || strings.Contains(exported, "bill") {
				t.Errorf("%s\ngot  %swant %s", when, got, want)
			}
		}
	}
}

func TestAStricterConditionIsListed(t *testing.T) {
	for when, want := range map[string]string{`under(args.to, "o=a")`: "not for the base itself", `args.to == "cn=b,o=a"`: "spelled exactly alike"} {
		s := withWhen(t, when)
		_, report, again := v5.roundTrip(t, s)
		q := rbac.Request{Subject: "cn=a", Roles: []string{"clerk"}, Action: "move", Target: model.SplitTarget("bill:1"), Args: model.Values{"to": "cn=b,o=a"}, At: monday}
		if !strings.Contains(lines(report.LeftOut), want) || !strings.Contains(lines(report.Warnings), "Subordinate") || !again.Decide(q) {
			t.Errorf("%s: %s%s%s", when, lines(report.LeftOut), lines(report.Warnings), again.Explain(q).Reason)
		}
	}
}

func TestRulesCannotGoRoundAConstraint(t *testing.T) {
	s := loadYAML(t, `
authorities: [{id: us, dn: o=us}, {id: them, dn: o=them}]
roles: [{name: buyer}, {name: payer}, {name: chief, juniors: [payer]}, {name: guest}]
constraints: [{id: apart, kind: static_roles, roles: [buyer, payer]}, {id: noted, kind: static_roles, mode: report, roles: [buyer, guest]}]
issuing_rules:
  - {id: ours, delegation_depth: 2}
  - {id: chiefs, authority: them, role: chief}
  - {id: guests, authority: them, role: guest, delegation_depth: 1}`)
	_, report, again := v5.roundTrip(t, s)
	var rules []string
	for _, rule := range again.Catalog().IssuingRules {
		rules = append(rules, fmt.Sprint(rule.ID, " ", rule.DelegationDepth))
	}
	want := regexp.MustCompile(`^issuing rule "ours": .* without delegation\nissuing rule "chiefs": .*"apart".* left out\nconstraint "apart": .*\nconstraint "noted": .*\n$`)
	if got := strings.Join(rules, ", "); got != "ours 0, guests 1" || !want.MatchString(lines(report.LeftOut)) {
		t.Errorf("wrote %s and left out\n%s", got, lines(report.LeftOut))
	}
}

func TestARuleThatWouldReviveASpentCertificateIsLeftOut(t *testing.T) {
	_, report, again := v5.roundTrip(t, loadYAML(t, `
roles: [{name: clerk}, {name: chief, juniors: [clerk]}, {name: guest}]
issuing_rules: [{id: chiefs, role: chief, min_remaining: P1D}, {id: clerks, role: clerk}, {id: guests, role: guest}]`))
	if got := lines(report.LeftOut); len(again.Catalog().IssuingRules) != 2 || !strings.HasPrefix(got, `issuing rule "clerks": PERMIS would use it to lower`) {
		t.Errorf("left out\n%s", got)
	}
}

func TestASchedulesOpeningsAreKeptToTheSecond(t *testing.T) {
	modeltest.Check(t, 250, func(t *rapid.T) {
		draw := dice{t}
		m := model.Model{}
		for _, item := range []model.Item{
			&model.Policy{Timezone: pick(draw, zones...)}, draw.schedule(), &model.Grant{Public: true, Permissions: []string{"p"}},
			&model.Permission{ID: "p", Actions: []string{"go"}, Targets: []string{"door:1"}, When: `during("shift")`},
		} {
			m.Add(item)
		}
		s, err := admin.Build(monday, m.Change())
		if err != nil {
			t.Fatalf("%v", err)
		}
		exported, report, _ := v5.roundTrip(t, s)
		interpreter := newInterpreter(t, []byte(exported))
		from := pick(draw, monday, time.Date(2031, 3, 26, 0, 0, 0, 0, time.UTC), time.Date(2031, 10, 25, 0, 0, 0, 0, time.UTC))
		for range 60 {
			at := from.Add(time.Duration(draw.upTo(99999)%(12*48))*30*time.Minute + pick[time.Duration](draw, 0, -1, 14, 15)*time.Second)
			q := rbac.Request{Subject: "cn=a", Action: "go", Target: model.SplitTarget("door:1"), At: at}
			if got, want := interpreter.allows(q), s.Decide(q) && report.LeftOut == nil; got != want {
				t.Fatalf("at %v allowed is %v in %+v\n%s", at, got, s.Catalog().Schedules[0], exported)
			}
		}
	})
}

type brokenWriter struct{}

func (brokenWriter) Write([]byte) (int, error) { return 0, io.ErrClosedPipe }

func TestAFailedWriteIsReported(t *testing.T) {
	if _, err := permis.Write(brokenWriter{}, withWhen(t, "")); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v", err)
	}
}

func BenchmarkFiveThousandGrants(b *testing.B) {
	var m model.Model
	m.Add(&model.Action{Name: "pay", Args: []model.Arg{{Name: "amount", Type: model.ArgInt}}})
	for i := range 5000 {
		name := strconv.Itoa(i)
		m.Add(&model.Role{Name: name})
		m.Add(&model.Permission{ID: name, Actions: []string{"pay", "see"}, Targets: []string{"bill:" + name}, When: `context.site == "s` + name + `"`})
		m.Add(&model.Grant{Roles: []string{name}, Permissions: []string{name}})
	}
	s, err := admin.Build(monday, m.Change())
	if err != nil {
		b.Fatal(err)
	}
	policy, _ := v5.export(b, s)
	b.Run("write", func(b *testing.B) {
		for b.SetBytes(int64(len(policy))); b.Loop(); {
			v5.export(b, s)
		}
	})
	b.Run("read", func(b *testing.B) {
		for b.SetBytes(int64(len(policy))); b.Loop(); {
			if _, err := read(policy, format.Options{}); err != nil {
				b.Fatal(err)
			}
		}
	})
}
