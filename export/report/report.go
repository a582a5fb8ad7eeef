// Package report writes findings about a model for people and scripts. It is
// not a stable API; the formats that it writes are.
package report

import (
	"encoding/csv"
	"io"
	"iter"
	"strings"
)

// Table is a report as rows of text.
type Table struct {
	// Title names the sheet of a workbook.
	Title   string
	Columns []string
	Rows    [][]string
	// Stream, if set, yields further rows, which need not fit in memory. An error ends the writing.
	Stream iter.Seq2[[]string, error]
}

// eachRow calls use on the rows below the header, up to the first error.
func (t Table) eachRow(use func([]string) error) error {
	for _, row := range t.Rows {
		if err := use(row); err != nil {
			return err
		}
	}
	if t.Stream == nil {
		return nil
	}
	for row, err := range t.Stream {
		if err == nil {
			err = use(row)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// WriteCSV writes the table so that a spreadsheet takes every cell as text.
func (t Table) WriteCSV(w io.Writer) error {
	out := csv.NewWriter(w)
	var cells []string
	write := func(row []string) error {
		cells = cells[:0]
		for _, cell := range row {
			cells = append(cells, inert(cell))
		}
		return out.Write(cells)
	}
	if err := write(t.Columns); err != nil {
		return err
	}
	if err := t.eachRow(write); err != nil {
		return err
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
