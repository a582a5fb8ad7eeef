package itempage

import (
	"cmp"
	"fmt"
	"math"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"cel.dev/cel-go/common/operators"
	"github.com/a-h/templ"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac/condition"
	"github.com/rolewright/rolewright/ui"
)

// The builder's inputs are "build.TEST.PART". Its menus start on a blank value,
// so that an untouched builder holds nothing.
const builderInput = "build"

// test is one sort of term that the builder can write.
type test struct {
	name, title string
	// main is the input that must be filled in.
	main  string
	draw  func(*Editor, ui.Form) templ.Component
	write func(*View, testInputs) (string, error)
}

func builderTests() []test {
	return []test{
		{"compare", "Compare a value", "name", compareInputs, writeComparison},
		{"schedule", "Only at certain times", "id", scheduleInputs, writeDuring},
		{"network", "Only from a network", "range", networkInputs, writeInNetwork},
		{"role", "Only with another role", "name", roleInputs, writeHolds},
	}
}

type testInputs struct {
	values url.Values
	test   string
}

func builderName(test, part string) string { return builderInput + "." + test + "." + part }

func (in testInputs) get(part string) string {
	return strings.TrimSpace(in.values.Get(builderName(in.test, part)))
}

func (in testInputs) bad(part, format string, args ...any) error {
	return badInput(builderName(in.test, part), format, args...)
}

// negated puts ! before a call if the test's menu says so.
func (in testInputs) negated(call string) string {
	if in.get("not") != "" {
		return "!" + call
	}
	return call
}

func (t test) inputs() field { return field{Field: ui.Field{Name: builderInput + "." + t.name}} }

func (t test) isOpen(form ui.Form) bool {
	return t.inputs().state(form.Values) != "" || slices.ContainsFunc(problemsIn(form.Err), func(p model.Problem) bool { return t.inputs().owns(p.Field) })
}

// builder writes common terms into the condition, for people who do not know CEL.
func (e *Editor) builder() field {
	about := ui.Field{Name: builderInput, Label: "Build it without writing", Hint: "Each test is added to the text above."}
	return field{
		Field: about,
		draw:  func(form ui.Form) templ.Component { return conditionBuilder(e, form, about) },
		// Saving without a limit that was typed but not added would grant more than was meant.
		read: func(values url.Values) error {
			for _, t := range builderTests() {
				if in := (testInputs{values, t.name}); in.get(t.main) != "" || in.get("value") != "" {
					return in.bad(t.main, "this test is not in the condition yet; add it, or empty it")
				}
			}
			return nil
		},
	}
}

// build carries out the step "TEST" or "TEST or".
func (e *Editor) build(step string) {
	name, either := strings.CutSuffix(step, " or")
	for _, t := range builderTests() {
		if t.name != name {
			continue
		}
		term, err := t.write(e.view, testInputs{e.values, name})
		if err != nil {
			e.err = &model.Error{Fault: model.Invalid, Problems: []model.Problem{t.inputs().problem(err)}}
			return
		}
		e.values.Set("when", joinTerm(strings.TrimSpace(e.values.Get("when")), term, either))
		t.inputs().copyInputs(e.values, nil)
		e.focus = "when"
	}
}

// joinTerm adds a term to the whole of a condition, however loosely that is bound.
func joinTerm(text, term string, either bool) string {
	if text == "" {
		return term
	}
	if strings.Contains(text[strings.LastIndex(text, "\n")+1:], "//") {
		text += "\n" // it may end in a comment
	}
	tree, err := condition.Parse(text)
	if err != nil || tree.Expr().AsCall().FunctionName() == operators.Conditional || !either && tree.Expr().AsCall().FunctionName() == operators.LogicalOr {
		text = "(" + text + ")"
	}
	if either {
		return text + " || " + term
	}
	return text + " && " + term
}

var (
	sourceOptions = []ui.Option{
		{Label: "The action’s argument"}, {Value: condition.Subject, Label: "The user’s attribute"},
		{Value: condition.Resource, Label: "The target’s property"}, {Value: condition.Context, Label: "The request’s context value"},
	}
	comparisonOptions = []ui.Option{
		{Label: "is"}, {Value: "!=", Label: "is not"}, {Value: "<=", Label: "is at most"}, {Value: "<", Label: "is less than"},
		{Value: ">=", Label: "is at least"}, {Value: ">", Label: "is more than"}, {Value: "in", Label: "is one of"},
		{Value: "own", Label: "is the user’s ID"}, {Value: "other", Label: "is not the user’s ID"},
	}
	plainField  = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_]*$`)
	plainNumber = regexp.MustCompile(`^-?(0|[1-9][0-9]*)(\.[0-9]+)?$`)
)

func offers(options []ui.Option, value string) bool {
	return slices.ContainsFunc(options, func(o ui.Option) bool { return o.Value == value })
}

func selector(variable, name string) string {
	if _, err := condition.Compile(variable + "." + name); plainField.MatchString(name) && err == nil {
		return variable + "." + name
	}
	return variable + "[" + strconv.Quote(name) + "]"
}

// writeComparison converts where CEL would find a value of another type merely unequal.
func writeComparison(v *View, in testInputs) (string, error) {
	name, is, value := in.get("name"), in.get("is"), in.get("value")
	if name == "" || !offers(sourceOptions, in.get("of")) || !offers(comparisonOptions, is) {
		return "", in.bad("name", "name what to compare, such as amount")
	}
	left, operator := selector(cmp.Or(in.get("of"), condition.Args), name), cmp.Or(is, "==")
	var declared model.ArgType
	if in.get("of") == "" {
		declared = v.declaredType(name)
	}
	number, _ := strconv.ParseFloat(value, 64)
	switch {
	case is == "own":
		return left + " == subject.id", nil
	case is == "other":
		return "string(" + left + ") != subject.id", nil
	case value == "":
		return "", in.bad("value", "give the value to compare it with")
	case is == "in":
		var choices []string
		for choice := range strings.SplitSeq(value, ",") {
			choices = append(choices, strconv.Quote(strings.TrimSpace(choice)))
		}
		return "string(" + left + ") in [" + strings.Join(choices, ", ") + "]", nil
	case plainNumber.MatchString(value) && math.Abs(number) < 1<<53 && declared != model.ArgString:
		if is != "!=" && (declared == model.ArgInt || declared == model.ArgDouble) {
			return left + " " + operator + " " + value, nil
		}
		if !strings.Contains(value, ".") {
			value += ".0"
		}
		return "as_double(" + left + ") " + operator + " " + value, nil
	case is != "" && is != "!=":
		return "", in.bad("value", "only a number, such as 2500 or 0.5, can be more or less than another")
	case (value == "true" || value == "false") && declared != model.ArgString:
		return "as_bool(" + left + ") " + operator + " " + value, nil
	case is == "" || declared == model.ArgDN || left == "subject.dn" || left == "resource.id":
		return left + " " + operator + " " + strconv.Quote(value), nil // these compare by meaning, which a conversion would lose
	}
	return "string(" + left + ") != " + strconv.Quote(value), nil
}

// declaredType returns an argument's type, if all the actions that declare it agree.
func (v *View) declaredType(name string) (declared model.ArgType) {
	for _, action := range v.catalog.Actions {
		for _, arg := range action.Args {
			if arg.Name == name && declared != "" && declared != arg.Type {
				return ""
			} else if arg.Name == name {
				declared = arg.Type
			}
		}
	}
	return declared
}

func writeDuring(v *View, in testInputs) (string, error) {
	return writeMention(v, in, "id", model.KindSchedule, "during")
}

func writeHolds(v *View, in testInputs) (string, error) {
	return writeMention(v, in, "name", model.KindRole, "holds")
}

func writeMention(v *View, in testInputs, part string, kind model.Kind, function string) (string, error) {
	if in.get(part) == "" {
		return "", in.bad(part, "choose a %s", kind.Noun())
	}
	item, err := v.catalog.Find(kind, in.get(part))
	if err != nil {
		return "", in.bad(part, "%v", err)
	}
	return in.negated(fmt.Sprintf("%s(%q)", function, v.catalog.Label(item))), nil
}

func writeInNetwork(_ *View, in testInputs) (string, error) {
	network, err := netip.ParsePrefix(in.get("range"))
	if address, notAddress := netip.ParseAddr(in.get("range")); notAddress == nil {
		network, err = address.Prefix(address.BitLen())
	}
	if err != nil {
		return "", in.bad("range", "write a network such as 192.0.2.0/24, or one address")
	}
	return in.negated(fmt.Sprintf("in_network(%s, %q)", selector(condition.Context, cmp.Or(in.get("from"), "ip")), network.Masked())), nil
}
