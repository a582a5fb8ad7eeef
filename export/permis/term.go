package permis

import (
	"slices"
	"strings"

	"github.com/rolewright/rolewright/model"
)

// valueType is a PERMIS type name.
type valueType string

const (
	typeString  valueType = "String"
	typeInteger valueType = "Integer"
	typeReal    valueType = "Real"
	typeBoolean valueType = "Boolean"
	typeTime    valueType = "Time"
	typePeriod  valueType = "TimePeriod"
)

var valueTypes = []valueType{typeString, typeInteger, typeReal, typeBoolean, typeTime, typePeriod}

// argTypes maps a PERMIS type to that of a declared argument.
var argTypes = map[valueType]model.ArgType{
	typeString: model.ArgString, typeInteger: model.ArgInt, typeReal: model.ArgDouble, typeBoolean: model.ArgBool, typeTime: model.ArgTime,
}

// typeOfArg is the reverse. PERMIS passes a DN as a string.
func typeOfArg(declared model.ArgType) valueType {
	for kind, argType := range argTypes {
		if argType == declared {
			return kind
		}
	}
	return typeString
}

// Where an operand's value comes from, by the name of its element.
const (
	fromArg         = "Arg"
	fromEnvironment = "Environment"
	fromConstant    = "Constant"
)

// operand is a variable, whose name is text, or a constant, whose value is.
type operand struct {
	source string
	kind   valueType
	text   string
}

// clock is the time of the request.
var clock = operand{fromEnvironment, typeTime, "time"}

func constant(kind valueType, value string) operand { return operand{fromConstant, kind, value} }

// optional reports whether a request may lack the operand.
func (o operand) optional() bool { return o.source != fromConstant && o != clock }

// untyped returns the variable whatever type it is read as.
func (o operand) untyped() operand { return operand{source: o.source, text: o.text} }

// term is a condition, in the operators of PERMIS. Reading turns XML into a term
// and that into CEL; writing goes the other way.
type term struct {
	op       string
	terms    []*term
	operands []operand
}

// The empty AND holds and the empty OR does not.
var (
	always = &term{op: "AND"}
	never  = &term{op: "OR"}
)

func truth(holds bool) *term {
	if holds {
		return always
	}
	return never
}

func test(op string, operands ...operand) *term { return &term{op: op, operands: operands} }

func and(terms ...*term) *term { return join(always, never, terms) }
func or(terms ...*term) *term  { return join(never, always, terms) }

// join flattens as it goes, so that equal conditions come out equal.
func join(neutral, decisive *term, terms []*term) *term {
	var flat []*term
	for _, t := range terms {
		switch {
		case t == decisive:
			return decisive
		case t.op == neutral.op:
			flat = append(flat, t.terms...)
		default:
			flat = append(flat, t)
		}
	}
	switch len(flat) {
	case 0:
		return neutral
	case 1:
		return flat[0]
	}
	return &term{op: neutral.op, terms: flat}
}

func not(t *term) *term {
	switch {
	case t == always || t == never:
		return truth(t == never)
	case t.op == "NOT":
		return t.terms[0]
	}
	return &term{op: "NOT", terms: []*term{t}}
}

func present(variable operand) *term {
	if variable == clock {
		return always
	}
	return test("PRESENT", variable.untyped())
}

// with returns a term of the same operator over other terms.
func (t *term) with(terms []*term) *term {
	switch t.op {
	case "AND":
		return and(terms...)
	case "OR":
		return or(terms...)
	case "NOT":
		return not(terms[0])
	}
	return t
}

func (t *term) rewritten(rewrite func(*term) *term) *term {
	terms := make([]*term, len(t.terms))
	for i, inner := range t.terms {
		terms[i] = rewrite(inner)
	}
	return t.with(terms)
}

// partsUnder returns the operands of t if its operator is op, and else t alone.
func (t *term) partsUnder(op string) []*term {
	if t.op == op {
		return t.terms
	}
	return []*term{t}
}

// needsAll reports whether t comes to outcome only when all of its terms do.
func (t *term) needsAll(outcome bool) bool {
	return t.op == "AND" && outcome || t.op == "OR" && !outcome
}

func (t *term) equal(other *term) bool {
	return t.op == other.op && slices.Equal(t.operands, other.operands) && slices.EqualFunc(t.terms, other.terms, (*term).equal)
}

// tests lists the comparisons in t, in order.
func (t *term) tests() []*term {
	if t.operands != nil {
		return []*term{t}
	}
	var all []*term
	for _, inner := range t.terms {
		all = append(all, inner.tests()...)
	}
	return all
}

// isSetOperator reports whether an operator takes variables with several values.
func isSetOperator(op string) bool {
	return op == "Subset" || op == "Superset" || op == "NonNullIntersection"
}

// unconfirmed names what a comparison uses whose meaning PERMIS does not document.
func (t *term) unconfirmed() string {
	switch {
	case isSetOperator(t.op) || slices.Contains([]string{"Substrings", "Subordinate", "ApproxEQ"}, t.op):
		return t.op
	case slices.ContainsFunc(t.operands, func(o operand) bool { return o.kind == typePeriod }):
		return string(typePeriod)
	}
	return ""
}

// mirrored gives the operator that says the same with its operands swapped.
var mirrored = map[string]string{"EQ": "EQ", "GT": "LT", "GE": "LE", "LT": "GT", "LE": "GE"}

func parseType(name string) (kind valueType, known bool) {
	at := slices.IndexFunc(valueTypes, func(t valueType) bool { return strings.EqualFold(string(t), name) })
	if at < 0 {
		return "", false
	}
	return valueTypes[at], true
}

// checkNames refuses a constant that is not a DN.
func checkNames(operands []operand) error {
	for _, o := range operands {
		if _, err := model.ParseDN(o.text); err != nil && o.source == fromConstant {
			return err
		}
	}
	return nil
}
