package itempage

import (
	"errors"
	"net/url"

	"github.com/a-h/templ"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
	"github.com/rolewright/rolewright/ui"
)

var expectationPages = kindPages[*model.Expectation]{
	purpose:     "An expectation is a saved question with the answer that it must get. A change that breaks one is pointed out.",
	advice:      "Ask a question in the evaluator and save it, or add one here. They are the model's tests.",
	nameHeading: "Question",
	columns:     []string{"~Given", "~Note", "Expects", "Result"},
	searched:    func(x *model.Expectation) []string { return []string{x.Note} },
	filters: func(v *View) []filter {
		result := func(x *model.Expectation) string {
			if v.snapshot.Meets(x, v.now) {
				return "pass"
			}
			return "fail"
		}
		return []filter{
			byClass("result", "Result", result, ui.Option{Label: "Any result"}, ui.Option{Value: "fail", Label: "Failing"}, ui.Option{Value: "pass", Label: "Passing"}),
			byClass("expect", "Expected answer", func(x *model.Expectation) string { return string(x.Expect) },
				ui.Option{Label: "Allow or deny"}, ui.Option{Value: string(model.Allow), Label: "Expects allow"}, ui.Option{Value: string(model.Deny), Label: "Expects deny"}),
		}
	},
	facts: func(v *View, x *model.Expectation) []fact {
		result := badge(ui.Bad, "Fails")
		if v.snapshot.Meets(x, v.now) {
			result = badge(ui.Good, "Passes")
		}
		return []fact{
			says("User", v.links(model.KindUser, x.User)...), says("Action", v.links(model.KindAction, x.Action)...),
			says("Target", v.links(model.KindResource, x.Target)...), says("Given", v.givens(x)...),
			says("Expects", words(ui.Capital(string(x.Expect)))), says("Result", result),
			says("Why", words(v.snapshot.Explain(rbac.RequestOf(x, v.now)).Reason)), says("Note", words(x.Note)),
		}
	},
	actions: func(_ *View, x *model.Expectation) []ui.Action {
		return []ui.Action{{Label: "Open in the evaluator", URL: evaluatorURL(x), Icon: "play"}}
	},
	fields: func(e *Editor, x *model.Expectation) []field {
		return []field{
			row(
				picker(&x.User, model.KindUser, ui.Field{Name: "user", Label: "User", Required: true, Autofocus: e.isFresh(), Hint: "An ID such as jdoe, or any DN."}),
				picker(&x.Action, model.KindAction, ui.Field{Name: "action", Label: "Action", Required: true, Hint: "Such as approve."}),
			),
			picker(&x.Target, model.KindResource, ui.Field{Name: "target", Label: "Target", Required: true, Mono: true, Hint: "Such as invoice:17, a URL or a DN."}),
			radios(&x.Expect, ui.Field{Name: "expect", Label: "The answer must be"}, ui.Option{Value: string(model.Allow), Label: "Allow"}, ui.Option{Value: string(model.Deny), Label: "Deny"}),
			folded("Arguments, context and time",
				namedValues(&x.Args, ui.Field{Name: "args", Label: "Arguments", Hint: "One a line: amount = 900." + valuesHint}),
				row(
					namedValues(&x.Resource, ui.Field{Name: "resource", Label: "Properties of the target", Hint: "One a line: owner = jdoe."}),
					namedValues(&x.Context, ui.Field{Name: "context", Label: "Context", Hint: "One a line: ip = 10.0.0.7."}),
				),
				e.start(&x.At, ui.Field{Name: "at", Label: "Asked at", Hint: "Empty means whenever it is checked."}),
			),
			folded("Supposed roles", row(
				supposition(&x.Roles, "Suppose that they hold none", ui.Field{Name: "roles", Label: "Roles held", Hint: "One a line, in place of their own. Empty means their own."}),
				supposition(&x.ActiveRoles, "Suppose that none is active", ui.Field{Name: "active_roles", Label: "Roles active", Hint: "One a line, as in a session. Empty means all that they hold."}),
			)),
			e.live("Ask it now", e.previewExpectation),
			paragraph(&x.Note, ui.Field{Name: "note", Label: "Note", Hint: "Why it matters: “Clerks never approve”."}),
			optionalName(&x.ID, "Clerk cannot approve"),
		}
	},
}

func evaluatorURL(x *model.Expectation) string {
	return ui.URL("/evaluator", "expectation", keyText(x))
}

// givens lists what a question says besides who, what and on which target.
func (v *View) givens(x *model.Expectation) (pieces []piece) {
	for _, part := range []struct {
		variable string
		values   model.Values
	}{{"args", x.Args}, {"resource", x.Resource}, {"context", x.Context}} {
		for _, line := range valueLines(part.values) {
			pieces = append(pieces, code(part.variable+"."+line))
		}
	}
	if !x.At.IsZero() {
		pieces = append(pieces, words("At "+v.time(x.At).text))
	}
	supposed := func(roles model.RoleSupposition, how string) {
		if roles != nil && len(roles) == 0 {
			pieces = append(pieces, words("No role "+how))
		}
		for _, role := range v.links(model.KindRole, roles...) {
			role.text = "Role " + how + ": " + role.text
			pieces = append(pieces, role)
		}
	}
	supposed(x.Roles, "held")
	supposed(x.ActiveRoles, "active")
	return pieces
}

// supposition is a list of roles with a tick for "none", which differs from supposing nothing.
func supposition(place *model.RoleSupposition, noneLabel string, f ui.Field) field {
	list, none := pickers((*[]string)(place), model.KindRole, f), ui.Field{Name: f.Name + ".none", Label: noneLabel}
	return field{
		Field: f,
		draw:  func(form ui.Form) templ.Component { return supposedRoles(form, list, none) },
		fill: func(values url.Values) {
			list.fill(values)
			values.Set(none.Name, tick(*place != nil && len(*place) == 0))
		},
		read: func(values url.Values) error {
			if *place = ui.Lines(values.Get(f.Name)); values.Get(none.Name) == "" {
				return nil
			} else if *place != nil {
				return errors.New("either list roles or tick “" + noneLabel + "”, not both")
			}
			*place = model.RoleSupposition{}
			return nil
		},
		prefill: func(values url.Values, given []string) {
			list.prefill(values, given)
			values.Set(none.Name, tick(ui.Lines(values.Get(f.Name)) == nil))
		},
	}
}

// previewExpectation answers the question as typed.
func (e *Editor) previewExpectation() templ.Component {
	typed, err := e.typed()
	x := typed.(*model.Expectation)
	if x.User == "" || x.Action == "" || x.Target == "" {
		return templ.NopComponent
	} else if err != nil {
		return unanswerable(err)
	}
	explanation := e.view.snapshot.Explain(rbac.RequestOf(x, e.view.now))
	answer, tone := model.Deny, ui.Warn
	if explanation.Allowed {
		answer = model.Allow
	}
	switch x.Expect {
	case answer:
		tone = ui.Good
	case "":
		tone = ui.Info
	}
	return remark(tone, "The answer is "+string(answer)+":", explanation.Reason)
}
