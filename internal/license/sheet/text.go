package sheet

import (
	"fmt"
	"iter"
	"strings"
)

// split reads CSV with any delimiter. encoding/csv does not fit: strict, it refuses `"Ana Lima" <ana@example.com>`,
// and lenient, it takes the rest of the file for that one cell.
func split(text, delimiter string) iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		s := splitter{rest: text, delimiter: delimiter, line: 1}
		for s.rest != "" {
			line := s.line
			cells, err := s.row()
			if err != nil {
				yield(Row{}, err)
				return
			}
			row, filled := newRow(line, cells)
			if !filled {
				continue
			}
			if !yield(row, nil) {
				return
			}
		}
	}
}

// splitter takes cells off the front of a text whose lines end in \n.
type splitter struct {
	// rest is what has not been read, and line the number of the line on which it starts.
	rest      string
	line      int
	delimiter string
}

// row takes the cells of one row, and its line end.
func (s *splitter) row() ([]string, error) {
	var cells []string
	for {
		cell, err := s.cell()
		if err != nil {
			return nil, err
		}
		cells = append(cells, cell)

		rest, hasMore := strings.CutPrefix(s.rest, s.delimiter)
		if !hasMore {
			break
		}
		s.rest = rest
	}
	s.rest = strings.TrimPrefix(s.rest, "\n")
	s.line++
	return cells, nil
}

// cell takes one cell, and leaves the delimiter or line end after it.
func (s *splitter) cell() (string, error) {
	inside, quoted := strings.CutPrefix(strings.TrimLeft(s.rest, " "), `"`)
	if !quoted {
		return s.plain(), nil
	}
	openedOn := s.line
	end := closingQuote(inside)
	if end < 0 {
		return "", unclosedQuote(openedOn)
	}
	text := inside[:end]
	lineBreaks := strings.Count(text, "\n")
	s.rest = inside[end+1:]
	s.line += lineBreaks

	afterQuote := s.plain()
	switch {
	case strings.TrimSpace(afterQuote) == "":
		return strings.ReplaceAll(text, `""`, `"`), nil
	case lineBreaks > 0:
		// What looked like the closing quote is the opening one of a later row.
		return "", unclosedQuote(openedOn)
	default:
		// The quotes are part of the cell, as in "Ana Lima" <ana@example.com>.
		return `"` + text + `"` + afterQuote, nil
	}
}

// plain takes the text up to the next delimiter or line end.
func (s *splitter) plain() string {
	end := strings.IndexAny(s.rest, s.delimiter+"\n")
	if end < 0 {
		end = len(s.rest)
	}
	text := s.rest[:end]
	s.rest = s.rest[end:]
	return text
}

func unclosedQuote(line int) error {
	return fmt.Errorf("line %d: a quote is opened and not closed", line)
}

// closingQuote returns the index of the first quote that is not doubled, or -1.
func closingQuote(text string) int {
	for i := 0; i < len(text); i++ {
		if text[i] != '"' {
			continue
		}
		if !strings.HasPrefix(text[i+1:], `"`) {
			return i
		}
		i++ // Two quotes stand for one.
	}
	return -1
}
