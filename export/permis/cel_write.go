package permis

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rolewright/rolewright/model"
)

// getters are CEL's names for the fields of a time. It counts months from 0.
var getters = [6]string{"getFullYear", "getMonth", "getDate", "getHours", "getMinutes", "getSeconds"}

// conversions turn a value into a type, or fail. CEL's own int, double, bool and
// timestamp would let 5.7, "NaN", "t" and a bare number through.
var conversions = map[valueType]string{
	typeString: "string", typeInteger: "as_int", typeReal: "as_double", typeBoolean: "as_bool", typeTime: "as_time",
}

var (
	comparisons   = map[string]string{"EQ": "==", "GT": ">", "GE": ">=", "LT": "<", "LE": "<="}
	scopes        = map[string]string{fromArg: "args", fromEnvironment: "context"}
	identifier    = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_]*$`)
	reservedWords = strings.Fields("as break const continue else false for function if import in let loop namespace null package return true var void while")
)

// celWriter writes a term as a condition.
type celWriter struct {
	// declared holds the arguments that reach the condition already converted.
	declared []model.Arg
}

func (w celWriter) condition(t *term) string {
	if t = splitFields(t); t == always {
		return ""
	}
	return w.term(t, "")
}

// term brackets one connective inside another, for readers who do not know which binds first.
func (w celWriter) term(t *term, outer string) string {
	var parts []string
	connective := " && "
	switch {
	case t == always || t == never:
		return strconv.FormatBool(t == always)
	case t.op == "NOT":
		return w.negation(t.terms[0])
	case t.op == "Subordinate":
		a, b := w.operand(t.operands[0]), w.operand(t.operands[1])
		parts = []string{"under(" + a + ", " + b + ")", "!under(" + b + ", " + a + ")"}
	case t.op == "AND":
		for _, inner := range t.terms {
			parts = append(parts, w.term(inner, connective))
		}
	case t.op == "OR":
		parts, connective = w.alternatives(t.terms), " || "
	default:
		return w.test(t)
	}
	if len(parts) > 1 && outer != "" && outer != connective {
		return "(" + strings.Join(parts, connective) + ")"
	}
	return strings.Join(parts, connective)
}

func (w celWriter) negation(t *term) string {
	if _, _, isPeriod := t.weekdays(); t.op == "EQ" && !isPeriod {
		left, right := w.sides(t)
		return left + " != " + right
	}
	s := w.term(t, "")
	if strings.HasPrefix(s, "has(") && t.op == "PRESENT" || t.op == "Substrings" || isSetOperator(t.op) {
		return "!" + s
	}
	return "!(" + s + ")"
}

// alternatives writes a run of constants that one value may equal as a list.
func (w celWriter) alternatives(terms []*term) []string {
	var parts []string
	for len(terms) > 0 {
		var value string
		var choices []string
		for _, t := range terms {
			if t.op != "EQ" || t.operands[1].source != fromConstant || t.operands[1].kind == typePeriod {
				break
			}
			left, right := w.sides(t)
			if choices != nil && left != value {
				break
			}
			value, choices = left, append(choices, right)
		}
		if len(choices) > 1 {
			parts, terms = append(parts, value+" in "+celList(choices)), terms[len(choices):]
		} else {
			parts, terms = append(parts, w.term(terms[0], " || ")), terms[1:]
		}
	}
	return parts
}

func (w celWriter) test(t *term) string {
	first := t.operands[0]
	if days, zone, ok := t.weekdays(); ok {
		var numbers []string
		for i, on := range days {
			if on {
				numbers = append(numbers, strconv.Itoa(i))
			}
		}
		return w.getter(first, "getDayOfWeek", zone) + " in " + celList(numbers)
	}
	switch t.op {
	case "PRESENT":
		if path := pathOf(first); !strings.HasSuffix(path, "]") {
			return "has(" + path + ")"
		}
		return strconv.Quote(first.text) + " in " + scopes[first.source]
	case "Substrings":
		return w.operand(first) + ".contains(" + w.operand(t.operands[1]) + ")"
	case "Subset":
		return fmt.Sprintf("sets.contains(%s, %s)", w.values(t.operands[1:]), w.values(t.operands[:1]))
	case "Superset":
		return fmt.Sprintf("sets.contains(%s, %s)", w.values(t.operands[:1]), w.values(t.operands[1:]))
	case "NonNullIntersection":
		return fmt.Sprintf("sets.intersects(%s, %s)", w.values(t.operands[:1]), w.values(t.operands[1:]))
	}
	left, right := w.sides(t)
	return left + " " + comparisons[t.op] + " " + right
}

func (w celWriter) sides(t *term) (left, right string) {
	if m, ok := t.moment(); ok && len(m.stated()) == 1 {
		field := m.stated()[0]
		value := m.fields[field]
		if field == month {
			value--
		}
		return w.getter(t.operands[0], getters[field], m.zone), strconv.Itoa(value)
	}
	return w.operand(t.operands[0]), w.operand(t.operands[1])
}

func (w celWriter) getter(o operand, name, zone string) string {
	if zone != "" {
		zone = strconv.Quote(zone)
	}
	return w.operand(o) + "." + name + "(" + zone + ")"
}

// values writes one list of everything in the operands.
func (w celWriter) values(operands []operand) string {
	var lists, singles []string
	flush := func() {
		if singles != nil {
			lists, singles = append(lists, celList(singles)), nil
		}
	}
	for _, o := range operands {
		if !o.optional() {
			singles = append(singles, w.operand(o))
			continue
		}
		flush()
		lists = append(lists, fmt.Sprintf("one_or_more(%s).map(v, %s(v))", pathOf(o), conversions[o.kind]))
	}
	flush()
	return strings.Join(lists, " + ")
}

func (w celWriter) operand(o operand) string {
	switch {
	case o == clock:
		return "now"
	case o.source == fromArg && slices.Contains(w.declared, model.Arg{Name: o.text, Type: argTypes[o.kind]}):
		return pathOf(o)
	case o.source != fromConstant:
		return conversions[o.kind] + "(" + pathOf(o) + ")"
	case o.kind == typeString:
		return strconv.Quote(o.text)
	case o.kind == typeReal && !strings.Contains(o.text, "."):
		return o.text + ".0"
	case o.kind == typeTime:
		m, _ := parseMoment(o.text) // a term holds only constants that parse
		instant, _ := m.instant()
		return `timestamp("` + instant.Format(time.RFC3339) + `")`
	}
	return o.text
}

func pathOf(variable operand) string {
	if identifier.MatchString(variable.text) && !slices.Contains(reservedWords, variable.text) {
		return scopes[variable.source] + "." + variable.text
	}
	return scopes[variable.source] + "[" + strconv.Quote(variable.text) + "]"
}

func celList(items []string) string { return "[" + strings.Join(items, ", ") + "]" }
