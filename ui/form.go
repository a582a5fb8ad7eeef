package ui

import (
	"cmp"
	"errors"
	"net/url"
	"strings"

	"github.com/a-h/templ"

	"github.com/rolewright/rolewright/model"
)

// Form is the state of a form: what its fields hold, and why it was refused.
type Form struct {
	Values url.Values
	// Err marks the fields that the problems of a *model.Error name.
	Err error
}

// Field describes one input. Only Name and Label are needed.
type Field struct {
	Name, Label       string
	Hint, Placeholder string
	// ID tells apart fields of one name on a page.
	ID string
	// Type is the input's type, "text" by default. A password is never sent back.
	Type         string
	Autocomplete string
	// Suggest is the address of a type-ahead source.
	Suggest                       string
	Required, Autofocus, ReadOnly bool
	// Mono is for code and DNs.
	Mono bool
	// Rows is the least height of a text area.
	Rows  int
	Attrs templ.Attributes
}

// Option is one choice. Its label defaults to its value.
type Option struct{ Value, Label, Hint string }

// Lines splits the text of a text area into its trimmed lines, without the blank ones.
func Lines(text string) []string {
	var lines []string
	for line := range strings.Lines(text) {
		if line = strings.TrimSpace(line); line != "" {
			lines = append(lines, line)
		}
	}
	return lines
}

// problemsOf returns the words of an error that are meant for people.
func problemsOf(err error) *model.Error {
	if known, ok := errors.AsType[*model.Error](err); ok {
		return known
	}
	return &model.Error{Problems: []model.Problem{{Message: "Something went wrong. The server's log has the details."}}}
}

func (f Form) problem(field Field) string {
	if f.Err == nil {
		return ""
	}
	var messages []string
	for _, problem := range problemsOf(f.Err).Problems {
		if problem.Field == field.Name {
			messages = append(messages, problem.Message)
		}
	}
	return strings.Join(messages, "\n")
}

func (f Field) id() string { return cmp.Or(f.ID, "field-"+f.Name) }

func (f Form) attributes(field Field) templ.Attributes {
	attrs := templ.Attributes{
		"id": field.id(), "name": field.Name,
		"required": field.Required, "autofocus": field.Autofocus && f.Err == nil, "readonly": field.ReadOnly,
	}
	var described []string
	if f.problem(field) != "" {
		attrs["aria-invalid"] = "true"
		described = append(described, field.id()+"-error")
	}
	if field.Hint != "" {
		described = append(described, field.id()+"-hint")
	}
	if field.Mono {
		attrs["class"], attrs["spellcheck"] = "mono", "false"
	}
	for name, value := range map[string]string{
		"aria-describedby": strings.Join(described, " "), "placeholder": field.Placeholder,
		"data-suggest": field.Suggest, "autocomplete": cmp.Or(field.Autocomplete, "off"),
	} {
		if value != "" {
			attrs[name] = value
		}
	}
	for name, value := range field.Attrs {
		attrs[name] = value
	}
	return attrs
}

func (f Form) text(field Field) string {
	if field.Type == "password" || field.Type == "file" {
		return ""
	}
	return f.Values.Get(field.Name)
}

// rows leaves room for what a text area holds and one line more.
func (f Form) rows(field Field) int {
	return max(cmp.Or(field.Rows, 3), min(strings.Count(f.text(field), "\n")+2, 16))
}

func (f Field) suggesting(kind model.Kind) Field {
	f.Suggest = SuggestURL(kind)
	return f
}

func (f Field) ofType(inputType string) Field {
	f.Type = inputType
	return f
}
