package report

import (
	"bytes"
	"encoding/csv"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/xuri/excelize/v2"
)

var awkward = []string{"<script>alert(1)</script>", "=1+1", "\t@SUM(A1)", "two\nlines", "007", "R&D <EU>", "Prüfer", "_x0041_"}

func opened(t *testing.T, table Table, sheetRows int) *excelize.File {
	t.Helper()
	var file bytes.Buffer
	if err := table.writeXLSX(&file, sheetRows); err != nil {
		t.Fatal(err)
	}
	book, err := excelize.OpenReader(&file)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = book.Close() })
	return book
}

func TestCSVKeepsValuesAsText(t *testing.T) {
	var file bytes.Buffer
	if err := (Table{Columns: awkward, Rows: [][]string{awkward}}).WriteCSV(&file); err != nil {
		t.Fatal(err)
	}
	want := slices.Clone(awkward)
	want[1], want[2] = "'=1+1", "'\t@SUM(A1)"
	rows, err := csv.NewReader(&file).ReadAll()
	if err != nil || len(rows) != 2 || !slices.Equal(rows[0], want) || !slices.Equal(rows[1], want) {
		t.Errorf("got %q, %v", rows, err)
	}
}

func TestXLSXKeepsValuesAsText(t *testing.T) {
	book := opened(t, Table{Title: "a/b [c]", Columns: awkward, Rows: [][]string{awkward}}, 10)
	rows, err := book.GetRows("a b c")
	if err != nil || len(rows) != 2 || !slices.Equal(rows[0], awkward) || !slices.Equal(rows[1], awkward) {
		t.Fatalf("got %q, %v", rows, err)
	}
	for i := range awkward {
		cell, _ := excelize.CoordinatesToCellName(i+1, 2)
		formula, _ := book.GetCellFormula("a b c", cell)
		if kind, _ := book.GetCellType("a b c", cell); kind != excelize.CellTypeInlineString || formula != "" {
			t.Errorf("%s has the type %v and the formula %q", cell, kind, formula)
		}
	}
	if panes, err := book.GetPanes("a b c"); err != nil || !panes.Freeze || panes.YSplit != 1 {
		t.Errorf("the header is not frozen: %+v, %v", panes, err)
	}
}

func TestXLSXPastItsLimits(t *testing.T) {
	full := strings.Repeat("x", excelize.TotalCellChars)
	book := opened(t, Table{Columns: []string{"n"}, Rows: [][]string{{full}, {strings.Repeat("😀", 20_000)}, {"third"}}}, 3)
	first, _ := book.GetRows("Report")
	if len(first) != 3 || first[1][0] != full {
		t.Fatalf("the first sheet has %d rows, or cut a cell that fits", len(first))
	}
	if cut := first[2][0]; !strings.HasSuffix(cut, "😀"+cutMark) || len(utf16.Encode([]rune(cut))) > excelize.TotalCellChars {
		t.Errorf("the long cell ends in %q", cut[len(cut)-60:])
	}
	if second, _ := book.GetRows("Report 2"); len(second) != 2 || second[0][0] != "n" || second[1][0] != "third" {
		t.Errorf("the second sheet holds %q", second)
	}
}

func TestAFailingStreamFailsTheFile(t *testing.T) {
	broken := errors.New("broken")
	table := Table{Columns: []string{"n"}, Stream: func(yield func([]string, error) bool) { _ = yield([]string{"1"}, nil) && yield(nil, broken) }}
	for _, write := range []func(io.Writer) error{table.WriteCSV, table.WriteXLSX} {
		if err := write(io.Discard); !errors.Is(err, broken) {
			t.Errorf("got %v", err)
		}
	}
}
