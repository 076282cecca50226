// Package sheet reads tables as people save them, from delimited text or an Excel workbook, and writes CSV
// that no spreadsheet will run.
package sheet

import (
	"bytes"
	"errors"
	"iter"
	"regexp"
	"strings"
	"unicode"

	"github.com/tollgate-mcp/tollgate/internal/base/textfile"
)

// Row is a row that is not empty. Its cells are trimmed.
type Row struct {
	// Line is the number that an editor or a spreadsheet shows for it.
	Line  int
	Cells []string
	// Hidden is set for a row that a workbook hides or filters out.
	Hidden bool
	// Cleaned lists the cells that had invisible characters at an end.
	Cleaned []int
	// Uncalculated lists the cells that hold a formula without its result. They read as empty.
	Uncalculated []int
}

// Cell returns the text in a column. A row may be shorter than its table is wide.
func (r Row) Cell(column int) string {
	if column >= len(r.Cells) {
		return ""
	}
	return r.Cells[column]
}

// Table is one way to read a file: a workbook's sheet, or text split at one delimiter.
type Table struct {
	// Sheet is the name of a workbook's sheet, and empty for text.
	Sheet string
	// From1904 is set for a workbook that counts its dates from that year.
	From1904 bool
	// HiddenColumns and DateColumns are a workbook's, counted from 0. Its dates read as numbers.
	HiddenColumns, DateColumns map[int]bool
	// Rows starts over each time it is ranged over.
	Rows iter.Seq2[Row, error]
}

// Document is what a file holds.
type Document struct {
	// Tables are the ways that it may be read. Only its reader knows which of them makes sense.
	Tables []Table
	// Encoding is empty for a workbook.
	Encoding textfile.Encoding
	// HiddenSheets names the sheets that Tables leaves out.
	HiddenSheets []string
}

var separatorLine = regexp.MustCompile(`(?i)^\s*"?sep=(.)"?[,;\t ]*(\n|$)`)

// Read calls use with what data holds. The rows can be read until use returns.
func Read(data []byte, use func(Document) error) error {
	switch {
	case bytes.HasPrefix(data, []byte("PK\x03\x04")):
		return readWorkbook(data, use)
	case bytes.HasPrefix(data, []byte("\xd0\xcf\x11\xe0")):
		return errors.New("this is an old .xls file, or a workbook with a password. Save it as plain .xlsx or as CSV")
	}
	text, encoding, err := textfile.Detect(data)
	if err != nil {
		return err
	}
	delimiters := []string{",", ";", "\t"}
	if match := separatorLine.FindStringSubmatch(text); match != nil {
		delimiters = match[1:2]
		// Its line ends stay, so that the lines keep their numbers.
		text = strings.Repeat("\n", strings.Count(match[0], "\n")) + text[len(match[0]):]
	}
	tables := make([]Table, len(delimiters))
	for i, delimiter := range delimiters {
		tables[i].Rows = split(text, delimiter)
	}
	return use(Document{Tables: tables, Encoding: encoding})
}

// newRow reports false for a row with nothing in it.
func newRow(line int, cells []string) (_ Row, filled bool) {
	row := Row{Line: line, Cells: cells}
	for i, cell := range cells {
		// Text pasted from the web brings invisible characters along.
		trimmed := strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || Invisible(r) })
		if len(trimmed) < len(strings.TrimSpace(cell)) {
			row.Cleaned = append(row.Cleaned, i)
		}
		cells[i] = unguard(trimmed)
		filled = filled || trimmed != ""
	}
	return row, filled
}

// Invisible reports whether a character takes no room, such as a zero-width space or a mark of direction.
func Invisible(r rune) bool { return r > unicode.MaxASCII && unicode.Is(unicode.Cf, r) }
