package sheet

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"iter"
	"regexp"
	"slices"

	"github.com/xuri/excelize/v2"
)

// maxUnzipped stops a small file that unpacks to a huge one.
const maxUnzipped = 256 << 20

var errWorkbook = errors.New("the file is a ZIP archive, but no .xlsx workbook that can be read, " +
	"or it unpacks to more than 256 MiB. Save it as CSV")

func readWorkbook(data []byte, use func(Document) error) error {
	// Raw values give dates as numbers, whatever form and country the cells show them in.
	options := excelize.Options{RawCellValue: true, UnzipSizeLimit: maxUnzipped}
	book, err := excelize.OpenReader(bytes.NewReader(data), options)
	if err != nil {
		return errWorkbook
	}
	defer book.Close()
	document, err := describe(book, data)
	if err != nil || document.Tables == nil {
		return errWorkbook
	}
	return use(document)
}

// describe makes a table of each visible sheet. data is the file that book was opened from.
func describe(book *excelize.File, data []byte) (document Document, _ error) {
	properties, err := book.GetWorkbookProps()
	if err != nil {
		return document, err
	}
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return document, err
	}
	parts, err := sheetParts(archive)
	if err != nil {
		return document, err
	}

	from1904 := properties.Date1904 != nil && *properties.Date1904
	for _, name := range book.GetSheetList() {
		if visible, _ := book.GetSheetVisible(name); !visible {
			document.HiddenSheets = append(document.HiddenSheets, name)
			continue
		}
		found, err := scanSheet(archive, parts[name])
		if err != nil {
			return document, err
		}
		document.Tables = append(document.Tables, Table{
			Sheet:         name,
			From1904:      from1904,
			HiddenColumns: found.hiddenColumns,
			DateColumns:   dateColumns(book, found.styles),
			Rows:          rowsOf(book, name, found),
		})
	}
	return document, nil
}

// customDateFormat matches a number format that has a year, a month's name, or a day beside a month.
var customDateFormat = regexp.MustCompile(`(?i)yy|mmm|d[-/. ]+m|m[-/. ]+d`)

// builtInDateFormats are the ids of the number formats for dates (ECMA-376 part 1, 18.8.30).
var builtInDateFormats = []int{14, 15, 16, 17, 22}

// dateColumns returns the columns in which some number is shown as a date.
func dateColumns(book *excelize.File, used map[columnStyle]bool) map[int]bool {
	columns := map[int]bool{}
	for use := range used {
		if style, err := book.GetStyle(use.style); err == nil && showsDate(style) {
			columns[use.column] = true
		}
	}
	return columns
}

func showsDate(style *excelize.Style) bool {
	if style.CustomNumFmt != nil {
		return customDateFormat.MatchString(*style.CustomNumFmt)
	}
	return slices.Contains(builtInDateFormats, style.NumFmt)
}

// rowsOf streams a sheet's rows, and adds to each what the markup says about it.
func rowsOf(book *excelize.File, sheet string, found *markup) iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		rows, err := book.Rows(sheet)
		if err != nil {
			yield(Row{}, errWorkbook)
			return
		}
		defer rows.Close()
		merged := mergedCells{}
		for line := 1; rows.Next(); line++ {
			cells, err := rows.Columns(excelize.Options{RawCellValue: true})
			if err != nil {
				yield(Row{}, fmt.Errorf("line %d of the workbook is damaged", line))
				return
			}
			cells = merged.fill(line, cells, found.merges[line])
			row, filled := newRow(line, cells)
			row.Hidden = found.hiddenRows[line]
			row.Uncalculated = found.uncalculated[line]
			if !filled && row.Uncalculated == nil {
				continue
			}
			if !yield(row, nil) {
				return
			}
		}
		if rows.Error() != nil {
			yield(Row{}, errWorkbook)
		}
	}
}

// mergedCells holds, by column, the cells that reach down into the next rows.
type mergedCells map[int]mergedCell

type mergedCell struct {
	text     string
	lastLine int
}

// fill gives a row the text that it shows: a workbook stores a merged cell in its first row only.
// starting are the merged cells that begin in this row.
func (m mergedCells) fill(line int, cells []string, starting []merge) []string {
	for column, above := range m {
		if line > above.lastLine {
			delete(m, column)
			continue
		}
		for len(cells) <= column {
			cells = append(cells, "")
		}
		cells[column] = above.text
	}
	for _, start := range starting {
		if start.column < len(cells) {
			m[start.column] = mergedCell{text: cells[start.column], lastLine: start.lastLine}
		}
	}
	return cells
}
