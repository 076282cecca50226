package sheet

import (
	"bytes"
	"errors"
	"fmt"
	"iter"

	"github.com/xuri/excelize/v2"
)

// maxUnzipped stops a small file that unpacks to a huge one.
const maxUnzipped = 256 << 20

var errWorkbook = errors.New("the file is a ZIP archive, but no .xlsx workbook that can be read, or it unpacks to more than 256 MiB. Save it as CSV")

func readWorkbook(data []byte, use func([]Table) error) error {
	// Raw values give dates as numbers, whatever form and country the cells show them in.
	book, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{RawCellValue: true, UnzipSizeLimit: maxUnzipped})
	if err != nil {
		return errWorkbook
	}
	defer book.Close()
	properties, err := book.GetWorkbookProps()
	if err != nil {
		return errWorkbook
	}
	var tables []Table
	for _, name := range book.GetSheetList() {
		if visible, _ := book.GetSheetVisible(name); visible {
			tables = append(tables, Table{Sheet: name, From1904: properties.Date1904 != nil && *properties.Date1904, Rows: rowsOf(book, name)})
		}
	}
	if tables == nil {
		return errWorkbook
	}
	return use(tables)
}

func rowsOf(book *excelize.File, sheet string) iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		rows, err := book.Rows(sheet)
		if err != nil {
			yield(Row{}, errWorkbook)
			return
		}
		defer rows.Close()
		for line := 1; rows.Next(); line++ {
			cells, err := rows.Columns(excelize.Options{RawCellValue: true})
			if err != nil {
				yield(Row{}, fmt.Errorf("line %d of the workbook is damaged", line))
				return
			}
			if row, filled := newRow(line, cells); filled && !yield(row, nil) {
				return
			}
		}
		if rows.Error() != nil {
			yield(Row{}, errWorkbook)
		}
	}
}
