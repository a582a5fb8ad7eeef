package itempage

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"unicode"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/ui"
)

const valuesHint = " Numbers, true, false, [lists] and {objects} are read as in JSON; put \"007\" or \"true\" in quotes to keep it as text."

// namedValues is free-form data, typed as "name: value" on each line.
func namedValues(place *model.Values, f ui.Field) field {
	f.Mono, f.Rows = true, 2
	format := func(values model.Values) string { return strings.Join(valueLines(values), "\n") }
	area := parsed(place, f, format, parseValues).tall()
	area.prefill = func(values url.Values, given []string) {
		text := strings.Join(given, "\n")
		if read, err := parseValues(text); err == nil {
			text = format(read)
		}
		values.Set(f.Name, text)
	}
	return area
}

// valueLines writes values so that parseValues gives them back, quoting only where it must.
func valueLines(values model.Values) (lines []string) {
	for _, name := range slices.Sorted(maps.Keys(values)) {
		text, isText := values[name].(string)
		if !isText || !standsBare(text) || json.Valid([]byte(text)) {
			text = jsonText(values[name])
		}
		if !standsBare(name) || strings.ContainsAny(name, ":=") {
			name = jsonText(name)
		}
		lines = append(lines, name+": "+text)
	}
	return lines
}

func standsBare(text string) bool {
	return text != "" && text == strings.TrimSpace(text) && !opensJSON(text) && !strings.ContainsFunc(text, unicode.IsControl)
}

func opensJSON(text string) bool { return strings.IndexAny(text, `"[{`) == 0 }

func jsonText(value any) string {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false) // the page escapes
	_ = encoder.Encode(value)    // plain values always encode
	return strings.TrimSpace(text.String())
}

// parseValues reads "name: value" or "name = value" lines, or one JSON object.
func parseValues(text string) (values model.Values, err error) {
	if text = strings.TrimSpace(text); strings.HasPrefix(text, "{") {
		if err := json.Unmarshal([]byte(text), &values); err != nil {
			return nil, fmt.Errorf("this starts like a JSON object, but is not one: %w", err)
		}
		return values, nil
	}
	values = model.Values{}
	for i, line := range strings.Split(text, "\n") {
		if line = strings.TrimSpace(line); line == "" {
			continue
		}
		name, value, err := parseValueLine(line)
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", i+1, err)
		}
		if _, taken := values[name]; taken {
			return nil, fmt.Errorf("line %d: %q is given twice; for several values write a list, such as [\"a\", \"b\"]", i+1, name)
		}
		values[name] = value
	}
	return values.Plain(), nil
}

func parseValueLine(line string) (name string, value any, err error) {
	end := strings.IndexAny(line, ":=")
	if decoder := json.NewDecoder(strings.NewReader(line)); line[0] == '"' && decoder.Decode(&name) == nil {
		end = int(decoder.InputOffset())
	} else if end > 0 {
		name = strings.TrimSpace(line[:end])
	}
	rest := strings.TrimSpace(line[max(end, 0):])
	if name == "" || strings.IndexAny(rest, ":=") != 0 {
		return "", nil, errors.New("write a name, a colon and a value, such as floor: 3")
	}
	switch text := strings.TrimSpace(rest[1:]); {
	case text == "" || text == "null":
		return "", nil, fmt.Errorf("%q has no value; remove the line, or write \"\" for an empty text", name)
	case json.Valid([]byte(text)):
		var wrapped model.Values
		err := json.Unmarshal([]byte(`{"value":`+text+`}`), &wrapped)
		return name, wrapped["value"], err
	case opensJSON(text):
		return "", nil, fmt.Errorf("the value of %q starts like JSON, but is not; write a list as [\"a\", \"b\"], and put text in double quotes", name)
	default:
		return name, text, nil
	}
}
