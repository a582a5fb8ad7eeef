package permis

import (
	"maps"
	"slices"
	"strings"

	"github.com/rolewright/rolewright/internal/phrase"
)

const (
	operatorNames = "AND|OR|NOT|PRESENT|EQ|GT|GE|LT|LE|Substrings|Subordinate|Subset|Superset|NonNullIntersection|ApproxEQ|Operator"
	operandNames  = "Arg|Environment|Constant"
)

// grammar gives each element's attributes, and its children in order, for both
// dialects at once. ? is optional, * any number, + at least one, | a choice.
var grammar = map[string]struct{ attributes, children string }{
	rootElement: {"OID DenyBased? EnableNotApplicable?",
		"SubjectPolicy RoleHierarchyPolicy SOAPolicy RoleAssignmentPolicy TargetPolicy ActionPolicy TargetAccessPolicy"},
	"SubjectPolicy":        {"", "SubjectDomainSpec+"},
	"SubjectDomainSpec":    {"ID", "Include Include|Exclude*"},
	"Include":              {"LDAPDN? URL? Min? Max?", "Exclude*"},
	"Exclude":              {"LDAPDN? URL? Min? Max?", ""},
	"RoleHierarchyPolicy":  {"", "RoleSpec+"},
	"RoleSpec":             {"Type OID", "SupRole+"},
	"SupRole":              {"Value", "SubRole*"},
	"SubRole":              {"Value", ""},
	"SOAPolicy":            {"", "SOASpec+"},
	"SOASpec":              {"ID LDAPDN", ""},
	"RoleAssignmentPolicy": {"", "RoleAssignment+"},
	"RoleAssignment":       {"ID?", "SubjectDomain Role|RoleList Delegate SOA Validity"},
	"SubjectDomain":        {"ID", ""},
	"SOA":                  {"ID", ""},
	"RoleList":             {"", "Role*"},
	"Role":                 {"Type? Value?", ""},
	"Delegate":             {"Depth?", ""},
	"Validity":             {"", "Absolute? Age? Maximum? Minimum?"},
	"Absolute":             {"Start? End?", ""},
	"Age":                  {"Time", ""},
	"Maximum":              {"Time", ""},
	"Minimum":              {"Time", ""},
	"TargetPolicy":         {"", "TargetDomainSpec+"},
	"TargetDomainSpec":     {"ID", "Include Include|Exclude* ObjectClass*"},
	"ObjectClass":          {"Name", ""},
	"ActionPolicy":         {"", "Action+"},
	"Action":               {"ID? Name Args?", "Argument|TargetDomain*"},
	"Argument":             {"Name Type", ""},
	"TargetAccessPolicy":   {"", "TargetAccess+"},
	"TargetAccess":         {"ID?", "RoleList TargetList IF? Obligations?"},
	"TargetList":           {"", "Target+"},
	"Target":               {"Actions?", "TargetDomain|TargetName AllowedAction*"},
	"TargetDomain":         {"ID", ""},
	"AllowedAction":        {"ID", ""},
	"TargetName":           {"LDAPDN? URL?", ""},
	"IF":                   {"", operatorNames},
	"AND":                  {"", operatorNames + "+"},
	"OR":                   {"", operatorNames + "+"},
	"NOT":                  {"", operatorNames},
	"PRESENT":              {"", "Arg|Environment"},
	"EQ":                   {"", twoOperands},
	"GT":                   {"", twoOperands},
	"GE":                   {"", twoOperands},
	"LT":                   {"", twoOperands},
	"LE":                   {"", twoOperands},
	"Substrings":           {"", twoOperands},
	"Subordinate":          {"", twoOperands},
	"ApproxEQ":             {"", twoOperands},
	"Subset":               {"", twoOperands + "+"},
	"Superset":             {"", twoOperands + "+"},
	"NonNullIntersection":  {"", twoOperands + "+"},
	"Arg":                  {"Name Type", ""},
	"Environment":          {"Parameter Type", ""},
	"Constant":             {"Type Value", ""},
}

const twoOperands = operandNames + " " + operandNames

// slot is one entry of a list in the grammar.
type slot struct {
	names             []string
	optional, repeats bool
}

type production struct{ attributes, children []slot }

var productions = func() map[string]production {
	all := make(map[string]production, len(grammar))
	for name, rule := range grammar {
		all[name] = production{slotsOf(rule.attributes), slotsOf(rule.children)}
	}
	return all
}()

func slotsOf(list string) []slot {
	var slots []slot
	for _, entry := range strings.Fields(list) {
		mark := entry[len(entry)-1]
		slots = append(slots, slot{strings.Split(strings.TrimRight(entry, "?*+"), "|"), mark == '?' || mark == '*', mark == '*' || mark == '+'})
	}
	return slots
}

func namesOf(slots []slot) []string {
	var names []string
	for _, s := range slots {
		names = append(names, s.names...)
	}
	return names
}

func (s slot) String() string {
	if s.names[0] == "AND" {
		return "an operator, such as <EQ> or <AND>,"
	}
	return "<" + strings.Join(s.names, "> or <") + ">"
}

func (r *reader) checkRoot(root *element) {
	if root.name != rootElement {
		r.fail(root, "a PERMIS policy starts with <%s>", rootElement)
		return
	}
	if e := root.find("MSoDPolicySet"); e != nil {
		r.fail(e, "its separation-of-duty rules deny on past decisions and cannot be carried; passing over them would widen access")
		return
	}
	if root.has("DenyBased") && root.get("DenyBased") != "false" {
		r.fail(root, "DenyBased makes the policy a list of what is forbidden; only a policy that grants can be imported")
	}
	if root.has("EnableNotApplicable") && root.get("EnableNotApplicable") != "false" {
		r.fail(root, `EnableNotApplicable answers "not applicable" where this product denies; remove it to import the policy`)
	}
	r.check(root)
}

func (r *reader) check(e *element) {
	rule, known := productions[e.name]
	if !known {
		return // Operator and Obligations, whose insides each application defines
	}
	if e.textLine != 0 {
		r.failAt(e.textLine, "<%s>: it holds stray text; a policy keeps its data in attributes", e.name)
	}
	r.checkAttributes(e, rule.attributes)
	if r.checkChildren(e, rule.children) {
		for _, child := range e.children {
			r.check(child)
		}
	}
}

func (r *reader) checkAttributes(e *element, slots []slot) {
	for _, a := range e.attributes {
		if !slices.ContainsFunc(slots, func(s slot) bool { return s.names[0] == a.name }) {
			hint := "; it takes none"
			if len(slots) > 0 {
				hint = "; it takes " + phrase.And(namesOf(slots))
			}
			r.fail(e, "there is no attribute %s%s", a.name, hint)
			return
		}
	}
	for _, s := range slots {
		if !s.optional && !e.has(s.names[0]) {
			r.fail(e, "the attribute %s is missing", s.names[0])
		}
	}
}

func (r *reader) checkChildren(e *element, slots []slot) (ok bool) {
	rest := e.children
	var unfilled *slot
	for i, s := range slots {
		taken := 0
		for len(rest) > 0 && slices.Contains(s.names, rest[0].name) && (taken == 0 || s.repeats) {
			rest, taken = rest[1:], taken+1
		}
		if taken == 0 && !s.optional {
			unfilled = &slots[i]
			break
		}
	}
	switch {
	case len(rest) == 0 && unfilled == nil:
		return true
	case len(rest) == 0:
		r.fail(e, "%s is missing inside it", unfilled)
	case !slices.Contains(namesOf(slots), rest[0].name):
		hint := ""
		if _, known := grammar[rest[0].name]; !known {
			hint = phrase.DidYouMean(rest[0].name, slices.Sorted(maps.Keys(grammar)))
		}
		r.fail(rest[0], "there is no such element inside <%s>%s", e.name, hint)
	case unfilled != nil:
		r.fail(rest[0], "%s must come here inside <%s>", unfilled, e.name)
	default:
		r.fail(rest[0], "it is out of order, or one too many, inside <%s>", e.name)
	}
	return false
}
