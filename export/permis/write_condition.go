package permis

import (
	"errors"
	"slices"
	"unicode/utf8"

	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/model"
)

// translationKey is all that a translation depends on.
type translationKey struct {
	ofPermission, ofGrant string
	action                *model.Action
}

// translation is the IF of a clause for one action, or why there can be none.
type translation struct {
	term *term
	// element is nil, and text empty, where nothing is demanded.
	element  *element
	text     string
	narrowed []string
	err      error
	// inGrant is set when the grant's own condition is the cause of err.
	inGrant bool
}

func (w *writer) translate(ofPermission, ofGrant string, a *model.Action) translation {
	key := translationKey{ofPermission, ofGrant, a}
	t, done := w.translations[key]
	if !done {
		t = w.translateAnew(key)
		w.translations[key] = t
	}
	return t
}

func (w *writer) translateAnew(key translationKey) translation {
	r := celReader{catalog: w.catalog, action: key.action, trees: w.trees}
	ofPermission, err := r.condition(key.ofPermission)
	if err != nil {
		return translation{err: err}
	}
	ofGrant, err := r.condition(key.ofGrant)
	if err != nil {
		return translation{err: err, inGrant: true}
	}
	t := translation{narrowed: r.narrowed}
	t.term = withPresenceGuards(withTypeGuards(mergeFields(and(ofPermission, ofGrant)), key.action.Args))
	if t.term == always || t.term == never {
		return t
	}
	t.element = newElement("IF").add(conditionElement(t.term, t.term.tests()))
	t.text = t.element.String()
	// What is written must be within the limits of reading it back.
	const depthOfClause = 3
	if depthOfClause+t.element.height() > maxNesting || utf8.RuneCountInString(celWriter{}.condition(t.term)) > model.MaxTextLength {
		return translation{err: errors.New("its condition is too long or too deeply nested; split it over several permissions")}
	}
	return t
}

func conditionElement(t *term, tests []*term) *element {
	e := newElement(t.op)
	for _, inner := range t.terms {
		e.add(conditionElement(inner, tests))
	}
	for _, o := range t.operands {
		if t.op == "PRESENT" {
			o.kind = typeIn(tests, o)
		}
		switch o.source {
		case fromArg:
			e.add(newElement(fromArg, "Name", o.text, "Type", string(o.kind)))
		case fromEnvironment:
			e.add(newElement(fromEnvironment, "Parameter", o.text, "Type", string(o.kind)))
		default:
			e.add(newElement(fromConstant, "Type", string(o.kind), "Value", o.text))
		}
	}
	return e
}

// typeIn returns the type that a variable is first compared as, which the grammar wants for PRESENT too.
func typeIn(tests []*term, variable operand) valueType {
	for _, t := range tests {
		for _, o := range t.operands {
			if o.kind != "" && o.optional() && o.untyped() == variable {
				return o.kind
			}
		}
	}
	return typeString
}

// report notes what follows from writing a translation.
func (w *writer) report(t translation, p *model.Permission, a *model.Action) {
	for _, cause := range t.narrowed {
		w.leaveOut(p, "%s", cause)
	}
	for _, test := range t.term.tests() {
		if name := test.unconfirmed(); name != "" {
			w.say(&w.result.Warnings, p, "it is written with "+name+", whose meaning PERMIS does not document; check that your engine reads it")
		}
		for _, o := range test.operands {
			if o.source == fromArg && !slices.ContainsFunc(a.Args, func(arg model.Arg) bool { return arg.Name == o.text }) {
				if w.undeclared[a] == nil {
					w.undeclared[a] = map[string]bool{}
				}
				w.undeclared[a][o.text] = w.undeclared[a][o.text] || isSetOperator(test.op)
			}
		}
	}
}

// failure is the actions of a clause that are left out for one reason.
type failure struct {
	reason  string
	inGrant bool
	actions []string
}

func addFailure(failures []failure, t translation, a *model.Action) []failure {
	at := slices.IndexFunc(failures, func(f failure) bool { return f.reason == t.err.Error() })
	if at < 0 {
		return append(failures, failure{t.err.Error(), t.inGrant, []string{a.Name}})
	}
	failures[at].actions = append(failures[at].actions, a.Name)
	return failures
}

func (w *writer) reportFailure(f failure, grant *model.Grant, p *model.Permission, whole bool) {
	what := "it is left out"
	if !whole {
		what += " for " + phrase.Some(f.actions, 4)
	}
	if f.inGrant {
		w.leaveOut(grant, "%s, because %s", what, f.reason)
	} else {
		w.leaveOut(p, "%s, because %s", what, f.reason)
	}
}
