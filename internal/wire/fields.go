// Package wire reads the queries and JSON bodies of the admin API into structs,
// strictly and with errors for people, and writes its answers.
package wire

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/model"
)

// Field is a member of a JSON object, or a query parameter.
type Field struct {
	reflect.StructField
	// Key is the name in its json tag.
	Key string
	// Optional is set by omitempty or omitzero.
	Optional bool
}

// Fields lists a struct's members as JSON has them, those of embedded structs included.
func Fields(t reflect.Type) []Field {
	var fields []Field
	for i := range t.NumField() {
		f := t.Field(i)
		key, options, _ := strings.Cut(f.Tag.Get("json"), ",")
		switch {
		case key == "-":
		case f.Anonymous && key == "":
			inner := f.Type
			if inner.Kind() == reflect.Pointer {
				inner = inner.Elem()
			}
			for _, embedded := range Fields(inner) {
				embedded.Index = append([]int{i}, embedded.Index...)
				embedded.Optional = embedded.Optional || inner != f.Type
				fields = append(fields, embedded)
			}
		case f.IsExported():
			if key == "" {
				key = f.Name
			}
			fields = append(fields, Field{f, key, strings.Contains(options, "omit")})
		}
	}
	// Of two with one name, the less deeply embedded counts.
	all := slices.Clone(fields)
	return slices.DeleteFunc(fields, func(f Field) bool {
		return slices.ContainsFunc(all, func(other Field) bool { return other.Key == f.Key && len(other.Index) < len(f.Index) })
	})
}

// Choices lists the values that its enum tag allows, or nil.
func (f Field) Choices() []string {
	if list := f.Tag.Get("enum"); list != "" {
		return strings.Split(list, ",")
	}
	return nil
}

func (f Field) checkChoice(path, value string) error {
	if choices := f.Choices(); choices != nil && value != "" && !slices.Contains(choices, value) {
		return model.Invalidf(path, "%s is %s, not %q", path, phrase.Or(choices), value)
	}
	return nil
}

// EndsPeriod reports whether a bare date under this name includes its whole day.
func EndsPeriod(key string) bool {
	return slices.Contains([]string{"until", "end", "to", "deadline", "expires", "expires_at"}, key)
}

func parseTime(key, text string, zone *time.Location) (time.Time, error) {
	if strings.TrimSpace(text) == "" { // a script's unset variable must not give a role for ever
		return time.Time{}, fmt.Errorf("%s is blank; give a time, or leave it out", key)
	} else if EndsPeriod(key) {
		return model.ParseEnd(text, zone)
	}
	return model.ParseTime(text, zone)
}

func unknown(noun, path, key string, fields []Field) error {
	known := make([]string, len(fields))
	for i, f := range fields {
		known[i] = f.Key
	}
	advice := phrase.DidYouMean(key, known)
	if len(known) == 0 {
		advice = "; this takes none"
	} else if advice == "" {
		advice = "; use " + phrase.Or(known)
	}
	return model.Invalidf(path, "there is no %s %q%s", noun, path, advice)
}
