package sheet

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"io"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

// markup is what a sheet says beside its values. Excelize tells these only with the whole sheet in memory.
type markup struct {
	// Lines are counted from 1, and columns from 0.
	hiddenRows, hiddenColumns map[int]bool
	// uncalculated holds, by line, the columns that have a formula but not its result.
	uncalculated map[int][]int
	// merges are by the line on which they begin.
	merges map[int][]merge
	// styles are those that the numbers in each column have.
	styles map[columnStyle]bool
}

// merge is a cell that spans several rows.
type merge struct{ column, lastLine int }

// columnStyle is the id of a style, and a column that uses it.
type columnStyle struct{ column, style int }

// scanner gathers the markup from a sheet's XML, one element at a time.
type scanner struct {
	markup
	// line and column are those of the cell that is being read.
	line, column int
	cell         cellState
}

// cellState is what has been seen of the current cell.
type cellState struct {
	// isText is set if the formula's result is text, which may rightly be empty.
	isText     bool
	hasFormula bool
	// inValue is set within the element that holds the cell's value.
	inValue   bool
	hasResult bool
}

func scanSheet(archive *zip.Reader, name string) (*markup, error) {
	decoder, part, err := openPart(archive, name)
	if err != nil {
		return nil, err
	}
	defer part.Close()
	s := scanner{markup: markup{
		hiddenRows:    map[int]bool{},
		hiddenColumns: map[int]bool{},
		uncalculated:  map[int][]int{},
		merges:        map[int][]merge{},
		styles:        map[columnStyle]bool{},
	}}
	for {
		token, err := decoder.RawToken()
		if errors.Is(err, io.EOF) {
			return &s.markup, nil
		}
		if err != nil {
			return nil, err
		}
		switch token := token.(type) {
		case xml.StartElement:
			s.start(token)
		case xml.CharData:
			if s.cell.inValue {
				s.cell.hasResult = true
			}
		case xml.EndElement:
			s.end(token)
		}
	}
}

func (s *scanner) start(element xml.StartElement) {
	switch element.Name.Local {
	case "col":
		s.noteColumns(element)
	case "row":
		s.startRow(element)
	case "c":
		s.startCell(element)
	case "f":
		s.cell.hasFormula = true
	case "v", "is": // A value, or an inline string.
		s.cell.inValue = true
		s.cell.hasResult = s.cell.isText
	case "mergeCell":
		s.noteMerge(element)
	}
}

// noteColumns reads an element that describes a range of columns, counted from 1.
func (s *scanner) noteColumns(element xml.StartElement) {
	if !isHidden(element, "width") {
		return
	}
	first := max(number(element, "min"), 1)
	last := min(number(element, "max"), excelize.MaxColumns)
	for column := first; column <= last; column++ {
		s.hiddenColumns[column-1] = true
	}
}

// startRow takes a row that gives no number for the next one.
func (s *scanner) startRow(element xml.StartElement) {
	s.line = max(number(element, "r"), s.line+1)
	s.column = -1 // Before the first.
	if isHidden(element, "ht") {
		s.hiddenRows[s.line] = true
	}
}

// startCell takes a cell that gives no name, such as B2, for the next one.
func (s *scanner) startCell(element xml.StartElement) {
	s.column++
	if column, _, err := excelize.CellNameToCoordinates(attribute(element, "r")); err == nil {
		s.column = column - 1
	}

	kind := attribute(element, "t")
	s.cell = cellState{isText: kind == "str"}
	isNumber := kind == "" || kind == "n"
	if style := number(element, "s"); style > 0 && isNumber {
		s.styles[columnStyle{column: s.column, style: style}] = true
	}
}

// noteMerge reads a range such as B2:B5. One that stays within its row needs no note.
func (s *scanner) noteMerge(element xml.StartElement) {
	first, last, _ := strings.Cut(attribute(element, "ref"), ":")
	column, line, err := excelize.CellNameToCoordinates(first)
	if err != nil {
		return
	}
	_, lastLine, _ := excelize.CellNameToCoordinates(last) // Without a last cell, nothing is merged.
	if lastLine > line {
		s.merges[line] = append(s.merges[line], merge{column: column - 1, lastLine: lastLine})
	}
}

func (s *scanner) end(element xml.EndElement) {
	s.cell.inValue = false
	if element.Name.Local == "c" && s.cell.hasFormula && !s.cell.hasResult {
		s.uncalculated[s.line] = append(s.uncalculated[s.line], s.column)
	}
}

func attribute(element xml.StartElement, name string) string {
	for _, attr := range element.Attr {
		if attr.Name.Local == name {
			return attr.Value
		}
	}
	return ""
}

// number returns an attribute as a number, or 0 if it is absent.
func number(element xml.StartElement, name string) int {
	n, _ := strconv.Atoi(attribute(element, name))
	return n
}

// isHidden reports whether a row or column is hidden, or was dragged down to nothing. size names the attribute that
// holds its height or width.
func isHidden(element xml.StartElement, size string) bool {
	hidden := attribute(element, "hidden")
	return hidden == "1" || hidden == "true" || attribute(element, size) == "0"
}
