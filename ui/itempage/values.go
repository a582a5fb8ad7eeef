package itempage

import (
	"net/url"
	"strings"

	"github.com/rolewright/rolewright/internal/valuetext"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/ui"
)

const valuesHint = ` Numbers, true, false, [lists] and {objects} are read as in JSON; write "42" in quotes to keep it as text.`

// namedValues is free-form data, typed as "name = value" on each line.
func namedValues(place *model.Values, f ui.Field) field {
	f.Mono, f.Rows = true, 2
	area := parsed(place, f, valuetext.Format, valuetext.Parse).tall()
	area.prefill = func(values url.Values, given []string) {
		text := strings.Join(given, "\n")
		if read, err := valuetext.Parse(text); err == nil {
			text = valuetext.Format(read)
		}
		values.Set(f.Name, text)
	}
	return area
}

func valueLines(values model.Values) []string { return ui.Lines(valuetext.Format(values)) }
