package evalpage

import (
	"maps"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
	"github.com/rolewright/rolewright/ui"
)

// Page is a question and what became of it.
type Page struct {
	Catalog *model.Catalog
	Form    ui.Form
	// Answer is nil until the question is complete and sound. Examples stand in for it.
	Answer   *Answer
	Examples []*model.Expectation
	// Today is the answer of the committed model, if Answer is that of a draft.
	Today *Answer
	// Stored is the expectation that was opened, if one was.
	Stored *model.Expectation
	// Save is the form that keeps the question as an expectation.
	Save ui.Form
}

// Answer is the engine's word on a question.
type Answer struct {
	Question *model.Expectation
	Request  rbac.Request
	rbac.Explanation
	// Behind is set when the server could not read the latest changes, and so denies unasked.
	Behind bool
}

// Verdict returns the answer in the words of an expectation.
func (a *Answer) Verdict() model.Verdict {
	if a.Allowed {
		return model.Allow
	}
	return model.Deny
}

// address is what the browser's address bar should hold for the form as it stands.
func (p Page) address() string {
	form := maps.Clone(p.Form.Values)
	maps.DeleteFunc(form, func(_ string, texts []string) bool { return texts[0] == "" })
	return (&url.URL{Path: Path, RawQuery: form.Encode()}).String()
}

func (p Page) uses(fields ...string) bool {
	return slices.ContainsFunc(fields, func(field string) bool { return p.Form.Values.Get(field) != "" })
}

func (p Page) action() string { return strings.TrimSpace(p.Form.Values.Get("action")) }

// hasPlainDate reports whether a date input can hold the time that was given.
func (p Page) hasPlainDate() bool {
	_, err := time.Parse(time.DateOnly, p.Form.Values.Get("at"))
	return err == nil || !p.uses("at")
}

func (p Page) saveForm() ui.Form {
	if p.Save.Values != nil {
		return p.Save
	}
	return ui.Form{Values: url.Values{"expect": {string(p.Answer.Verdict())}}}
}

func subjectOf(q *model.Expectation) string {
	if len(q.Roles) > 0 {
		return q.User + " as " + strings.Join(q.Roles, " and ")
	}
	return q.User
}

func termOutcome(term rbac.Term) (ui.Tone, string) {
	switch {
	case term.True:
		return ui.Good, "true"
	case term.Error != "":
		return ui.Warn, "unknown"
	}
	return ui.Bad, "false"
}

// sentence finishes one of the engine's phrases. Some start with a name, whose letter case must stay.
func sentence(phrase string) string {
	if first, _, _ := strings.Cut(phrase, " "); slices.Contains([]string{"the", "there", "that", "no", "anyone"}, first) || strings.HasPrefix(phrase, "a holder ") {
		phrase = ui.Capital(phrase)
	}
	return phrase + "."
}
