package licensefile

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/license/sheet"
)

const (
	// maxTitleRows is how far down a header is looked for.
	maxTitleRows = 30
	// bareListScore is that of a table that starts with addresses only. Any header scores more.
	bareListScore = 2
)

// layout says where a table's licenses are.
type layout struct {
	sheet.Table
	// header is nil for a bare list of addresses.
	header    []string
	columns   map[field][]int
	firstLine int
	// score is how sure this reading is. It is 1 for addresses among other cells, with no header.
	score        int
	hasAddresses bool
	titles       []sheet.Row
}

// findLayout takes the reading with the best header, or else one with addresses.
func findLayout(tables []sheet.Table, m Mapping) (*layout, error) {
	var (
		best   = &layout{}
		lists  []string
		failed error
	)
	for _, table := range tables {
		l, err := survey(table, m)
		failed = cmp.Or(failed, err)
		if l.score > best.score {
			best = l
		}
		if l.Sheet != "" && l.header != nil && l.hasAddresses {
			lists = append(lists, l.Sheet)
		}
	}
	switch {
	case len(lists) > 1:
		return nil, fmt.Errorf("the sheets %.80q all list addresses. Save the one to import as a file of its own", lists)
	case best.score > 0:
		return best, nil
	case failed != nil:
		return nil, failed
	}
	return nil, errors.New(`the file has no addresses. It needs a column headed "email" or "domain", or one address on each line`)
}

// survey reads down to where the licenses have plainly begun.
func survey(table sheet.Table, m Mapping) (*layout, error) {
	var (
		l        = &layout{Table: table}
		above    []sheet.Row
		bareRows int
	)
	for row, err := range table.Rows {
		if err != nil || len(above) == maxTitleRows {
			return l, err
		}
		columns, score := columnsOf(row.Cells, m)
		holders, others := countHolders(row)
		l.hasAddresses = l.hasAddresses || holders > 0
		if holders > 0 && others == 0 {
			bareRows++
		}
		// A title may be a word like "Emails", or hold an address, so a fuller header may still follow those.
		switch {
		case score > l.score:
			l.header = row.Cells
			l.columns = columns
			l.begin(row.Line+1, score, above)
		case holders > 0 && l.header != nil && (len(l.columns) > 1 || bareRows > 1):
			return l, nil
		case holders > 0 && l.score == 0 && others == 0:
			l.begin(row.Line, bareListScore, above)
		case holders > 0 && l.score == 0:
			l.begin(row.Line, 1, above)
			l.adoptHeader(row, m)
		}
		above = append(above, row)
	}
	return l, nil
}

func (l *layout) begin(line, score int, titles []sheet.Row) {
	l.firstLine = line
	l.score = score
	l.titles = slices.Clone(titles)
}

// adoptHeader takes the row above a table for its header though it names no email, so that its columns can be mapped.
func (l *layout) adoptHeader(first sheet.Row, m Mapping) {
	if _, err := addressesIn(first); err == nil || len(l.titles) == 0 {
		return
	}
	last := len(l.titles) - 1
	if header := l.titles[last].Cells; len(header) >= len(first.Cells) {
		l.header = header
		l.columns, _ = columnsOf(header, m)
		l.titles = l.titles[:last]
	}
}

func countHolders(row sheet.Row) (holders, others int) {
	for _, cell := range row.Cells {
		if _, err := parseEmail(cell); err == nil {
			holders++
		} else if cell != "" {
			others++
		}
	}
	return holders, others
}

var mistypedAddress = regexp.MustCompile(`^\S+[@.]\S*$|@`)

// check refuses a header that could be read two ways, or that does not fit the mapping.
func (l *layout) check(m Mapping) error {
	for _, name := range slices.Sorted(maps.Keys(m.columns)) {
		if !slices.ContainsFunc(l.header, func(header string) bool { return nameKey(header) == name }) {
			return fmt.Errorf("the file has no column %.80q to map. Its columns are %.80q", name, l.header)
		}
	}
	if l.header != nil && !l.has(email) && !l.has(domain) {
		return fmt.Errorf(`none of the columns %.80q is headed "email" or "domain". Say which holds the addresses with column: "HEADER=email"`, l.header)
	}
	for _, f := range allFields {
		if at := l.columns[f]; len(at) > 1 && f != amount && !slices.Contains(several, f) {
			return fmt.Errorf("line %d: the columns %.80q and %.80q both look like %s. Rename one, or choose with column: %.100q",
				l.firstLine-1, l.header[at[0]], l.header[at[1]], f, l.header[at[0]]+"="+string(f))
		}
	}
	return nil
}

// eachRow calls f for the rows below the header, until it returns false.
func (l *layout) eachRow(f func(sheet.Row) bool) error {
	for row, err := range l.Rows {
		if err != nil {
			return err
		}
		// Files that were joined together repeat their header.
		repeated := l.header != nil && slices.Equal(row.Cells, l.header)
		if row.Line >= l.firstLine && !repeated && !f(row) {
			break
		}
	}
	return nil
}

func (l *layout) has(f field) bool { return len(l.columns[f]) > 0 }

// cell returns a row's text for a field that has one column, or "" if the file lacks it.
func (l *layout) cell(row sheet.Row, f field) string {
	if !l.has(f) {
		return ""
	}
	return row.Cell(l.columns[f][0])
}

// fieldAt returns what a column is read as, or "".
func (l *layout) fieldAt(column int) field {
	for f, at := range l.columns {
		if slices.Contains(at, column) {
			return f
		}
	}
	return ""
}

// drop stops reading those of a field's columns that unwanted picks.
func (l *layout) drop(f field, unwanted func(column int) bool) {
	if l.has(f) {
		l.columns[f] = slices.DeleteFunc(l.columns[f], unwanted)
	}
}

// title is how messages name a column.
func (l *layout) title(column int) string {
	if column >= len(l.header) || l.header[column] == "" {
		return fmt.Sprint("column ", column+1)
	}
	return fmt.Sprintf("the column %.80q", l.header[column])
}

func (l *layout) cellError(row sheet.Row, column int, err error) error {
	return fmt.Errorf("%.80q in %s %w", row.Cell(column), l.title(column), err)
}

// isExport reports whether the file has all the columns of Tollgate's own export, and no others.
func (l *layout) isExport() bool {
	return len(l.header) == len(exported) && !slices.ContainsFunc(exported, func(f field) bool {
		return !l.has(f) || l.header[l.columns[f][0]] != string(f)
	})
}

func textOf(row sheet.Row) string { return strings.TrimSpace(strings.Join(row.Cells, " ")) }
