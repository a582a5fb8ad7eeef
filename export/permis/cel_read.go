package permis

import (
	"errors"
	"fmt"
	"slices"
	"sync"

	"cel.dev/cel-go/common"
	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/operators"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/parser"

	"github.com/rolewright/rolewright/model"
)

// celReader turns the condition on one action into a term that is true only
// where the condition is. Its errors are reasons for an administrator.
type celReader struct {
	catalog *model.Catalog
	action  *model.Action
	// trees is shared by the readers of one export.
	trees map[string]*ast.AST
	info  *ast.SourceInfo
	// narrowed says where the term is stricter than the condition.
	narrowed []string
}

// celParser has no macros, so has and map stay the plain calls that they look like.
var celParser = sync.OnceValues(func() (*parser.Parser, error) { return parser.NewParser(parser.EnableIdentEscapeSyntax(true)) })

func (r *celReader) condition(source string) (*term, error) {
	if source == "" {
		return always, nil
	}
	if r.trees[source] == nil {
		p, err := celParser()
		if err != nil {
			return nil, err
		}
		tree, issues := p.Parse(common.NewTextSource(source))
		if len(issues.GetErrors()) > 0 {
			return nil, errors.New("its condition uses syntax that PERMIS has no form for")
		}
		r.trees[source] = tree
	}
	tree := r.trees[source]
	r.info = tree.SourceInfo()
	return r.term(tree.Expr(), true)
}

// show quotes part of the condition in a message.
func (r *celReader) show(e ast.Expr) string {
	source, err := parser.Unparse(e, r.info, parser.WrapOnOperators())
	if err != nil {
		return "part of its condition"
	}
	return "`" + source + "`"
}

func (r *celReader) unsupported(e ast.Expr) error {
	return fmt.Errorf("PERMIS has no form for %s", r.show(e))
}

// callOf returns the function that e calls, if any, with a receiver as the first argument.
func callOf(e ast.Expr) (function string, args []ast.Expr) {
	if e.Kind() != ast.CallKind {
		return "", nil
	}
	call := e.AsCall()
	switch {
	case !call.IsMemberFunction():
		return call.FunctionName(), call.Args()
	case call.Target().AsIdent() == "sets":
		return "sets." + call.FunctionName(), call.Args()
	}
	return call.FunctionName(), append([]ast.Expr{call.Target()}, call.Args()...)
}

func stringOf(e ast.Expr) (s string, isLiteral bool) {
	literal, isLiteral := e.AsLiteral().(types.String)
	return string(literal), isLiteral
}

var celComparisons = map[string]string{
	operators.Equals: "EQ", operators.Greater: "GT", operators.GreaterEquals: "GE", operators.Less: "LT", operators.LessEquals: "LE",
}

// term reads an expression that helps to grant when it comes to outcome.
func (r *celReader) term(e ast.Expr, outcome bool) (*term, error) {
	switch function, args := callOf(e); {
	case function == operators.LogicalAnd || function == operators.LogicalOr:
		return r.connective(e, function, outcome)
	case function == operators.LogicalNot:
		return negated(r.term(args[0], !outcome))
	case function == operators.NotEquals:
		return negated(r.comparison(e, "EQ", args[0], args[1], !outcome))
	case celComparisons[function] != "":
		return r.comparison(e, celComparisons[function], args[0], args[1], outcome)
	case function == operators.In:
		return r.membership(e, args[0], args[1], outcome)
	case function == "has" && len(args) == 1:
		v, err := r.value(args[0])
		if err != nil {
			return nil, err
		}
		return or(truth(!v.optional()), present(v.operand)), nil
	case function == "contains" && len(args) == 2:
		return r.contains(e, args, outcome)
	case function == "under" && len(args) == 2:
		return r.under(e, args, outcome)
	case function == "during" && len(args) == 1:
		return r.during(e, args[0])
	case (function == "sets.contains" || function == "sets.intersects") && len(args) == 2:
		return r.sets(e, function, args[0], args[1])
	}
	v, err := r.value(e)
	switch {
	case err != nil:
		return nil, err
	case v.source == fromConstant && v.kind == typeBoolean:
		return truth(v.text == "true"), nil
	}
	return r.compare(e, "EQ", v, value{operand: constant(typeBoolean, "true")}, outcome)
}

func negated(t *term, err error) (*term, error) {
	if err != nil {
		return nil, err
	}
	return not(t), nil
}

func flatten(e ast.Expr, connective string) []ast.Expr {
	function, args := callOf(e)
	if function != connective {
		return []ast.Expr{e}
	}
	var all []ast.Expr
	for _, arg := range args {
		all = append(all, flatten(arg, connective)...)
	}
	return all
}

func (r *celReader) connective(e ast.Expr, function string, outcome bool) (*term, error) {
	var terms []*term
	for parts := flatten(e, function); len(parts) > 0; parts = parts[1:] {
		if function == operators.LogicalAnd && len(parts) > 1 {
			if t := r.strictlyUnder(parts[0], parts[1]); t != nil {
				terms, parts = append(terms, t), parts[1:]
				continue
			}
		}
		t, err := r.term(parts[0], outcome)
		if err != nil {
			return nil, err
		}
		terms = append(terms, t)
	}
	if function == operators.LogicalAnd {
		return and(terms...), nil
	}
	return or(terms...), nil
}

// strictlyUnder reads under(a, b) && !under(b, a), or returns nil.
func (r *celReader) strictlyUnder(first, next ast.Expr) *term {
	function, args := callOf(first)
	negation, inner := callOf(next)
	if function != "under" || negation != operators.LogicalNot {
		return nil
	}
	reverse, reverseArgs := callOf(inner[0])
	down, err := r.names(args)
	up, reverseErr := r.names(reverseArgs)
	if slices.Reverse(up); reverse != "under" || err != nil || reverseErr != nil || !slices.Equal(down, up) {
		return nil
	}
	return test("Subordinate", down...)
}

func (r *celReader) under(e ast.Expr, args []ast.Expr, outcome bool) (*term, error) {
	operands, err := r.names(args)
	switch {
	case err != nil:
		return nil, err
	case !outcome:
		return nil, fmt.Errorf("PERMIS can only test that a DN is strictly below another, so the opposite of %s would let the base itself through", r.show(e))
	}
	r.narrowed = append(r.narrowed, fmt.Sprintf("in PERMIS, %s holds only strictly below the base, and not for the base itself", r.show(e)))
	return test("Subordinate", operands...), nil
}

// names reads operands that hold DNs. No number or truth value is one, so they need no type.
func (r *celReader) names(args []ast.Expr) ([]operand, error) {
	var operands []operand
	for _, arg := range args {
		v, err := r.value(arg)
		if err != nil {
			return nil, err
		}
		if v.kind != typeString && v.kind != "" {
			return nil, r.unsupported(arg)
		}
		operands = append(operands, operand{v.source, typeString, v.text})
	}
	return operands, checkNames(operands)
}

func (r *celReader) during(e, name ast.Expr) (*term, error) {
	id, _ := stringOf(name)
	schedule := model.Lookup[*model.Schedule](r.catalog, id)
	if schedule == nil {
		return nil, r.unsupported(e)
	}
	t, err := during(schedule, r.catalog.Policy.Timezone)
	if err != nil {
		return nil, fmt.Errorf("PERMIS cannot say the schedule %q: %w", id, err)
	}
	return t, nil
}
