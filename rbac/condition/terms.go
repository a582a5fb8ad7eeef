package condition

import (
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/operators"
	"cel.dev/cel-go/parser"

	"github.com/rolewright/rolewright/internal/phrase"
)

// Term is one of the parts that && and || join, and how it came out.
type Term struct {
	Text string
	True bool
	// Error says why it is neither true nor false.
	Error  string
	Values []Value
}

// Value is something that a term read.
type Value struct {
	// Name is its path, such as args.amount, and Text its value as JSON.
	Name, Text string
	Missing    bool
}

// maxValueLength keeps a large value from swamping a reason.
const maxValueLength = 120

// Terms evaluates each term of the condition on its own.
func (c *Condition) Terms(scope Scope) []Term {
	var terms []Term
	for _, part := range c.terms() {
		term := Term{Text: part.text}
		var missing []string
		for _, p := range part.reads {
			value := lookUp(scope, p)
			if term.Values = append(term.Values, value); value.Missing {
				missing = append(missing, value.Name)
			}
		}
		var err error
		switch term.True, err = part.Eval(scope); {
		case err == nil:
		case missing != nil && strings.HasPrefix(err.Error(), "no such key"):
			term.Error = "there is no " + phrase.Or(missing)
		case strings.HasPrefix(err.Error(), "no such overload"):
			term.Error = "a value is of the wrong type"
		case strings.Contains(err.Error(), "cost limit"):
			term.Error = errTooCostly.Error()
		default:
			term.Error = shorten(err.Error())
		}
		terms = append(terms, term)
	}
	return terms
}

// compileTerms falls back on the whole condition, which is always a true account.
func (c *Condition) compileTerms() []*Condition {
	whole := []*Condition{c}
	tree, err := Parse(c.text)
	if err != nil {
		return whole
	}
	var terms []*Condition
	parts := split(tree.Expr())
	if len(parts) == 1 {
		return whole
	}
	for _, part := range parts {
		text, err := parser.Unparse(part, tree.SourceInfo(), parser.WrapOnOperators())
		if err != nil {
			return whole
		}
		term, err := Compile(text)
		if err != nil {
			return whole
		}
		terms = append(terms, term)
	}
	return terms
}

func split(e ast.Expr) []ast.Expr {
	if name := e.AsCall().FunctionName(); name != operators.LogicalAnd && name != operators.LogicalOr {
		return []ast.Expr{e}
	}
	var parts []ast.Expr
	for _, operand := range e.AsCall().Args() {
		parts = append(parts, split(operand)...)
	}
	return parts
}

func lookUp(scope Scope, p path) Value {
	if p[0] == "now" {
		return Value{Name: p[0], Text: scope.Now().Format(time.RFC3339)}
	}
	var value any = scope.Values(p[0])
	for _, field := range p[1:] {
		fields, _ := value.(map[string]any)
		if value = fields[field]; value == nil {
			return Value{Name: p.String(), Missing: true}
		}
	}
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	if encoder.Encode(value) != nil {
		fmt.Fprint(&text, value)
	}
	return Value{Name: p.String(), Text: shorten(strings.TrimSpace(text.String()))}
}

func shorten(text string) string {
	if len(text) > maxValueLength {
		return strings.ToValidUTF8(text[:maxValueLength], "") + "…"
	}
	return text
}
