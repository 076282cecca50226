package licensefile

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/sheet"
)

// maxTitleRows is how far down a header is looked for.
const maxTitleRows = 30

// layout says where a table's licenses are.
type layout struct {
	sheet.Table
	// header is nil for a bare list of addresses.
	header    []string
	columns   map[field][]int
	firstLine int
	// score is how sure this reading is: 3 or more with a header, and for a bare list 1, or 2 if it starts with addresses only.
	score        int
	hasAddresses bool
	titles       []sheet.Row
	ignored      []string
	dates        dateReader
}

// findLayout takes the reading with the best header, or else one with addresses.
func findLayout(tables []sheet.Table) (*layout, error) {
	var (
		best          = &layout{}
		sheets, lists []string
		failed        error
	)
	for _, table := range tables {
		l, err := survey(table)
		if failed = cmp.Or(failed, err); l.score > best.score {
			best = l
		}
		if l.score > 0 && l.Sheet != "" {
			if sheets = append(sheets, l.Sheet); l.header != nil && l.hasAddresses {
				lists = append(lists, l.Sheet)
			}
		}
	}
	if len(lists) > 1 {
		return nil, fmt.Errorf("the sheets %.80q all list addresses. Save the one to import as a file of its own", lists)
	}
	if best.score == 0 {
		return nil, cmp.Or(failed, errors.New(`the file has no addresses. It needs a column headed "email" or "domain", or one address on each line`))
	}
	for _, name := range sheets {
		if name != best.Sheet {
			best.ignored = append(best.ignored, fmt.Sprintf("the sheet %q", name))
		}
	}
	return best, best.check()
}

// survey reads down to where the licenses have plainly begun.
func survey(table sheet.Table) (*layout, error) {
	l, above, bareRows := &layout{Table: table}, []sheet.Row{}, 0
	for row, err := range table.Rows {
		if err != nil || len(above) == maxTitleRows {
			return l, err
		}
		columns, named := columnsOf(row.Cells)
		holders, others := countHolders(row)
		if l.hasAddresses = l.hasAddresses || holders > 0; holders > 0 && others == 0 {
			bareRows++
		}
		// A title may be a word like "Emails", or hold an address, so a fuller header may still follow those.
		switch {
		case named > l.score:
			l.header, l.columns, l.firstLine, l.score, l.titles = row.Cells, columns, row.Line+1, named, slices.Clone(above)
		case holders > 0 && l.header != nil && (len(l.columns) > 1 || bareRows > 1):
			return l, nil
		case holders > 0 && l.score == 0:
			if l.firstLine, l.score, l.titles = row.Line, 1, slices.Clone(above); others == 0 {
				l.score = 2
			}
		}
		above = append(above, row)
	}
	return l, nil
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

// check refuses what could be read two ways, and lists what is passed over.
func (l *layout) check() error {
	for _, title := range l.titles {
		if text := strings.TrimSpace(strings.Join(title.Cells, " ")); l.header == nil && mistypedAddress.MatchString(text) {
			return fmt.Errorf("line %d: %.80q is not an address like ana@example.com", title.Line, text)
		}
		l.ignored = append(l.ignored, fmt.Sprint("line ", title.Line))
	}
	for i, name := range l.header {
		f, _ := fieldOf(name)
		switch at := l.columns[f]; {
		case !slices.Contains(at, i) && name != "":
			note := fmt.Sprintf("the column %.80q", name)
			// A renewal need not be an end, so that is left to whoever knows.
			if l.columns[expiresAt] == nil && strings.Contains(strings.ToLower(name), "renew") {
				note += " (so new licenses never expire; name it expires_at if they end then)"
			}
			l.ignored = append(l.ignored, note)
		case len(at) > 1 && i == at[1]:
			return fmt.Errorf("line %d: the columns %.80q and %.80q both look like %s. Rename or remove one", l.firstLine-1, l.header[at[0]], name, f)
		}
	}
	return nil
}

// cell returns a row's text in a column, and whether the file has that column.
func (l *layout) cell(row sheet.Row, f field) (text string, present bool) {
	at := l.columns[f]
	if at != nil && at[0] < len(row.Cells) {
		text = row.Cells[at[0]]
	}
	return text, at != nil
}

func (l *layout) name(f field) string { return l.header[l.columns[f][0]] }
