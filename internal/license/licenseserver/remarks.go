package licenseserver

import (
	"fmt"
	"strconv"
	"strings"
)

const (
	// maxRemarks is how many different texts are kept.
	maxRemarks = 50
	// linesPerRemark is how many lines are named for one text. The rest are counted.
	linesPerRemark = 10
)

// Remarks gathers what is to be said about a file's rows, so that each thing is said once. Its zero value is ready.
type Remarks struct {
	// texts are in the order in which they first came.
	texts []string
	lines map[string]*remarkLines
}

// remarkLines are the lines that one text is about.
type remarkLines struct {
	first []string
	more  int
}

// Add notes that text holds for a line.
func (r *Remarks) Add(line int, text string) {
	lines, known := r.lines[text]
	if !known {
		if len(r.texts) == maxRemarks {
			return
		}
		if r.lines == nil {
			r.lines = map[string]*remarkLines{}
		}
		lines = &remarkLines{}
		r.lines[text] = lines
		r.texts = append(r.texts, text)
	}

	if len(lines.first) < linesPerRemark {
		lines.first = append(lines.first, strconv.Itoa(line))
	} else {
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
