package permis

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"cel.dev/cel-go/common/ast"

	"github.com/rolewright/rolewright/model"
)

func (r *celReader) comparison(e ast.Expr, op string, left, right ast.Expr, outcome bool) (*term, error) {
	a, err := r.value(left)
	b, rightErr := r.value(right)
	if err = cmp.Or(err, rightErr); err != nil {
		return nil, err
	}
	return r.compare(e, op, a, b, outcome)
}

func (r *celReader) compare(e ast.Expr, op string, a, b value, outcome bool) (*term, error) {
	if a.source == fromConstant && b.source != fromConstant {
		op, a, b = mirrored[op], b, a
	}
	if a.getter != "" || b.getter != "" {
		return r.compareField(e, op, a, []value{b})
	}
	operands, err := r.alike(e, a, b)
	if err != nil {
		return nil, err
	}
	switch kind := operands[0].kind; {
	case op != "EQ" && (kind == typeString || kind == typeBoolean):
		return nil, fmt.Errorf("PERMIS puts only numbers and times in order, so it has no form for %s", r.show(e))
	case kind == typeString && a.source == fromConstant:
		return truth(a.text == b.text), nil
	case a.declared != model.ArgDN && b.declared != model.ArgDN:
	case !outcome:
		return nil, fmt.Errorf("PERMIS compares DNs letter by letter, so another spelling of the same DN would get past %s", r.show(e))
	default:
		r.narrowed = append(r.narrowed, fmt.Sprintf("in PERMIS, %s holds only where both DNs are spelled exactly alike", r.show(e)))
	}
	return test(op, operands...), nil
}

// alike gives values the one type that a PERMIS comparison has.
//
// PERMIS reads a value as whatever type the policy asks for, so it cannot tell
// "5" from 5, and CEL can. A variable without a type therefore passes only
// beside text that no number or truth value is written as.
func (r *celReader) alike(e ast.Expr, values ...value) ([]operand, error) {
	kind := valueType("")
	for _, v := range values {
		if kind == "" || v.kind == typeReal {
			kind = v.kind
		}
	}
	kind = cmp.Or(kind, typeString)
	operands := make([]operand, len(values))
	for i, v := range values {
		others := slices.Delete(slices.Clone(values), i, i+1)
		switch {
		case v.kind == "" && slices.ContainsFunc(others, func(other value) bool { return !other.plainText() }):
			return nil, r.needsType(v, kind)
		case v.kind == typeInteger && kind == typeReal && (v.declared == model.ArgInt || v.source == fromConstant && len(v.text) <= 15):
		case v.kind != "" && v.kind != kind:
			return nil, fmt.Errorf("%s compares values of different types, which PERMIS refuses", r.show(e))
		}
		if err := r.checkZone(v); err != nil {
			return nil, err
		}
		operands[i] = operand{v.source, kind, v.text}
	}
	return operands, nil
}

func (v value) plainText() bool {
	return v.source == fromConstant && v.kind == typeString && !decimal.MatchString(v.text) && v.text != "true" && v.text != "false"
}

func (r *celReader) needsType(v value, kind valueType) error {
	path := pathOf(v.operand)
	fix := fmt.Sprintf("write %s(%s)", conversions[kind], path)
	if v.source == fromArg {
		fix = fmt.Sprintf("declare the argument on the action %q, or %s", r.action.Name, fix)
	}
	return fmt.Errorf(`%s has no stated type, and PERMIS, which cannot tell "5" from 5 or "true" from true, would allow more; %s`, path, fix)
}

func (r *celReader) checkZone(v value) error {
	if zone, _ := parseZone(r.catalog.Policy.Timezone); zone != "" && v.declared == model.ArgTime {
		return fmt.Errorf("when %s has no offset it is read in %s here, but as UTC by PERMIS", pathOf(v.operand), zone)
	}
	return nil
}

// compareField holds when a field of a time stands in the relation to one of the numbers.
func (r *celReader) compareField(e ast.Expr, op string, v value, numbers []value) (*term, error) {
	if err := r.checkZone(v); err != nil {
		return nil, err
	}
	field, from := slices.Index(getters[:], v.getter), 0
	if v.getter == "getDayOfMonth" {
		field = dayOfMonth
	}
	if field == month || v.getter == "getDayOfMonth" {
		from = 1 // CEL counts these from 0
	}
	var days weekdays
	var choices []*term
	for _, number := range numbers {
		n, err := strconv.ParseInt(number.text, 10, 32)
		if err != nil || number.kind != typeInteger || number.source != fromConstant {
			return nil, r.unsupported(e)
		}
		switch n := int(n) + from; {
		case v.getter == weekdayGetter:
			for i := range days {
				days[i] = days[i] || related(op, i, n)
			}
		case lowest[field] <= n && n <= highest[field]:
			m := moment{wildcards, v.zone}
			m.fields[field] = n
			choices = append(choices, compareTime(op, v.operand, m))
		default:
			choices = append(choices, regardless(v.operand, related(op, lowest[field], n)))
		}
	}
	if v.getter == weekdayGetter {
		return weekly(v.operand, days, 0, day, v.zone)
	}
	return or(choices...), nil
}

func related(op string, a, b int) bool {
	return a == b && op[1] != 'T' || a > b && op[0] == 'G' || a < b && op[0] == 'L'
}

func (r *celReader) membership(e, member, list ast.Expr, outcome bool) (*term, error) {
	if name, isLiteral := stringOf(member); isLiteral && list.Kind() == ast.IdentKind {
		v, err := r.variable(e, list, name)
		return or(truth(!v.optional()), present(v.operand)), err
	}
	v, err := r.value(member)
	if err != nil {
		return nil, err
	}
	if list.Kind() != ast.ListKind {
		values, err := r.values(list)
		if err == nil && (v.optional() || v.getter != "") {
			err = r.unsupported(e)
		}
		if err != nil {
			return nil, err
		}
		return r.setTest(e, "NonNullIntersection", append([]value{v}, values...))
	}
	choices, err := r.constants(list)
	switch {
	case err != nil:
		return nil, err
	case choices == nil:
		return nil, r.unsupported(e)
	case v.getter != "":
		return r.compareField(e, "EQ", v, choices)
	}
	terms := make([]*term, len(choices))
	for i, choice := range choices {
		if terms[i], err = r.compare(e, "EQ", v, choice, outcome); err != nil {
			return nil, err
		}
	}
	return or(terms...), nil
}

func (r *celReader) sets(e ast.Expr, function string, left, right ast.Expr) (*term, error) {
	a, err := r.values(left)
	b, rightErr := r.values(right)
	switch err = cmp.Or(err, rightErr); {
	case err != nil:
		return nil, err
	case a == nil || b == nil || len(a) > 1 && len(b) > 1:
		return nil, r.unsupported(e)
	case function == "sets.intersects" && len(a) == 1:
		return r.setTest(e, "NonNullIntersection", append(a, b...))
	case function == "sets.intersects":
		return r.setTest(e, "NonNullIntersection", append(b, a...))
	case len(a) > 1 || len(b) == 1 && !a[0].optional():
		return r.setTest(e, "Subset", append(b, a...))
	}
	return r.setTest(e, "Superset", append(a, b...))
}

func (r *celReader) setTest(e ast.Expr, op string, values []value) (*term, error) {
	operands, err := r.alike(e, values...)
	if err == nil && (len(operands) < 2 || operands[0].kind == typeBoolean) {
		err = r.unsupported(e)
	}
	return test(op, operands...), err
}

func (r *celReader) contains(e ast.Expr, args []ast.Expr, outcome bool) (*term, error) {
	text, err := r.value(args[0])
	part, partErr := r.value(args[1])
	switch err = cmp.Or(err, partErr); {
	case err != nil:
		return nil, err
	case text.declared == model.ArgDN || part.declared == model.ArgDN:
		return nil, r.unsupported(e)
	case part.kind == "":
		return nil, r.needsType(part, typeString)
	// CEL fails on a number or a truth value, where PERMIS would search its text.
	case text.kind == "" && (!outcome || part.source != fromConstant || insideNumberOrTruth(part.text)):
		return nil, r.needsType(text, typeString)
	case cmp.Or(text.kind, typeString) != typeString || part.kind != typeString:
		return nil, r.unsupported(e)
	}
	return test("Substrings", operand{text.source, typeString, text.text}, part.operand), nil
}

func insideNumberOrTruth(part string) bool {
	return strings.Trim(part, "0123456789+-.eE") == "" || strings.Contains("true", part) || strings.Contains("false", part)
}
