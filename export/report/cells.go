package report

import (
	"iter"
	"strings"
	"time"
)

// tableOf streams rows as the cells that a function makes of them.
func tableOf[Row any](title string, columns []string, rows iter.Seq2[Row, error], cells func(Row) []string) Table {
	return Table{Title: title, Columns: columns, Stream: func(yield func([]string, error) bool) {
		for row, err := range rows {
			if !yield(cells(row), err) {
				return
			}
		}
	}}
}

// each converts a list. The result is never nil, so JSON has it as a list.
func each[From, To any](all []From, convert func(From) To) []To {
	converted := make([]To, len(all))
	for i, one := range all {
		converted[i] = convert(one)
	}
	return converted
}

func listCell(texts []string) string { return strings.Join(texts, " | ") }

func pathsCell(paths [][]string) string {
	return listCell(each(paths, func(path []string) string { return strings.Join(path, " > ") }))
}

func flagCell(set bool) string {
	if set {
		return "yes"
	}
	return "no"
}

func timeCell(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format(time.RFC3339)
}
