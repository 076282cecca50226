package licensefile

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/base/textfile"
	"github.com/tollgate-mcp/tollgate/internal/license/sheet"
)

// Column is a column of the file, and the field that it was read as, if any.
type Column struct{ Name, Field string }

// Value is a plan name or a status word of the file.
type Value struct {
	Name string
	// ReadAs is empty for no plan, and for a status that is not known.
	ReadAs string
	// Rows counts the rows that have it.
	Rows int
}

// maxListed is the most entries in a File's Skipped, Plans and Statuses.
const maxListed = 100

// values counts the first different values of a column.
type values struct {
	list []Value
	// indexOf says, by nameKey, where in list a value is.
	indexOf map[string]int
}

func (v *values) add(name, readAs string) {
	key := nameKey(name)
	if i, seen := v.indexOf[key]; seen {
		v.list[i].Rows++
		return
	}
	if v.indexOf == nil {
		v.indexOf = map[string]int{}
	}
	if len(v.list) < maxListed && len(name) <= maxHeader {
		v.indexOf[key] = len(v.list)
		v.list = append(v.list, Value{Name: name, ReadAs: readAs, Rows: 1})
	}
}

// reads reports whether a column is read. In a bare list, all are.
func (r *reader) reads(column int) bool {
	if r.header == nil {
		return true
	}
	f := r.fieldAt(column)
	return f != "" && f != ignore
}

func (r *reader) listColumns() (columns []Column) {
	for i, name := range r.header {
		if name != "" {
			columns = append(columns, Column{Name: name, Field: string(r.fieldAt(i))})
		}
	}
	return columns
}

func (r *reader) listIgnored(document sheet.Document) (ignored []string) {
	for _, table := range document.Tables {
		if table.Sheet != r.Sheet {
			ignored = append(ignored, fmt.Sprintf("the sheet %q", table.Sheet))
		}
	}
	for _, name := range document.HiddenSheets {
		ignored = append(ignored, fmt.Sprintf("the hidden sheet %q", name))
	}
	for _, title := range r.titles {
		ignored = append(ignored, fmt.Sprint("line ", title.Line))
	}
	for i, name := range r.header {
		switch {
		case r.mayBeEnd(i):
			// A renewal need not be an end, so that is left to whoever knows.
			ignored = append(ignored, r.title(i)+" (so new licenses never expire; name it expires_at if they end then)")
		case name != "" && !r.reads(i):
			ignored = append(ignored, r.title(i))
		}
	}
	return ignored
}

// noteUnseen remarks on what a spreadsheet does not show of a row.
func (r *reader) noteUnseen(row sheet.Row) {
	if row.Hidden {
		r.remarks.Add(row.Line, "the workbook hides the row or filters it out, but it is read like the others. "+
			"Delete it to leave it out")
	}
	for _, column := range row.Cleaned {
		if r.reads(column) {
			r.remarks.Add(row.Line, "invisible characters around the text in "+r.title(column)+" are dropped")
		}
	}
	if strings.ContainsFunc(r.cell(row, plan), sheet.Invisible) {
		r.remarks.Add(row.Line, "the plan has an invisible character within its name")
	}
	if r.Sheet != "" && r.header != nil && r.hasUnheadedCell(row) {
		r.remarks.Add(row.Line, "a cell with no header above it is not read")
	}
	if r.encoding == textfile.Windows1252 && !r.guessedText.found() {
		dependsOnEncoding := func(cell string) bool { return !isASCII(cell) }
		if column := slices.IndexFunc(row.Cells, dependsOnEncoding); column >= 0 {
			r.guessedText.keepFirst(row, column)
		}
	}
}

func (r *reader) hasUnheadedCell(row sheet.Row) bool {
	for column, text := range row.Cells {
		hasHeader := column < len(r.header) && r.header[column] != ""
		if text != "" && !hasHeader {
			return true
		}
	}
	return false
}

func (r *reader) listWarnings() (warnings []string) {
	warn := func(format string, args ...any) { warnings = append(warnings, fmt.Sprintf(format, args...)) }
	if r.encoding == textfile.Windows1252 {
		const guess = "The file is not UTF-8, so its encoding is guessed to be Windows-1252."
		if !r.guessedText.found() {
			warn("%s If the headers look wrong, save it as UTF-8", guess)
		} else {
			warn("%s If %.80q on line %d looks wrong, save it as UTF-8", guess, r.guessedText.text, r.guessedText.line)
		}
	}
	for column := range r.header {
		if r.HiddenColumns[column] && r.reads(column) {
			warn("The workbook hides %s, but it is read as %s", r.title(column), r.fieldAt(column))
		}
	}
	if r.header == nil && len(r.HiddenColumns) > 0 {
		warn("The workbook hides columns, but any addresses in them are read")
	}
	for _, title := range r.headings() {
		if r.saysLeft(title) || r.mentionsLeaving(title) {
			warn("The list is headed %.80q, but only a row's own cells end a license. "+
				"If these have left, add a status column", title)
		}
	}
	for _, name := range r.unusedPlans() {
		warn("The plan %.80q is mapped, but no row has it", name)
	}
	return append(warnings, r.remarks.List()...)
}

// unusedPlans returns the plan names that the mapping has, and the file does not.
func (r *reader) unusedPlans() (unused []string) {
	if len(r.planNames.list) >= maxListed {
		return nil // The file may have names that were not kept.
	}
	for _, name := range slices.Sorted(maps.Keys(r.plans)) {
		if _, used := r.planNames.indexOf[name]; !used && name != NoPlan {
			unused = append(unused, name)
		}
	}
	return unused
}

// headings are the sheet's name and the lines above the table.
func (l *layout) headings() []string {
	texts := []string{l.Sheet}
	for _, title := range l.titles {
		texts = append(texts, textOf(title))
	}
	return texts
}
