package modelfile

import (
	"reflect"
	"slices"
	"strconv"
	"strings"
)

// lineWidth is the length past which a map or list is spread over several lines.
const lineWidth = 120

// blockElement appends "- value" at an indentation.
func (e encoder) blockElement(b []byte, v reflect.Value, indent int) []byte {
	start := len(b)
	b = e.inline(append(appendIndent(b, indent), "- "...), v)
	if len(b)-start <= lineWidth {
		return append(b, '\n')
	}
	entries := e.spreadable(e.simplify(v))
	if len(entries) == 0 {
		return append(b, '\n')
	}
	b = b[:start]
	for _, entry := range entries {
		b = e.blockEntry(b, entry, indent+2)
	}
	b[start+indent] = '-'
	return b
}

// blockEntry appends "key: value" at an indentation.
func (e encoder) blockEntry(b []byte, entry entry, indent int) []byte {
	start, v := len(b), entry.value
	b = append(e.text(appendIndent(b, indent), entry.name), ':')
	if v.Kind() == reflect.String && suitsLiteral(v.String()) {
		b = append(b, " |-\n"...)
		for line := range strings.SplitSeq(v.String(), "\n") {
			if line != "" {
				b = append(appendIndent(b, indent+2), line...)
			}
			b = append(b, '\n')
		}
		return b
	}
	afterKey := len(b)
	if b = e.inline(append(b, ' '), v); len(b)-start <= lineWidth {
		return append(b, '\n')
	}
	if v.Kind() == reflect.Slice && v.Len() > 0 {
		b = append(b[:afterKey], '\n')
		for i := range v.Len() {
			b = e.blockElement(b, v.Index(i), indent+2)
		}
		return b
	}
	entries := e.spreadable(v)
	if len(entries) > 0 {
		b = b[:afterKey]
	}
	b = append(b, '\n')
	for _, inner := range entries {
		b = e.blockEntry(b, inner, indent+2)
	}
	return b
}

// spreadable returns the entries of a value that can have a line for each.
func (e encoder) spreadable(v reflect.Value) []entry {
	if v.Kind() != reflect.Struct && v.Kind() != reflect.Map {
		return nil
	}
	entries := e.entries(v)
	if slices.ContainsFunc(entries, func(entry entry) bool { return len(entry.name) > maxSimpleKey }) {
		return nil
	}
	return entries
}

// suitsLiteral reports whether s has several lines and survives being written
// as they are, even through an editor that trims them.
func suitsLiteral(s string) bool {
	return strings.Contains(s, "\n") && s == strings.TrimSpace(s) && !strings.Contains(s, " \n") &&
		!strings.ContainsFunc(s, func(r rune) bool { return r != '\n' && !strconv.IsPrint(r) })
}

func appendIndent(b []byte, indent int) []byte {
	for range indent {
		b = append(b, ' ')
	}
	return b
}
