package licenseserver

import (
	"fmt"
	"strconv"
	"strings"
)

const (
	maxRemarks     = 50
	linesPerRemark = 10
)

// Remarks gathers what is to be said about a file's rows, so that each thing is said once. Its zero value is ready.
type Remarks struct {
	texts []string
	lines map[string]*remarkLines
}

type remarkLines struct {
	first []string
	more  int
}

// Add notes that text holds for a line.
func (r *Remarks) Add(line int, text string) {
	lines := r.lines[text]
	switch {
	case lines == nil && len(r.texts) == maxRemarks:
	case lines == nil:
		if r.lines == nil {
			r.lines = map[string]*remarkLines{}
		}
		r.texts = append(r.texts, text)
		r.lines[text] = &remarkLines{first: []string{strconv.Itoa(line)}}
	case len(lines.first) < linesPerRemark:
		lines.first = append(lines.first, strconv.Itoa(line))
	default:
		lines.more++
	}
}

// List returns sentences such as "Lines 2, 5: text".
func (r *Remarks) List() (all []string) {
	for _, text := range r.texts {
		lines := r.lines[text]
		where := "Line " + lines.first[0]
		if len(lines.first) > 1 {
			where = "Lines " + strings.Join(lines.first, ", ")
		}
		if lines.more > 0 {
			where += fmt.Sprintf(" and %d more", lines.more)
		}
		all = append(all, where+": "+text)
	}
	return all
}
