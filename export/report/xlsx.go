package report

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf16"

	"github.com/xuri/excelize/v2"
)

const (
	// textFormat is Excel's built-in "@", under which a cell stays text even when it is edited.
	textFormat  = 49
	columnWidth = 26
	// titleLength leaves room for a number within the 31 characters of a sheet's name.
	titleLength = 24
	cutMark     = "… [cut short; the CSV has it whole]"
)

// WriteXLSX writes the table as a workbook in which every cell is text. Rows
// past a sheet's limit go on further sheets, and a cell past its limit is cut
// short and says so.
func (t Table) WriteXLSX(w io.Writer) error { return t.writeXLSX(w, excelize.TotalRows) }

func (t Table) writeXLSX(w io.Writer, sheetRows int) (err error) {
	book := &workbook{table: t, file: excelize.NewFile(), sheetRows: sheetRows}
	defer func() { err = errors.Join(err, book.file.Close()) }()
	if book.plain, err = book.file.NewStyle(&excelize.Style{NumFmt: textFormat, Alignment: &excelize.Alignment{Vertical: "top", WrapText: true}}); err != nil {
		return err
	}
	if book.bold, err = book.file.NewStyle(&excelize.Style{NumFmt: textFormat, Font: &excelize.Font{Bold: true}}); err != nil {
		return err
	}
	if err := book.startSheet(); err != nil {
		return err
	}
	if err := t.eachRow(book.add); err != nil {
		return err
	}
	if err := book.sheet.Flush(); err != nil {
		return err
	}
	return book.file.Write(w)
}

type workbook struct {
	table       Table
	file        *excelize.File
	plain, bold int
	sheetRows   int

	sheet        *excelize.StreamWriter
	sheets, rows int
}

func (b *workbook) startSheet() (err error) {
	name := sheetName(b.table.Title)
	if b.sheets++; b.sheets == 1 {
		err = b.file.SetSheetName(b.file.GetSheetName(0), name)
	} else {
		name = fmt.Sprintf("%s %d", name, b.sheets)
		_, err = b.file.NewSheet(name)
	}
	if err != nil {
		return err
	}
	if b.sheet, err = b.file.NewStreamWriter(name); err != nil {
		return err
	}
	if err := b.sheet.SetPanes(&excelize.Panes{Freeze: true, YSplit: 1, TopLeftCell: "A2", ActivePane: "bottomLeft"}); err != nil {
		return err
	}
	if err := b.sheet.SetColWidth(1, max(1, len(b.table.Columns)), columnWidth); err != nil {
		return err
	}
	b.rows = 0
	return b.write(b.table.Columns, b.bold)
}

func (b *workbook) add(row []string) error {
	if b.rows == b.sheetRows {
		if err := b.sheet.Flush(); err != nil {
			return err
		}
		if err := b.startSheet(); err != nil {
			return err
		}
	}
	return b.write(row, b.plain)
}

func (b *workbook) write(row []string, style int) error {
	cells := make([]any, len(row))
	for i, text := range row {
		if text != "" {
			cells[i] = excelize.Cell{StyleID: style, Value: fitted(text)}
		}
	}
	b.rows++
	return b.sheet.SetRow(fmt.Sprintf("A%d", b.rows), cells)
}

// fitted cuts a text to what a cell holds, which Excel counts in UTF-16 units.
func fitted(text string) string {
	units, cut := 0, 0
	for i, r := range text {
		if units <= excelize.TotalCellChars-len(cutMark) {
			cut = i
		}
		if units += utf16.RuneLen(r); units > excelize.TotalCellChars {
			return text[:cut] + cutMark
		}
	}
	return text
}

func sheetName(title string) string {
	words := strings.FieldsFunc(title, func(r rune) bool { return r <= ' ' || r > 0xFFFF || strings.ContainsRune(`:\/?*[]'`, r) })
	name := []rune(cmp.Or(strings.Join(words, " "), "Report"))
	return strings.TrimSpace(string(name[:min(len(name), titleLength)]))
}
