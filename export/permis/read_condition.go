package permis

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// conditionReader reads the IF of a clause that grants the given actions.
type conditionReader struct {
	*reader
	granted []*action
}

// term reads an operator that helps to grant when it comes to outcome: true at
// the top, and the other way round under each NOT.
func (r conditionReader) term(e *element, outcome bool) *term {
	switch e.name {
	case "Operator":
		return never // the clause is left out
	case "AND", "OR", "NOT":
		terms := make([]*term, len(e.children))
		for i, child := range e.children {
			terms[i] = r.term(child, outcome != (e.name == "NOT"))
		}
		return (&term{op: e.name}).with(terms)
	}
	t := test(e.name)
	for _, child := range e.children {
		o, ok := r.operand(child, e.name == "PRESENT")
		if !ok {
			return never
		}
		t.operands = append(t.operands, o)
	}
	if name := t.unconfirmed(); name != "" {
		r.warn(e, "PERMIS does not document what %s means; check that the imported condition says what was meant", name)
	}
	if t.op == "ApproxEQ" {
		t.op = "EQ"
	}
	t, err := r.comparison(e, t, outcome)
	switch {
	case err != nil:
		r.fail(e, "%v", err)
		return never
	case e.name == "ApproxEQ" && !outcome:
		return always // it is true or an error, so its being false can never grant
	}
	return t
}

func (r conditionReader) comparison(e *element, t *term, outcome bool) (*term, error) {
	if t.op == "PRESENT" {
		return present(t.operands[0]), nil
	}
	if first := t.operands[0]; mirrored[t.op] != "" && first.source == fromConstant && t.operands[1].source != fromConstant {
		t = test(mirrored[t.op], t.operands[1], first)
	}
	first, last := t.operands[0], t.operands[len(t.operands)-1]
	if t.unconfirmed() == string(typePeriod) {
		if e.name != "EQ" || first.source == fromConstant || first.kind != typeTime {
			return nil, fmt.Errorf("a %s can only be compared with a %s variable, by <EQ>", typePeriod, typeTime)
		}
		return r.period(e, first, last.text, outcome)
	}
	for _, o := range t.operands {
		if o.kind != first.kind {
			return nil, fmt.Errorf("it mixes the types %s and %s", first.kind, o.kind)
		}
		if o.kind == typeTime && o.source == fromConstant && (isSetOperator(t.op) || first.source == fromConstant) {
			m, _ := parseMoment(o.text) // operand has checked it
			if _, ok := m.instant(); !ok {
				return nil, fmt.Errorf("%q is not one instant, so it can only be compared with one variable", o.text)
			}
		}
	}
	switch ordering := mirrored[t.op] != "" && t.op != "EQ"; {
	case ordering && (first.kind == typeString || first.kind == typeBoolean):
		return nil, fmt.Errorf("values of the type %s have no order; compare them with <EQ>", first.kind)
	case (t.op == "Substrings" || t.op == "Subordinate") && first.kind != typeString:
		return nil, fmt.Errorf("it takes values of the type %s, not %s", typeString, first.kind)
	case isSetOperator(t.op) && (first.kind == typeBoolean || first.kind == typePeriod):
		return nil, fmt.Errorf("values of the type %s can only be compared with <EQ>", first.kind)
	case t.op == "Subordinate":
		return t, checkNames(t.operands)
	}
	return t, nil
}

func (r conditionReader) period(e *element, variable operand, value string, outcome bool) (*term, error) {
	p, err := parsePeriod(value)
	if err != nil {
		return nil, err
	}
	if p["LocalOrUTC"] != "local" {
		return p.holds(variable, "")
	}
	zone, _ := parseZone(r.options.Location().String()) // the policy's zone is a known one
	t, err := p.holds(variable, zone)
	if err == nil && zone == "" {
		r.leaveOut(e, "the time period is in local time, but the policy has no time zone but UTC, so it never grants; set the zone and import again")
		return truth(!outcome), nil
	}
	return t, err
}

func (r conditionReader) operand(e *element, anyType bool) (o operand, ok bool) {
	o = operand{source: e.name, kind: r.valueType(e)}
	var err error
	switch {
	case o.kind == "":
		return o, false
	case e.name == fromConstant:
		o.text, _ = e.lookup("Value")
		o.text, err = plainConstant(o.kind, o.text)
	case e.name == fromEnvironment:
		if o.text = e.get("Parameter"); o.text == "" {
			err = errors.New("the attribute Parameter is empty")
		}
	default:
		o.text = e.get("Name")
		err = r.checkArg(o, anyType)
	}
	if err != nil {
		r.fail(e, "%v", err)
	} else if zone := r.options.Location().String(); o.kind == typeTime && o.source == fromArg && zone != "UTC" {
		r.warn(e, "a time argument passed without an offset is read in the policy's zone, %s, where PERMIS reads it as UTC", zone)
	}
	return o, err == nil
}

func (r conditionReader) checkArg(o operand, anyType bool) error {
	declared := false
	for _, a := range r.granted {
		kind, found := a.stated[o.text]
		if declared = declared || found; kind != "" && !anyType && !readableAs(kind, o.kind) {
			return fmt.Errorf("it reads %q as %s, but the action %q declares it as %s", o.text, o.kind, a.item.Name, kind)
		}
	}
	if !declared && r.granted != nil {
		return fmt.Errorf("none of the clause's actions declares the argument %q", o.text)
	}
	return nil
}

// valueType reads a Type attribute, or refuses it and returns nothing.
func (r *reader) valueType(e *element) valueType {
	kind, known := parseType(e.get("Type"))
	switch {
	case !known:
		r.fail(e, "there is no type %q; use String, Integer, Real, Boolean or Time", e.get("Type"))
	case kind == typePeriod && e.name != fromConstant:
		r.fail(e, "only a constant can be a %s", typePeriod)
		return ""
	case string(kind) != e.get("Type"):
		r.warn(e, "the type %q is read as %s, which is how PERMIS spells it", e.get("Type"), kind)
	}
	return kind
}

var decimal = regexp.MustCompile(`^[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?$`)

// plainConstant checks a constant and returns its one spelling.
func plainConstant(kind valueType, value string) (string, error) {
	trimmed := strings.TrimSpace(value)
	switch kind {
	case typeInteger:
		if n, err := strconv.ParseInt(trimmed, 10, 64); err == nil {
			return strconv.FormatInt(n, 10), nil
		}
		return "", fmt.Errorf("%q is not a whole number of at most 64 bits", value)
	case typeReal:
		if x, err := strconv.ParseFloat(trimmed, 64); err == nil && decimal.MatchString(trimmed) {
			return strconv.FormatFloat(x, 'f', -1, 64), nil
		}
		return "", fmt.Errorf("%q is not a finite decimal number", value)
	case typeBoolean:
		if slices.Contains([]string{"true", "false"}, trimmed) {
			return trimmed, nil
		}
		return "", fmt.Errorf("%q is neither true nor false", value)
	case typeTime:
		m, err := parseMoment(trimmed)
		return m.String(), err
	}
	return value, nil
}
