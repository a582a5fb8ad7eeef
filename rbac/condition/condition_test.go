package condition

import (
	"slices"
	"strings"
	"testing"
)

func TestCompileSaysWhatIsWrong(t *testing.T) {
	list := "[" + strings.Repeat("1,", 99) + "1]"
	for text, want := range map[string]string{
		`args.a <`:                        "at column 9: Syntax error",
		"true &&\n amount":                "at line 2, column 2: 'amount' is not known here",
		`1 + 1`:                           "true or false",
		`holds(args.role)`:                "name the role in quotes",
		`in_network(context.ip, "10.0")`:  "not a network",
		`under(subject.dn, "no dn")`:      "not a valid DN",
		`args.a.matches("(")`:             "invalid matches argument",
		`now < timestamp("soon")`:         "invalid timestamp argument",
		strings.Repeat("(", 100) + "true": "recursion",
		list + ".map(a, " + list + ".map(b, " + list + ".map(c, 1))).size() > 0": "limit of 100,000 steps",
	} {
		if _, err := Compile(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40s: got %v, want %q", text, err, want)
		}
	}
}

func TestReadsFindsEveryUseOfAVariable(t *testing.T) {
	for text, want := range map[string][]string{
		`subject.a == 1 && has(subject.b.c) && subject["d"] == args.e`: {"a", "b", "d"},
		`args.l.exists(x, x == .subject.a)`:                            {"a"},
		`subject[args.key] == 1`:                                       {"*"},
		`"a" in subject`:                                               {"*"},
		`args.subject == 1`:                                            nil,
	} {
		c, err := Compile(text)
		if err != nil {
			t.Fatal(err)
		}
		got, whole := c.Reads(Subject)
		if whole {
			got = append(got, "*")
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s reads %q, want %q", text, got, want)
		}
	}
}

func FuzzRenameKeepsAConditionWhole(f *testing.F) {
	f.Add(`holds("a") && during('b\'') // holds("c")`, `x"y`)
	f.Add("'é€😀' == '' ||\r\n\tholds(r'''a\\''') || subject.id in [\"\", 'b']", `ü\`)
	f.Fuzz(func(t *testing.T, text, name string) {
		c, err := Compile(text)
		if err != nil || name != strings.ToValidUTF8(name, "") {
			return
		}
		renamed, err := Compile(c.Rename(func(Mention) string { return name }))
		if err != nil || len(renamed.Mentions()) != len(c.Mentions()) || slices.ContainsFunc(renamed.Mentions(), func(m Mention) bool { return m.Name != name }) {
			t.Fatalf("%q became %+v: %v", text, renamed, err)
		}
	})
}
