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
	// Cleaned lists the columns whose cells had invisible characters at an end.
	Cleaned []int
	// Uncalculated lists the columns whose cells hold a formula without its result. They read as empty.
	Uncalculated []int
}

// Cell returns the text in a column, counted from 0. Past the row's last cell that is "".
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
	// HiddenColumns are those that a workbook hides, counted from 0.
	HiddenColumns map[int]bool
	// DateColumns are those in which a workbook shows numbers as dates. Their cells still read as numbers.
	DateColumns map[int]bool
	// Rows starts over each time it is ranged over.
	Rows iter.Seq2[Row, error]
}

// Document is what a file holds.
type Document struct {
	// Tables are the ways that it may be read. Only the caller can tell which of them makes sense.
	Tables []Table
	// Encoding is empty for a workbook.
	Encoding textfile.Encoding
	// HiddenSheets names the sheets that Tables leaves out.
	HiddenSheets []string
}

// The first bytes of a ZIP archive, which an .xlsx workbook is, and of Microsoft's older compound file.
const (
	zipSignature          = "PK\x03\x04"
	compoundFileSignature = "\xd0\xcf\x11\xe0"
)

// separatorLine matches a first line such as sep=; with which a file tells Excel its delimiter.
var separatorLine = regexp.MustCompile(`(?i)^\s*"?sep=(.)"?[,;\t ]*(\n|$)`)

// Read calls use with the tables in a file. Their rows can be read only until use returns.
func Read(data []byte, use func(Document) error) error {
	switch {
	case bytes.HasPrefix(data, []byte(zipSignature)):
		return readWorkbook(data, use)
	case bytes.HasPrefix(data, []byte(compoundFileSignature)):
		return errors.New("this is an old .xls file, or a workbook with a password. Save it as plain .xlsx or as CSV")
	}
	text, encoding, err := textfile.Detect(data)
	if err != nil {
		return err
	}
	return use(Document{Tables: textTables(text), Encoding: encoding})
}

// textTables returns the text as split at each delimiter that it may have.
func textTables(text string) []Table {
	delimiters := []string{",", ";", "\t"}
	if match := separatorLine.FindStringSubmatch(text); match != nil {
		declaration := match[0]
		delimiters = []string{match[1]}
		// Its line ends stay, so that the lines keep their numbers.
		lineEnds := strings.Repeat("\n", strings.Count(declaration, "\n"))
		text = lineEnds + text[len(declaration):]
	}
	tables := make([]Table, len(delimiters))
	for i, delimiter := range delimiters {
		tables[i].Rows = split(text, delimiter)
	}
	return tables
}

// newRow trims the cells, in place. It reports false for a row with nothing in it.
func newRow(line int, cells []string) (_ Row, filled bool) {
	row := Row{Line: line, Cells: cells}
	for i, cell := range cells {
		// Text pasted from the web brings invisible characters along.
		trimmed := strings.TrimFunc(cell, isSpaceOrInvisible)
		if len(trimmed) < len(strings.TrimSpace(cell)) {
			row.Cleaned = append(row.Cleaned, i)
		}
		if trimmed != "" {
			filled = true
		}
		cells[i] = unguard(trimmed)
	}
	return row, filled
}

func isSpaceOrInvisible(r rune) bool { return unicode.IsSpace(r) || Invisible(r) }

// Invisible reports whether a character takes no room, such as a zero-width space or a mark of direction.
func Invisible(r rune) bool { return r > unicode.MaxASCII && unicode.Is(unicode.Cf, r) }
