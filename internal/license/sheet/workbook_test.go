package sheet

import (
	"errors"
	"maps"
	"slices"
	"testing"

	"github.com/xuri/excelize/v2"
)

const firstSheet = "Sheet1"

// workbook is what a saved workbook reads as: the document, its first table, and that table's rows.
type workbook struct {
	Document
	Table
	rows []Row
}

// saveAndRead fills the first sheet with cells, lets change do more, and reads the file that comes of it.
func saveAndRead(t *testing.T, cells [][]any, change func(*excelize.File) error) (read workbook) {
	t.Helper()
	book := excelize.NewFile()
	defer book.Close()
	for i, row := range cells {
		start, _ := excelize.CoordinatesToCellName(1, i+1)
		if err := book.SetSheetRow(firstSheet, start, &row); err != nil {
			t.Fatal(err)
		}
	}
	if err := change(book); err != nil {
		t.Fatal(err)
	}
	file, err := book.WriteToBuffer()
	if err != nil {
		t.Fatal(err)
	}

	err = Read(file.Bytes(), func(document Document) (err error) {
		read.Document = document
		read.Table = document.Tables[0]
		read.rows, err = rowsIn(read.Table)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return read
}

func expectColumns(t *testing.T, what string, columns map[int]bool, want ...int) {
	t.Helper()
	if got := slices.Sorted(maps.Keys(columns)); !slices.Equal(got, want) {
		t.Errorf("the %s columns are %v, want %v", what, got, want)
	}
}

func TestHiddenRowsAndColumnsAreReadAndMarked(t *testing.T) {
	read := saveAndRead(t, [][]any{{"a", "b", "c", "d"}, {}, {"e"}, {"f"}}, func(book *excelize.File) error {
		return errors.Join(book.SetColVisible(firstSheet, "B:C", false), book.SetRowVisible(firstSheet, 3, false))
	})
	if got, want := show(read.rows), "1[a|b|c|d] 3[e] 4[f]"; got != want {
		t.Fatalf("got %s, want %s", got, want)
	}
	expectColumns(t, "hidden", read.HiddenColumns, 1, 2)
	for _, row := range read.rows {
		if want := row.Line == 3; row.Hidden != want {
			t.Errorf("line %d is hidden: %t, want %t", row.Line, row.Hidden, want)
		}
	}
}

func TestHiddenSheetIsNamedButNotRead(t *testing.T) {
	read := saveAndRead(t, [][]any{{"a"}}, func(book *excelize.File) error {
		if _, err := book.NewSheet("Old"); err != nil {
			return err
		}
		return book.SetSheetVisible("Old", false)
	})
	if len(read.Tables) != 1 || read.Sheet != firstSheet {
		t.Errorf("got %d tables, starting with %q; want only %q", len(read.Tables), read.Sheet, firstSheet)
	}
	if want := []string{"Old"}; !slices.Equal(read.HiddenSheets, want) {
		t.Errorf("the hidden sheets are %q, want %q", read.HiddenSheets, want)
	}
}

func TestMergedCellIsInEachRowThatItSpans(t *testing.T) {
	read := saveAndRead(t, [][]any{{"a", "left"}, {"b"}, {"c"}}, func(book *excelize.File) error {
		return book.MergeCell(firstSheet, "B1", "B2")
	})
	if got, want := show(read.rows), "1[a|left] 2[b|left] 3[c]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestFormulaWithoutItsResultIsNotTakenForAnEmptyCell(t *testing.T) {
	read := saveAndRead(t, [][]any{{"a"}}, func(book *excelize.File) error {
		return book.SetCellFormula(firstSheet, "B2", "TODAY()+30")
	})
	if len(read.rows) != 2 {
		t.Fatalf("got %s, want a second row for the formula", show(read.rows))
	}
	if got, want := read.rows[1].Uncalculated, []int{1}; !slices.Equal(got, want) {
		t.Errorf("the uncalculated columns are %v, want %v", got, want)
	}
}

func TestDatesReadAsNumbersAndTheirColumnsAreMarked(t *testing.T) {
	const (
		builtInDate    = 14
		builtInDecimal = 2
	)
	read := saveAndRead(t, [][]any{{46418, 46418, 46418, "text"}}, func(book *excelize.File) error {
		for cell, format := range map[string]excelize.Style{
			"A1": {NumFmt: builtInDate},
			"B1": {NumFmt: builtInDecimal},
			"C1": {CustomNumFmt: new("dd.mm.yyyy")},
			"D1": {NumFmt: builtInDate},
		} {
			style, err := book.NewStyle(&format)
			if err != nil {
				return err
			}
			if err := book.SetCellStyle(firstSheet, cell, cell, style); err != nil {
				return err
			}
		}
		return book.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: new(true)})
	})
	if got, want := show(read.rows), "1[46418|46418|46418|text]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	expectColumns(t, "date", read.DateColumns, 0, 2)
	if !read.From1904 {
		t.Error("its dates count from 1900, want from 1904")
	}
}
