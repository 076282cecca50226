package licensefile

import (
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

	// mixedListScore is the score of a table that starts with addresses among other cells, under no known header.
	mixedListScore = 1
	// bareListScore is that of a table that starts with addresses only. Any known header scores more.
	bareListScore = 2
)

// layout says where a table's licenses are.
type layout struct {
	sheet.Table
	// header is nil for a bare list of addresses.
	header []string
	// columns says where each field is.
	columns map[field][]int
	// firstLine is that of the first row below the header.
	firstLine int
	// score is how sure this reading is. It is 0 if the table has neither a header nor addresses.
	score        int
	hasAddresses bool
	// titles are the rows above the header, or above the first address.
	titles []sheet.Row
}

// findLayout takes the reading with the best header, or else one with addresses.
func findLayout(tables []sheet.Table, m Mapping) (*layout, error) {
	var (
		best = &layout{}
		// lists names the sheets that have a header and addresses.
		lists    []string
		firstErr error
	)
	for _, table := range tables {
		l, err := survey(table, m)
		if firstErr == nil {
			firstErr = err
		}
		if l.score > best.score {
			best = l
		}
		if l.Sheet != "" && l.header != nil && l.hasAddresses {
			lists = append(lists, l.Sheet)
		}
	}
	switch {
	case len(lists) > 1:
		return nil, fmt.Errorf("the sheets %.80q all list addresses. "+
			"Save the one to import as a file of its own", lists)
	case best.score > 0:
		return best, nil
	case firstErr != nil:
		return nil, firstErr
	}
	return nil, errors.New(`the file has no addresses. ` +
		`It needs a column headed "email" or "domain", or one address on each line`)
}

// survey looks for a table's header. It reads down to where the licenses have plainly begun.
func survey(table sheet.Table, m Mapping) (*layout, error) {
	var (
		l     = &layout{Table: table}
		above []sheet.Row
		// bareRows counts the rows that have addresses and nothing else.
		bareRows int
	)
	for row, err := range table.Rows {
		if err != nil || len(above) == maxTitleRows {
			return l, err
		}
		holders, others := countHolders(row)
		if holders > 0 {
			l.hasAddresses = true
		}
		isBare := holders > 0 && others == 0
		if isBare {
			bareRows++
		}

		// A title may be a word like "Emails", or hold an address. So a header with one known column, and one address
		// below it, do not end the search: a fuller header may still follow.
		isSettled := l.header != nil && (len(l.columns) > 1 || bareRows > 1)
		columns, score := columnsOf(row.Cells, m)
		switch {
		case score > l.score:
			l.header = row.Cells
			l.columns = columns
			l.begin(row.Line+1, score, above)
		case holders > 0 && isSettled:
			return l, nil
		case isBare && l.score == 0:
			l.begin(row.Line, bareListScore, above)
		case holders > 0 && l.score == 0:
			l.begin(row.Line, mixedListScore, above)
			l.adoptHeader(row, m)
		}
		above = append(above, row)
	}
	return l, nil
}

// begin notes the line on which the licenses start, as far as can be told yet.
func (l *layout) begin(line, score int, titles []sheet.Row) {
	l.firstLine = line
	l.score = score
	l.titles = slices.Clone(titles)
}

// adoptHeader takes the row above a table for its header though it names no email, so that its columns can be mapped.
func (l *layout) adoptHeader(first sheet.Row, m Mapping) {
	if len(l.titles) == 0 {
		return
	}
	if _, err := addressesIn(first); err == nil {
		return // It reads as a bare list, which needs no header.
	}
	last := len(l.titles) - 1
	header := l.titles[last].Cells
	if len(header) < len(first.Cells) {
		return
	}
	l.header = header
	l.columns, _ = columnsOf(header, m)
	l.titles = l.titles[:last]
}

// countHolders counts a row's cells that are addresses, and its other cells that are filled.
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

// mistypedAddress matches text with an @, and a single word with a dot in it.
var mistypedAddress = regexp.MustCompile(`^\S+[@.]\S*$|@`)

// check refuses a header that could be read two ways, or that does not fit the mapping.
func (l *layout) check(m Mapping) error {
	for _, name := range slices.Sorted(maps.Keys(m.columns)) {
		isNamed := func(header string) bool { return nameKey(header) == name }
		if !slices.ContainsFunc(l.header, isNamed) {
			return fmt.Errorf("the file has no column %.80q to map. Its columns are %.80q", name, l.header)
		}
	}

	if l.header != nil && !l.has(email) && !l.has(domain) {
		return fmt.Errorf(`none of the columns %.80q is headed "email" or "domain". `+
			`Say which holds the addresses with column: "HEADER=email"`, l.header)
	}

	for _, f := range allFields {
		columns := l.columns[f]
		mayRepeat := f == amount || slices.Contains(several, f)
		if len(columns) < 2 || mayRepeat {
			continue
		}
		const message = "line %d: the columns %.80q and %.80q both look like %s. " +
			"Rename one, or choose with column: %.100q"
		first := l.header[columns[0]]
		second := l.header[columns[1]]
		return fmt.Errorf(message, l.firstLine-1, first, second, f, first+"="+string(f))
	}
	return nil
}

// eachRow calls visit for the rows below the header, until it returns false.
func (l *layout) eachRow(visit func(sheet.Row) bool) error {
	for row, err := range l.Rows {
		if err != nil {
			return err
		}
		// Files that were joined together repeat their header.
		repeatsHeader := l.header != nil && slices.Equal(row.Cells, l.header)
		if row.Line < l.firstLine || repeatsHeader {
			continue
		}
		if !visit(row) {
			break
		}
	}
	return nil
}

func (l *layout) has(f field) bool { return len(l.columns[f]) > 0 }

// columnOf returns the first column of a field that the file has.
func (l *layout) columnOf(f field) int { return l.columns[f][0] }

// lettersAt returns the letters of a column's header.
func (l *layout) lettersAt(column int) string { return lettersOf(l.header[column]) }

// cell returns a row's text for a field that has one column, or "" if the file lacks it.
func (l *layout) cell(row sheet.Row, f field) string {
	if !l.has(f) {
		return ""
	}
	return row.Cell(l.columnOf(f))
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

// cellError puts a cell's text and column before err, whose text goes on from there: "is not a date".
func (l *layout) cellError(row sheet.Row, column int, err error) error {
	return fmt.Errorf("%.80q in %s %w", row.Cell(column), l.title(column), err)
}

// isExport reports whether the file has all the columns of Tollgate's own export, and no others.
func (l *layout) isExport() bool {
	if len(l.header) != len(exported) {
		return false
	}
	for _, f := range exported {
		if !l.has(f) || l.header[l.columnOf(f)] != string(f) {
			return false
		}
	}
	return true
}

// textOf returns all of a row's cells as one text.
func textOf(row sheet.Row) string { return strings.TrimSpace(strings.Join(row.Cells, " ")) }
