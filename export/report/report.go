// Package report writes findings about a model for people and scripts. It is
// not a stable API; the formats that it writes are.
package report

import (
	"encoding/csv"
	"io"
	"strings"
)

// Table is a report as rows of text.
type Table struct {
	Columns []string
	Rows    [][]string
}

// WriteCSV writes the table so that a spreadsheet takes every cell as text.
func (t Table) WriteCSV(w io.Writer) error {
	out := csv.NewWriter(w)
	for _, row := range append([][]string{t.Columns}, t.Rows...) {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = inert(cell)
		}
		if err := out.Write(cells); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

// inert puts an apostrophe before what a spreadsheet would run as a formula.
func inert(cell string) string {
	if trimmed := strings.TrimSpace(cell); trimmed != "" && strings.ContainsRune("=+-@", rune(trimmed[0])) {
		return "'" + cell
	}
	return cell
}
