package sheet

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"io"
	"path"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
	"golang.org/x/net/html/charset"
)

// markup is what a sheet says beside its values. Excelize tells these only with the whole sheet in memory.
type markup struct {
	hiddenRows, hiddenColumns map[int]bool
	// uncalculated and merges are by line.
	uncalculated map[int][]int
	merges       map[int][]merge
	// styles are those that numbers have.
	styles map[columnStyle]bool
}

// merge is a cell that spans several rows.
type merge struct{ column, lastLine int }

type columnStyle struct{ column, style int }

// openPart finds a part of the archive as Excel does, in any case and with either kind of slash.
func openPart(archive *zip.Reader, name string) (*xml.Decoder, io.Closer, error) {
	for _, file := range archive.File {
		if !strings.EqualFold(strings.ReplaceAll(file.Name, `\`, "/"), name) {
			continue
		}
		part, err := file.Open()
		if err != nil {
			return nil, nil, err
		}
		decoder := xml.NewDecoder(part)
		decoder.CharsetReader = charset.NewReaderLabel
		return decoder, part, nil
	}
	return nil, nil, errWorkbook
}

func decodePart[T any](archive *zip.Reader, name string) (value T, _ error) {
	decoder, part, err := openPart(archive, name)
	if err != nil {
		return value, err
	}
	defer part.Close()
	err = decoder.Decode(&value)
	return value, err
}

type relationships struct {
	All []struct {
		ID     string `xml:"Id,attr"`
		Type   string `xml:"Type,attr"`
		Target string `xml:"Target,attr"`
	} `xml:"Relationship"`
}

type sheetList struct {
	All []struct {
		Name string `xml:"name,attr"`
		ID   string `xml:"id,attr"`
	} `xml:"sheets>sheet"`
}

func resolve(folder, target string) string {
	target = strings.ReplaceAll(target, `\`, "/")
	if absolute, ok := strings.CutPrefix(target, "/"); ok {
		return absolute
	}
	return path.Join(folder, target)
}

// sheetParts returns where in the archive each sheet is, by its name.
func sheetParts(archive *zip.Reader) (map[string]string, error) {
	top, err := decodePart[relationships](archive, "_rels/.rels")
	if err != nil {
		return nil, err
	}
	var workbook string
	for _, link := range top.All {
		if strings.HasSuffix(link.Type, "/officeDocument") {
			workbook = resolve("", link.Target)
		}
	}
	sheets, err := decodePart[sheetList](archive, workbook)
	if err != nil {
		return nil, err
	}
	folder, file := path.Split(workbook)
	links, err := decodePart[relationships](archive, folder+"_rels/"+file+".rels")
	if err != nil {
		return nil, err
	}
	targets := map[string]string{}
	for _, link := range links.All {
		targets[link.ID] = resolve(folder, link.Target)
	}
	parts := map[string]string{}
	for _, sheet := range sheets.All {
		parts[sheet.Name] = targets[sheet.ID]
	}
	return parts, nil
}

// scanner follows a sheet's XML.
type scanner struct {
	markup
	line, column int
	cell         cellState
}

type cellState struct {
	// isText is set if the formula's result is text, which may rightly be empty.
	isText, hasFormula, inValue, hasResult bool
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
			s.cell.hasResult = s.cell.hasResult || s.cell.inValue
		case xml.EndElement:
			s.end(token)
		}
	}
}

func (s *scanner) start(element xml.StartElement) {
	switch element.Name.Local {
	case "col":
		last := min(number(element, "max"), excelize.MaxColumns)
		for column := max(number(element, "min"), 1); isHidden(element, "width") && column <= last; column++ {
			s.hiddenColumns[column-1] = true
		}
	case "row":
		s.line = max(number(element, "r"), s.line+1)
		s.column = -1
		if isHidden(element, "ht") {
			s.hiddenRows[s.line] = true
		}
	case "c":
		s.startCell(element)
	case "f":
		s.cell.hasFormula = true
	case "v", "is":
		s.cell.inValue = true
		s.cell.hasResult = s.cell.isText
	case "mergeCell":
		first, last, _ := strings.Cut(attribute(element, "ref"), ":")
		column, line, err := excelize.CellNameToCoordinates(first)
		_, lastLine, _ := excelize.CellNameToCoordinates(last) // Without one, nothing is merged.
		if err == nil && lastLine > line {
			s.merges[line] = append(s.merges[line], merge{column: column - 1, lastLine: lastLine})
		}
	}
}

func (s *scanner) startCell(element xml.StartElement) {
	s.column++
	if column, _, err := excelize.CellNameToCoordinates(attribute(element, "r")); err == nil {
		s.column = column - 1
	}
	kind := attribute(element, "t")
	s.cell = cellState{isText: kind == "str"}
	if style := number(element, "s"); style > 0 && (kind == "" || kind == "n") {
		s.styles[columnStyle{s.column, style}] = true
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

// number is 0 for an attribute that is absent.
func number(element xml.StartElement, name string) int {
	n, _ := strconv.Atoi(attribute(element, name))
	return n
}

// isHidden also holds for a row or column that was dragged down to no size.
func isHidden(element xml.StartElement, size string) bool {
	hidden := attribute(element, "hidden")
	return hidden == "1" || hidden == "true" || attribute(element, size) == "0"
}
