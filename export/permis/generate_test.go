package permis_test

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"pgregory.net/rapid"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
)

// The pools are small, so that requests often meet what a model says.
var (
	awkwardNames = []string{"a;b", "a/b", "R&D <EU>", "Prüfer", "Doe, Jane (EXT)", `1 "x"`}
	actionNames  = []string{"read", "write", "read write", "a,b", ",", "R&D <EU>"}
	subjects     = []string{"", "o=acme", "ou=r&d,o=acme", "cn=ann,ou=r&d,o=acme", `cn=Doe\, Jane,o=acme`, "cn=bo,o=other"}
	entries      = []string{"", "o=acme", "ou=store,o=acme", "cn=box,ou=store,o=acme", "cn=lid,cn=box,ou=store,o=acme", "o=other"}
	targetURLs   = []string{"https://a.example", "https://a.example/docs", "https://a.example/docs/r%20d", "https://a.example/docs/r%20d/1"}
	typedTargets = []string{"invoice:42", "invoice:A;b", "invoice:a;b", "Prüfer:Doe, Jane (EXT)"}
	issuers      = []string{"cn=Head,o=acme", "cn=Partner,o=other"}
	zones        = []string{"UTC", "Europe/London", "America/Los_Angeles", "Asia/Kolkata", "Pacific/Auckland"}
)

// dice draws from a property test's source.
type dice struct{ *rapid.T }

func (d dice) upTo(n int) int { return rapid.IntRange(0, n).Draw(d.T, "") }

// oneIn is false when shrunk. The remainder evens out rapid's liking for small numbers.
func (d dice) oneIn(n int) bool { return d.upTo(9999)*7%(n*11)/11 == n-1 }

func pick[T any](d dice, from ...T) T { return from[d.upTo(9999)%len(from)] }

func some[T any](d dice, most int, from ...T) []T {
	return rapid.Permutation(from).Draw(d.T, "")[:min(len(from), 1+d.upTo(most-1))]
}

func (d dice) subtree(pool []string) model.Subtree {
	root := func(name string) model.Subtree {
		s := model.Subtree{DN: name}
		if strings.Contains(name, "://") {
			s = model.Subtree{URL: name}
		}
		if d.oneIn(5) {
			s.Min = 1
		}
		if d.oneIn(5) {
			s.Max = new(s.Min + d.upTo(1))
		}
		return s
	}
	s := root(pick(d, pool[:3]...))
	if below := pick(d, pool[2:]...); d.oneIn(2) && depth(below, s.Root(), false) >= 0 {
		s.Exclude = []model.Subtree{root(below)}
	}
	return s
}

func (d dice) model() *model.Model {
	m := &model.Model{}
	m.Add(&model.Policy{OID: pick(d, awkwardNames...), Timezone: pick(d, "UTC", pick(d, zones...))})
	for i, dn := range issuers {
		m.Add(&model.Authority{ID: awkwardNames[i], DN: dn})
	}
	subjectDomains, targetDomains := some(d, 2, awkwardNames...), some(d, 3, awkwardNames...)
	for _, id := range subjectDomains {
		m.Add(&model.SubjectDomain{ID: id, Include: []model.Subtree{d.subtree(subjects), d.subtree(subjects)}})
	}
	for _, id := range targetDomains {
		domain := &model.TargetDomain{ID: id}
		for range pick(d, 1, 2, 2, 1, 1, 0) {
			domain.Include = append(domain.Include, d.subtree(pick(d, entries, entries, entries, targetURLs)))
		}
		if m.Add(domain); d.oneIn(6) {
			domain.ObjectClasses = []string{"printer"}
		}
	}
	m.Add(&model.RoleType{Name: "R&D grade", OID: "1.3.6.1.4.1.32473.2.1"})
	roles := []string{"R&D grade=a;b"}
	m.Add(&model.Role{Name: "a;b", Type: "R&D grade"})
	for _, name := range some(d, 4, awkwardNames...) {
		role := &model.Role{Name: name}
		if m.Add(role); len(roles) > 1 && d.oneIn(2) {
			role.Juniors = some(d, 2, roles[1:]...)
		}
		roles = append(roles, role.QualifiedName())
	}
	if d.oneIn(6) {
		m.Add(&model.Constraint{ID: "apart", Type: model.StaticRoles, Roles: roles[:2]})
	}
	for i := range 1 + d.upTo(2) {
		m.Add(d.rule(fmt.Sprint("rule ", i), roles, subjectDomains))
	}
	m.Add(d.schedule())
	actions := some(d, 3, actionNames...)
	for _, name := range actions {
		action := &model.Action{Name: name}
		if m.Add(action); !d.oneIn(4) {
			action.Args = []model.Arg{{Name: "n", Type: model.ArgInt}, {Name: "s", Type: model.ArgString}}
			action.Args = append(action.Args, some(d, 2, model.Arg{Name: "a b", Type: model.ArgDouble}, model.Arg{Name: "flag", Type: model.ArgBool},
				model.Arg{Name: "t", Type: model.ArgTime}, model.Arg{Name: "dn", Type: model.ArgDN})...)
		}
		if d.oneIn(4) {
			action.Domains = some(d, 2, targetDomains...)
		}
	}
	permissions := some(d, 3, awkwardNames...)
	for _, id := range permissions {
		p := &model.Permission{ID: id, Actions: pick(d, []string{model.AllActions}, some(d, 3, actions...)), Domains: some(d, 2, targetDomains...)}
		if d.oneIn(2) {
			p.Targets = some(d, 3, slices.Concat(typedTargets, []string{"invoice:*", entries[3], targetURLs[2]})...)
		}
		if m.Add(p); !d.oneIn(3) {
			p.When = d.condition(2)
		}
	}
	for i := range 1 + d.upTo(2) {
		grant := &model.Grant{ID: pick(d, "", fmt.Sprint("grant ", i)), Permissions: some(d, 2, permissions...), Public: d.oneIn(3)}
		if m.Add(grant); !grant.Public {
			grant.Roles = some(d, pick(d, 1, 2), roles...)
		}
		if d.oneIn(5) {
			grant.When = d.condition(0)
		}
	}
	return m
}

func (d dice) rule(id string, roles, domains []string) *model.IssuingRule {
	rule := &model.IssuingRule{
		ID: id, SubjectDomain: pick(d, "", pick(d, domains...)), Authority: pick(d, "", "", awkwardNames[1]),
		DelegationDepth: pick(d, 0, 1, model.Unlimited),
	}
	switch pick(d, 0, 1, 2) {
	case 1:
		rule.Role = pick(d, roles...)
	case 2:
		rule.RoleType = pick(d, model.DefaultRoleType, "R&D grade")
	}
	if d.oneIn(5) {
		rule.Start, rule.End = monday, monday.AddDate(0, 3, 0)
	}
	if d.oneIn(4) {
		rule.MaxAge, rule.MinRemaining = model.Duration{Clock: 30 * time.Hour}, model.Duration{Clock: 90 * time.Minute}
		rule.MaxRemaining = pick(d, model.Duration{Months: 1}, model.Duration{Days: 365})
	}
	return rule
}

func (d dice) schedule() *model.Schedule {
	s := &model.Schedule{ID: "shift", From: pick(d, "", "09:00", "09:30:15", "22:00", "01:30"), Timezone: pick(d, "", pick(d, zones...))}
	if d.oneIn(5) {
		s.For = pick(d, model.Duration{Clock: 5 * time.Hour}, model.Duration{Days: 1}, model.Duration{Days: 2})
	} else {
		s.To = pick(d, "", "17:00", "06:00", "22:00", "24:00")
	}
	if !d.oneIn(4) {
		s.Days = some(d, 5, "mon", "tue", "wed", "thu", "fri", "sat", "sun")
	}
	if d.oneIn(5) {
		s.Months, s.DaysOfMonth = some(d, 2, 6, 10, 3), pick(d, nil, []int{16}, []int{16, 17, 26, 30})
	}
	if d.oneIn(5) {
		s.Start, s.End = monday, monday.AddDate(0, 6, 0)
	}
	return s
}

var conditions = []string{
	`args.n <= 5`, `5 < args.n`, `args.n != 7`, `args.n < 5.5`, `args.n in [5, 7]`, `args.s == "a"`, `args.s != "5"`, `has(args.n)`, `has(args.flag)`,
	`args["a b"] >= 5`, `args.flag`, `args.t < now`, `args.t.getHours() >= 9`, `args.dn == "cn=ann,o=acme"`, `under(args.dn, "o=acme")`,
	`context.s == "a"`, `context.s != "R&D <EU>"`, `context.s in ["a", "b\n"]`, `has(context.s)`, `!has(context.n)`, `"a b" in context`,
	`context.s.contains("D <")`, `string(context.s).contains("5")`, `string(context.s) == args.s`, `string(context.n) == "5"`,
	`int(context.n) > 5`, `as_int(context.n) == args.n`, `as_double(context["a b"]) <= 5.5`, `as_bool(context.flag) == false`,
	`as_time(context.t) >= timestamp("2031-06-16T12:00:00+02:00")`, `"a" in one_or_more(context.list)`, `as_int(args.extra) > 5`,
	`sets.contains(["a", "b"], one_or_more(context.list).map(v, string(v)))`, `under(context.dn, "o=acme") && !under("o=acme", context.dn)`,
	`during("shift")`, `during("shift")`, `during("shift")`, `now.getHours("Europe/London") < 11`, `now.getDayOfWeek("Asia/Tokyo") in [1, 2, 5]`,
	`now.getDayOfWeek() > 2`, `now.getMonth() == 5`, `now.getDayOfMonth() == 15`, `now.getMinutes() < 60`, `now <= timestamp("2031-06-16T10:00:00Z")`,
	`action.name == "read"`, `true`,
}

// inexpressible conditions must be left out, or else prove to be no wider.
var inexpressible = []string{
	`context.n == 5`, `context.n <= 5`, `context.s == "5"`, `context.flag == true`, `context.s == context.n`, `context.s.contains("5")`,
	`"a" in context.list`, `subject.id == "ann"`, `timestamp(context.t) < now`, `as_int(context["a b"]) < 5.5`, `context.s.startsWith("a")`,
}

func (d dice) condition(height int) string {
	switch kind := pick(d, "", "&&", "||", "||", "!"); {
	case height > 0 && kind == "!":
		return "!(" + d.condition(height-1) + ")"
	case height > 0 && kind != "":
		return "(" + d.condition(height-1) + " " + kind + " " + d.condition(height-1) + ")"
	case d.oneIn(20):
		return "(" + pick(d, inexpressible...) + ")"
	}
	return pick(d, "(", "(", "!(") + pick(d, conditions...) + ")"
}

// instant is near midnight, an opening or a change of the clocks more often than not.
func (d dice) instant() time.Time {
	days := pick(d, 0, 0, 1, 2, 3, 4, 5, 6, -78, 131, 132, 200)
	return monday.AddDate(0, 0, days).Add(time.Duration(d.upTo(9999)%48)*30*time.Minute + pick[time.Duration](d, 0, 0, -1, 15)*time.Second)
}

// values are missing or of the type that the conditions expect, unless they are spoilt.
func (d dice) values(spoilt bool) model.Values {
	values := model.Values{
		"n": pick[any](d, int64(5), int64(7), "5"), "s": pick(d, "a", "b\n", "5", "R&D <EU>"), "a b": pick[any](d, int64(5), 5.5, "6.5"),
		"flag": pick[any](d, true, false, "true"), "t": d.instant().Format(time.RFC3339), "extra": pick[any](d, int64(6), "5"),
		"dn": pick(d, "cn=ann,o=acme", "CN=Ann, O=Acme", "o=acme", "o=other"), "list": pick[any](d, []any{"a"}, []any{"a", "c"}, "b"),
		"numbers": pick[any](d, []any{int64(5)}, []any{"5", int64(7)}, int64(6)),
	}
	for _, name := range []string{"n", "s", "a b", "flag", "t", "extra", "dn", "list", "numbers"} {
		switch {
		case d.oneIn(6):
			delete(values, name)
		case spoilt && d.oneIn(5):
			values[name] = pick[any](d, "x", "NaN", "t", "5", int64(5), 5.5, true, "2031-06-16T10:30:00")
		}
	}
	return values
}

func (d dice) request(m *model.Model, spoilt bool) rbac.Request {
	q := rbac.Request{
		Subject: pick(d, subjects[1:]...), Action: pick(d, m.Actions...).Name, At: d.instant(), Claims: []rbac.Claim{},
		Target: model.SplitTarget(pick(d, slices.Concat(entries[1:], entries[2:4], targetURLs, typedTargets, []string{"https://a.example/docs/R%20D"})...)),
		Args:   d.values(spoilt), Context: d.values(spoilt),
	}
	if spoilt && d.oneIn(3) {
		q.Context[pick(d, "s", "n", "list")] = pick(d, []any{}, []any{"a"}, []any{int64(5), "x"})
	}
	if d.oneIn(2) {
		q.Resource = model.Values{"object_classes": []any{"Printer"}}
	}
	for _, role := range some(d, 4, m.Roles...) {
		issuer, _ := model.ParseDN(pick(d, issuers[0], issuers[0], issuers[1]))
		q.Claims = append(q.Claims, rbac.Claim{
			Role: role.QualifiedName(), Issuer: issuer,
			NotBefore: q.At.Add(-pick[time.Duration](d, 1, 30, 31) * time.Hour), NotAfter: q.At.Add(pick[time.Duration](d, 90, 89, 9999, 99999) * time.Minute),
		})
	}
	return q
}
