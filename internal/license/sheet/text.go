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
			if row, filled := newRow(line, cells); filled && !yield(row, nil) {
				return
			}
		}
	}
}

type splitter struct {
	rest, delimiter string
	line            int
}

func (s *splitter) row() (cells []string, _ error) {
	for more := true; more; s.rest, more = strings.CutPrefix(s.rest, s.delimiter) {
		cell, err := s.cell()
		if err != nil {
			return nil, err
		}
		cells = append(cells, cell)
	}
	s.rest = strings.TrimPrefix(s.rest, "\n")
	s.line++
	return cells, nil
}

// plain takes the text up to the next delimiter or line end.
func (s *splitter) plain() (text string) {
	end := strings.IndexAny(s.rest, s.delimiter+"\n")
	if end < 0 {
		end = len(s.rest)
	}
	text = s.rest[:end]
	s.rest = s.rest[end:]
	return text
}

func (s *splitter) cell() (string, error) {
	inside, quoted := strings.CutPrefix(strings.TrimLeft(s.rest, " "), `"`)
	if !quoted {
		return s.plain(), nil
	}
	opened := s.line
	end := closingQuote(inside)
	if end < 0 {
		return "", unclosedQuote(opened)
	}
	text := inside[:end]
	lineBreaks := strings.Count(text, "\n")
	s.rest = inside[end+1:]
	s.line += lineBreaks
	switch after := s.plain(); {
	case strings.TrimSpace(after) == "":
		return strings.ReplaceAll(text, `""`, `"`), nil
	case lineBreaks > 0:
		return "", unclosedQuote(opened) // It ran into the opening quote of a later row.
	default:
		return `"` + text + `"` + after, nil
	}
}

func unclosedQuote(line int) error {
	return fmt.Errorf("line %d: a quote is opened and not closed", line)
}

func closingQuote(text string) int {
	for i := 0; i < len(text); i++ {
		if text[i] == '"' {
			if !strings.HasPrefix(text[i+1:], `"`) {
				return i
			}
			i++
		}
	}
	return -1
}
