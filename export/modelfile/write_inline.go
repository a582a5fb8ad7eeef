package modelfile

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf16"

	"github.com/rolewright/rolewright/model"
)

// entry is a field of a struct or an entry of a map, on its way out.
type entry struct {
	name  string
	value reflect.Value
}

// maxSimpleKey is the length up to which a key, however it is escaped, stays
// within the 1,024 characters that YAML allows one without a leading "?".
const maxSimpleKey = 100

// simplify follows pointers and interfaces, and turns the model's own scalar
// types into plain ones. The result is invalid for a null.
func (e encoder) simplify(v reflect.Value) reflect.Value {
	for v.Kind() == reflect.Pointer || v.Kind() == reflect.Interface {
		v = v.Elem()
	}
	if !v.IsValid() {
		return v
	}
	switch v.Type() {
	case reflect.TypeFor[time.Time]():
		return reflect.ValueOf(e.timeText(v.Interface().(time.Time)))
	case reflect.TypeFor[model.Duration]():
		return reflect.ValueOf(v.Interface().(model.Duration).String())
	case reflect.TypeFor[model.Depth]():
		if depth := model.Depth(v.Int()); depth == model.Unlimited {
			return reflect.ValueOf(depth.String())
		}
	}
	return v
}

// timeText shows the policy's wall clock, with the offset that keeps the instant
// exact in any zone. UTC serves where RFC 3339 cannot write the local time.
func (e encoder) timeText(t time.Time) string {
	local := t.In(e.zone)
	if _, offset := local.Zone(); offset%60 != 0 || local.Year() < 1900 || local.Year() > 9999 {
		local = t.UTC()
	}
	return local.Format(time.RFC3339)
}

// entries lists what is written of a struct or a map, in order.
func (e encoder) entries(v reflect.Value) []entry {
	if v.Kind() == reflect.Map {
		values := v.Convert(reflect.TypeFor[model.Values]()).Interface().(model.Values)
		entries := make([]entry, 0, len(values))
		for _, name := range slices.Sorted(maps.Keys(values)) {
			entries = append(entries, entry{name, e.simplify(reflect.ValueOf(values[name]))})
		}
		return entries
	}
	keys := keysOf(v.Type())
	entries := make([]entry, 0, len(keys))
	for _, k := range keys {
		if field := v.FieldByIndex(k.index); !k.optional || !field.IsZero() || statedWhenEmpty(v, k.name) {
			entries = append(entries, entry{k.name, e.simplify(field)})
		}
	}
	return entries
}

// inline appends a value on one line: as JSON, or in YAML's flow style.
func (e encoder) inline(b []byte, v reflect.Value) []byte {
	switch v = e.simplify(v); v.Kind() {
	case reflect.String:
		return e.text(b, v.String())
	case reflect.Bool:
		return strconv.AppendBool(b, v.Bool())
	case reflect.Int, reflect.Int64:
		return strconv.AppendInt(b, v.Int(), 10)
	case reflect.Float64:
		return strconv.AppendFloat(b, v.Float(), 'g', -1, 64)
	case reflect.Slice:
		b = append(b, '[')
		for i := range v.Len() {
			if i > 0 {
				b = append(b, ", "...)
			}
			b = e.inline(b, v.Index(i))
		}
		return append(b, ']')
	case reflect.Struct, reflect.Map:
		b = append(b, '{')
		for i, entry := range e.entries(v) {
			if i > 0 {
				b = append(b, ", "...)
			}
			if len(entry.name) > maxSimpleKey && !e.json {
				b = append(b, "? "...)
			}
			b = e.inline(append(e.text(b, entry.name), ": "...), entry.value)
		}
		return append(b, '}')
	case reflect.Invalid:
		return append(b, "null"...)
	}
	panic("modelfile: no way to write a " + v.Type().String())
}

func (e encoder) text(b []byte, s string) []byte {
	switch {
	case e.json:
		return appendJSONString(b, s)
	case needsNoQuotes(s):
		return append(b, s...)
	case strings.ContainsAny(s, `"\`) && !strings.ContainsFunc(s, func(r rune) bool { return r == '\'' || !strconv.IsPrint(r) }):
		return append(append(append(b, '\''), s...), '\'')
	}
	return strconv.AppendQuote(b, s) // Go's escapes are all YAML's too
}

// yamlWords are not text to every YAML reader.
var yamlWords = []string{"y", "n", "yes", "no", "on", "off", "true", "false", "null"}

func needsNoQuotes(s string) bool {
	for at, r := range s {
		if !unicode.IsLetter(r) && (at == 0 || !unicode.IsDigit(r) && !strings.ContainsRune(" _-./@()", r)) {
			return false
		}
	}
	return s != "" && s[len(s)-1] != ' ' && !slices.ContainsFunc(yamlWords, func(word string) bool { return strings.EqualFold(s, word) })
}

// appendJSONString escapes what cannot be seen, and leaves <, > and & readable.
func appendJSONString(b []byte, s string) []byte {
	b = append(b, '"')
	for _, r := range s {
		switch {
		case r == '"' || r == '\\':
			b = append(b, '\\', byte(r))
		case r == '\n':
			b = append(b, `\n`...)
		case strconv.IsPrint(r):
			b = append(b, string(r)...)
		default:
			for _, unit := range utf16.AppendRune(nil, r) {
				b = fmt.Appendf(b, `\u%04x`, unit)
			}
		}
	}
	return append(b, '"')
}
