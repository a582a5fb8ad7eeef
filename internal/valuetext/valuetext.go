// Package valuetext reads and writes free-form values as people type them in a
// form: one "name = value" on each line.
package valuetext

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/rolewright/rolewright/model"
)

// Parse reads lines of "name = value", or one JSON object. A value that is JSON
// is read as that, and any other is text.
func Parse(text string) (model.Values, error) {
	values := model.Values{}
	if strings.HasPrefix(strings.TrimSpace(text), "{") {
		if err := json.Unmarshal([]byte(text), &values); err != nil {
			return nil, fmt.Errorf("this starts like a JSON object, but is not one: %w", err)
		}
		return values, nil
	}
	for i, line := range strings.Split(text, "\n") {
		if line = strings.TrimSpace(line); line == "" {
			continue
		}
		name, value, err := parseLine(line)
		if _, taken := values[name]; err == nil && taken {
			err = fmt.Errorf("%s is given twice", name)
		}
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", i+1, err)
		}
		values[name] = value
	}
	return values.Plain(), nil
}

func parseLine(line string) (name string, value any, err error) {
	var quoted string
	if decoder := json.NewDecoder(strings.NewReader(line)); line[0] == '"' && decoder.Decode(&quoted) == nil {
		line = line[decoder.InputOffset():]
	}
	name, text, found := strings.Cut(line, "=")
	name, text = strings.TrimSpace(name), strings.TrimSpace(text)
	if !found || (name == "") == (quoted == "") {
		return "", nil, errors.New("write a name, an equals sign and a value")
	}
	value, err = parseValue(text)
	return name + quoted, value, err
}

func parseValue(text string) (any, error) {
	if json.Valid([]byte(text)) {
		var holder model.Values
		err := json.Unmarshal([]byte(`{"value":`+text+`}`), &holder)
		return holder["value"], err
	}
	if strings.IndexAny(text, `"[{`) == 0 {
		return nil, fmt.Errorf(`%.60s is not valid JSON; write a list as ["a", "b"], and close every quote`, text)
	}
	return text, nil
}

// Format writes plain values so that Parse gives them back.
func Format(values model.Values) string {
	var lines []string
	for _, name := range slices.Sorted(maps.Keys(values)) {
		nameText := name
		if !isBare(name) || strings.Contains(name, "=") {
			nameText = encode(name)
		}
		text, isText := values[name].(string)
		if !isText || !isBare(text) || json.Valid([]byte(text)) {
			text = encode(values[name])
		}
		lines = append(lines, nameText+" = "+text)
	}
	return strings.Join(lines, "\n")
}

// isBare reports whether a text survives without quotes.
func isBare(text string) bool {
	return text != "" && text == strings.TrimSpace(text) && strings.IndexAny(text, `"[{`) != 0 && !strings.ContainsFunc(text, unicode.IsControl)
}

func encode(value any) string {
	var b bytes.Buffer
	encoder := json.NewEncoder(&b)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(value) // a plain value always encodes
	return strings.TrimSuffix(b.String(), "\n")
}
