package itempage

import (
	"strings"

	"github.com/a-h/templ"

	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/rbac/condition"
	"github.com/rolewright/rolewright/ui"
)

var conditionExamples = []struct{ text, meaning string }{
	{`args.amount <= 10000`, "An argument of the action"},
	{`subject.department == "Sales"`, "An attribute of the user; also id, dn, name and email"},
	{`resource.owner == subject.id`, "A property of the target; also type and id"},
	{`resource.state in ["draft", "open"]`, "One of several values"},
	{`has(context.ticket)`, "The request carries a value"},
	{`during("office hours")`, "Now is inside a schedule"},
	{`holds("Auditor")`, "The user also holds a role"},
	{`in_network(context.ip, "10.0.0.0/8")`, "An address is inside a network"},
	{`under(subject.dn, "ou=staff,dc=example,dc=org")`, "A DN is at or below another"},
	{`now < timestamp("2032-01-01T00:00:00Z")`, "The time of the request"},
}

// condition is the text of a condition, checked as it is typed.
func (e *Editor) condition(place *string, hint string) field {
	parts := []field{
		paragraph(place, ui.Field{Name: "when", Label: "Condition", Mono: true, Hint: hint, Autofocus: e.focus == "when"}),
		e.live("Check the condition", func() templ.Component { return e.view.checkCondition(e.values.Get("when")) }),
		e.builder(),
		shown(conditionHelp()),
	}
	return field{parts: parts, draw: func(form ui.Form) templ.Component { return fieldGroup(form, parts) }}
}

func (v *View) checkCondition(text string) templ.Component {
	if text = strings.TrimSpace(lineEnds.Replace(text)); text == "" {
		return templ.NopComponent
	}
	compiled, err := condition.Compile(text)
	if err != nil {
		return remark(ui.Bad, "This cannot be used:", err.Error())
	}
	for _, mention := range compiled.Mentions() {
		if _, err := v.catalog.Find(mention.Kind, mention.Name); err != nil && !mention.Loose {
			return remark(ui.Bad, "This cannot be used:", err.Error())
		}
	}
	var read []string
	for _, variable := range []string{condition.Subject, condition.Resource, condition.Args, condition.Context} {
		fields, _ := compiled.Reads(variable)
		for _, name := range fields {
			read = append(read, variable+"."+name)
		}
	}
	if read == nil {
		return remark(ui.Good, "The condition is well formed.", "")
	}
	return remark(ui.Good, "The condition is well formed.", "It reads "+phrase.Some(read, 8)+".")
}
