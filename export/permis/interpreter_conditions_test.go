package permis_test

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rolewright/rolewright/rbac"
)

type outcome int

const (
	no outcome = iota
	yes
	failed
)

func outcomeOf(holds bool) outcome {
	if holds {
		return yes
	}
	return no
}

func (p interpreter) evaluate(n, action *node, q rbac.Request) outcome {
	switch op := n.XMLName.Local; op {
	case "AND", "OR":
		result := outcomeOf(op == "AND")
		for _, child := range n.Children {
			switch got := p.evaluate(child, action, q); {
			case got == failed && p.likeCEL:
				result = failed
			case got != outcomeOf(op == "AND"):
				return got
			}
		}
		return result
	case "NOT":
		return []outcome{no: yes, yes: no, failed: failed}[p.evaluate(n.Children[0], action, q)]
	case "PRESENT":
		return outcomeOf(supplied(n.Children[0], action, q) != nil)
	}
	var operands [][]string
	for _, child := range n.Children {
		texts, ok := textsOf(supplied(child, action, q), child, slices.Contains(setOperators, n.XMLName.Local))
		if !ok {
			return failed
		}
		operands = append(operands, texts)
	}
	return apply(n, operands[0], slices.Concat(operands[1:]...))
}

var setOperators = []string{"Subset", "Superset", "NonNullIntersection"}

func supplied(operand, action *node, q rbac.Request) any {
	switch name := operand.get("Name"); {
	case operand.XMLName.Local == "Constant":
		return operand.get("Value")
	case operand.get("Parameter") == "time" && operand.get("Type") == "Time":
		return q.At.Format(time.RFC3339)
	case operand.XMLName.Local == "Environment":
		return q.Context[operand.get("Parameter")]
	case action.with("Argument", "Name", name) != nil || slices.Contains(split(action.get("Args")), name):
		return q.Args[name]
	}
	return nil
}

var forms = map[string]*regexp.Regexp{
	"Integer": regexp.MustCompile(`^[-+]?\d+$`),
	"Real":    regexp.MustCompile(`^[-+]?\d+(\.\d+)?$`),
	"Boolean": regexp.MustCompile(`^(true|false)$`),
	"Time":    regexp.MustCompile(`^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(Z|[-+]\d\d:\d\d)?$`),
}

// textsOf gives a value as PERMIS receives it: as text, which must parse as the operand's type.
func textsOf(value any, operand *node, severalAllowed bool) (texts []string, ok bool) {
	list, several := value.([]any)
	if !several {
		list = []any{value}
	}
	for _, one := range list {
		texts = append(texts, fmt.Sprint(one))
		if form := forms[operand.get("Type")]; form != nil && operand.XMLName.Local != "Constant" && !form.MatchString(fmt.Sprint(one)) {
			return nil, false
		}
	}
	return texts, value != nil && texts != nil && (severalAllowed || !several)
}

func apply(n *node, first, others []string) outcome {
	kind := n.Children[0].get("Type")
	among := func(list []string) func(string) bool {
		return func(a string) bool {
			return slices.ContainsFunc(list, func(b string) bool { return order(kind, a, b) == 0 })
		}
	}
	all := func(list []string, test func(string) bool) bool {
		return !slices.ContainsFunc(list, func(s string) bool { return !test(s) })
	}
	a, b := first[0], others[0]
	switch op := n.XMLName.Local; {
	case n.Children[1].get("Type") == "TimePeriod":
		return outcomeOf(inPeriod(timeOf(a), b))
	case op == "Substrings":
		return outcomeOf(strings.Contains(a, b))
	case op == "Subordinate" && (levelsOf(a, false) == nil || levelsOf(b, false) == nil), op == "ApproxEQ" && order(kind, a, b) != 0:
		return failed
	case op == "Subordinate":
		return outcomeOf(depth(a, b, false) > 0)
	case op == "Subset":
		return outcomeOf(all(first, among(others)))
	case op == "Superset":
		return outcomeOf(all(others, among(first)))
	case op == "NonNullIntersection":
		return outcomeOf(slices.ContainsFunc(first, among(others)))
	default:
		sign := order(kind, a, b)
		if kind == "Time" && n.Children[0].XMLName.Local == "Constant" {
			sign = -order(kind, b, a)
		}
		return outcomeOf(map[string]bool{"EQ": sign == 0, "ApproxEQ": true, "GT": sign > 0, "GE": sign >= 0, "LT": sign < 0, "LE": sign <= 0}[op])
	}
}

var timeForm = regexp.MustCompile(`^([\d*]+)-([\d*]+)-([\d*]+)T([\d*]+)(?::([\d*]+))?(?::([\d*]+))? ?(.*)$`)

func zoneOf(s string) *time.Location {
	name := timeForm.FindStringSubmatch(s)[7]
	if t, err := time.Parse("Z07:00", name); err == nil {
		_, offset := t.Zone()
		return time.FixedZone("", offset)
	}
	zone, _ := time.LoadLocation(name)
	return zone
}

func timeOf(s string) time.Time {
	var f [6]int
	for i, digits := range timeForm.FindStringSubmatch(s)[1:7] {
		f[i], _ = strconv.Atoi(digits)
	}
	return time.Date(f[0], time.Month(f[1]), f[2], f[3], f[4], f[5], 0, zoneOf(s))
}

// order compares two values. Of two times, only the second may have wildcards.
func order(kind, a, b string) int {
	switch kind {
	case "Integer", "Real":
		x, _ := strconv.ParseFloat(a, 64)
		y, _ := strconv.ParseFloat(b, 64)
		return cmp.Compare(x, y)
	case "Time":
		t := timeOf(a).In(zoneOf(b))
		for i, have := range []int{t.Year(), int(t.Month()), t.Day(), t.Hour(), t.Minute(), t.Second()} {
			digits := timeForm.FindStringSubmatch(b)[i+1]
			if want, _ := strconv.Atoi(digits); digits != "*" && have != want {
				return cmp.Compare(have, want)
			}
		}
		return 0
	}
	return cmp.Compare(a, b)
}

func inPeriod(t time.Time, period string) bool {
	t = t.UTC()
	stamp, clock := t.Format("2006-01-02T15:04:05"), t.Format("T150405")
	for _, item := range strings.Fields(period) {
		part, value, _ := strings.Cut(item, "=")
		from, to, _ := strings.Cut(value, "/")
		bound := strings.TrimSuffix(value, "-00")
		holds := true
		switch part {
		case "Start":
			holds = stamp[:len(bound)] >= bound
		case "End":
			holds = stamp[:len(bound)] <= bound
		case "MonthsOfYear":
			holds = value[t.Month()-1] == '1'
		case "DaysOfMonth":
			holds = value[t.Day()-1] == '1'
		case "DaysOfWeek":
			holds = value[t.Weekday()] == '1'
		case "TimeOfDay":
			holds = from <= clock && clock < to || to < from && (from <= clock || clock < to)
		}
		if !holds {
			return false
		}
	}
	return true
}
