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

	"github.com/tollgate-mcp/tollgate/internal/textfile"
)

// Row is a row that is not empty. Its cells are trimmed.
type Row struct {
	// Line is the number that an editor or a spreadsheet shows for it.
	Line  int
	Cells []string
}

// Table is one way to read a file: a workbook's sheet, or text split at one delimiter.
type Table struct {
	// Sheet is the name of a workbook's sheet, and empty for text.
	Sheet string
	// From1904 is set for a workbook that counts its dates from that year.
	From1904 bool
	// Rows starts over each time it is ranged over.
	Rows iter.Seq2[Row, error]
}

var separatorLine = regexp.MustCompile(`(?i)^\s*"?sep=(.)"?[,;\t ]*(\n|$)`)

// Read calls use with the ways that data may be read. Only its reader knows which of them makes sense.
func Read(data []byte, use func([]Table) error) error {
	switch {
	case bytes.HasPrefix(data, []byte("PK\x03\x04")):
		return readWorkbook(data, use)
	case bytes.HasPrefix(data, []byte("\xd0\xcf\x11\xe0")):
		return errors.New("this is an old .xls file, or a workbook with a password. Save it as plain .xlsx or as CSV")
	}
	text, err := textfile.Decode(data)
	if err != nil {
		return err
	}
	delimiters := []string{",", ";", "\t"}
	if match := separatorLine.FindStringSubmatch(text); match != nil {
		// Its line ends stay, so that the lines keep their numbers.
		delimiters, text = match[1:2], strings.Repeat("\n", strings.Count(match[0], "\n"))+text[len(match[0]):]
	}
	tables := make([]Table, len(delimiters))
	for i, delimiter := range delimiters {
		tables[i].Rows = split(text, delimiter)
	}
	return use(tables)
}

// newRow reports false for a row with nothing in it.
func newRow(line int, cells []string) (_ Row, filled bool) {
	for i, cell := range cells {
		// Text pasted from the web brings invisible characters along.
		cell = strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
		cells[i], filled = unguard(cell), filled || cell != ""
	}
	return Row{Line: line, Cells: cells}, filled
}
