package impact

import (
	"math"
	"strconv"

	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/operators"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/parser"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac/condition"
)

// logic is a condition taken apart at &&, || and !: an atom, or parts of which
// all or any must be true.
type logic struct {
	atom    *atom
	negated bool
	parts   []*logic
	all     bool
}

// maxTerms bounds what a condition may multiply out to. A larger one is kept whole.
const maxTerms = 64

// logicOf returns nil for no condition.
func (s *side) logicOf(text string) *logic {
	if known := s.logic[text]; known != nil || text == "" {
		return known
	}
	var l *logic
	if tree, err := condition.Parse(text); err == nil {
		l = s.split(tree, tree.Expr(), false)
	}
	if l == nil || l.terms() > maxTerms {
		whole, _ := condition.Compile(text) // it is in a snapshot, so it compiles
		l = &logic{atom: s.newAtom("("+text+")", whole)}
	}
	s.logic[text] = l
	return l
}

// split returns nil if a part cannot stand on its own.
func (s *side) split(tree *ast.AST, e ast.Expr, negated bool) *logic {
	call := e.AsCall()
	switch name := call.FunctionName(); name {
	case operators.LogicalNot:
		return s.split(tree, call.Args()[0], !negated)
	case operators.LogicalAnd, operators.LogicalOr:
		l := &logic{all: (name == operators.LogicalAnd) != negated}
		for _, operand := range call.Args() {
			part := s.split(tree, operand, negated)
			if part == nil {
				return nil
			}
			l.parts = append(l.parts, part)
		}
		return l
	}
	text, err := parser.Unparse(e, tree.SourceInfo(), parser.WrapOnOperators())
	if err != nil {
		return nil
	}
	compiled, err := condition.Compile(text)
	if err != nil {
		return nil
	}
	a := s.newAtom(text, compiled)
	switch name := call.FunctionName(); name {
	case "holds":
		a.role = a.roles[0]
	case "during":
		a.schedule = a.schedules[0]
	case operators.Conditional:
		a.text = "(" + text + ")"
	case operators.Less, operators.LessEquals, operators.Greater, operators.GreaterEquals:
		value, err := parser.Unparse(call.Args()[0], tree.SourceInfo())
		if limit, ok := number(call.Args()[1]); ok && err == nil {
			a.bound = &bound{value, name == operators.Less || name == operators.LessEquals, name == operators.Less || name == operators.Greater, limit}
		}
	}
	return &logic{atom: a, negated: negated}
}

// number returns the value of a numeric constant that a float64 holds exactly.
func number(e ast.Expr) (float64, bool) {
	switch n := e.AsLiteral().(type) {
	case types.Int:
		return float64(n), math.Abs(float64(n)) < 1<<53
	case types.Double:
		return float64(n), true
	}
	return 0, false
}

func (l *logic) terms() int {
	if l.atom != nil {
		return 1
	}
	n := l.parts[0].terms()
	for _, part := range l.parts[1:] {
		if l.all {
			n *= part.terms()
		} else {
			n += part.terms()
		}
		n = min(n, maxTerms+1)
	}
	return n
}

func (l *logic) eachAtom(visit func(*atom)) {
	if l == nil {
		return
	}
	if l.atom != nil {
		visit(l.atom)
	}
	for _, part := range l.parts {
		part.eachAtom(visit)
	}
}

// atom is a part of a condition that is not taken apart further.
type atom struct {
	text     string
	compiled *condition.Condition
	// meaning is the text with keys for names, so that a rename leaves it alone.
	meaning          string
	roles, schedules []model.Key
	// role or schedule is set if it is just holds() or during().
	role, schedule model.Key
	bound          *bound

	subject, resource, args, action reading
	// open is set if it reads anything but the subject and the action.
	open bool
	// slot is its place in side.personal, counted from 1.
	slot int
}

// reading is what an atom reads of one variable.
type reading struct {
	fields []string
	whole  bool
}

func (r reading) any() bool { return r.whole || r.fields != nil }

func (s *side) newAtom(text string, compiled *condition.Condition) *atom {
	reads := func(variable string) reading {
		fields, whole := compiled.Reads(variable)
		return reading{fields, whole}
	}
	a := &atom{
		text: text, compiled: compiled,
		subject: reads(condition.Subject), resource: reads(condition.Resource), args: reads(condition.Args), action: reads(condition.Action),
	}
	a.meaning = compiled.Rename(func(m condition.Mention) string {
		if m.Loose {
			return m.Name
		}
		key := s.catalog.Named(m.Kind, m.Name)[0].Stored().Key // the snapshot has checked it
		if m.Kind == model.KindRole {
			a.roles = append(a.roles, key)
		} else {
			a.schedules = append(a.schedules, key)
		}
		return strconv.FormatInt(int64(key), 10)
	})
	a.open = a.resource.any() || a.args.any() || reads(condition.Context).any() || reads("now").any() || a.roles != nil
	return a
}
