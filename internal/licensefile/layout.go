package licensefile

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/tollgate-mcp/tollgate/internal/sheet"
)

// field is a column that is read. Its value is the name that an export gives it.
type field string

const (
	email        field = "email"
	domain       field = "domain"
	seats        field = "seats"
	plan         field = "plan"
	status       field = "status"
	expiresAt    field = "expires_at"
	monthlyCalls field = "monthly_calls"
	workspaces   field = "workspaces"
	note         field = "note"
)

// spellings match a header's letters, in lower case.
var spellings = map[field]*regexp.Regexp{
	email:        regexp.MustCompile(`^(user|customer|contact|work|primary|login|account)?e?mail(address|adress|adresse|addr|id)?(e?s)?$`),
	domain:       regexp.MustCompile(`^(email|company)?domain(name)?s?$`),
	seats:        regexp.MustCompile(`^(numberof|noof|max)?seats?(count)?$`),
	plan:         regexp.MustCompile(`^(license|licence|subscription)?(plan|tier)(name)?$`),
	status:       regexp.MustCompile(`^(license|licence)?status$`),
	expiresAt:    regexp.MustCompile(`^(license|licence)?(expires?|expiry|expiration|exp|valid(until|till|to|through|thru)|until|ends?)(at|on|date|time)?$`),
	monthlyCalls: regexp.MustCompile(`^(monthlycall(s|limit)|calls(per|a)?month)$`),
	workspaces:   regexp.MustCompile(`^workspaces?$`),
	note:         regexp.MustCompile(`^(note|comment|remark)s?$`),
}

var aside = regexp.MustCompile(`\(.*\)|\[.*\]`)

// fieldOf returns the field that a header such as "E-mail (work)" names, or "".
func fieldOf(header string) field {
	if strings.Contains(header, "@") {
		return ""
	}
	letters := strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, aside.ReplaceAllString(header, ""))
	for f, spelling := range spellings {
		if spelling.MatchString(letters) {
			return f
		}
	}
	return ""
}

// maxTitleRows is how far down a header is looked for.
const maxTitleRows = 30

// layout says where a table's licenses are.
type layout struct {
	sheet.Table
	// header is nil for a bare list of addresses.
	header    []string
	columns   map[field][]int
	firstLine int
	// score is how sure this reading is: the number of known columns, or for a bare list 1, or 2 if it starts with addresses only.
	score   int
	titles  []sheet.Row
	ignored []string
	dates   dateReader
}

// findLayout takes the reading with the best header, or else one with addresses.
func findLayout(tables []sheet.Table) (*layout, error) {
	var (
		best   = &layout{}
		sheets []string
		failed error
	)
	for _, table := range tables {
		l, err := survey(table)
		if failed = cmp.Or(failed, err); l.score > best.score {
			best = l
		}
		if l.score > 0 && l.Sheet != "" {
			sheets = append(sheets, l.Sheet)
		}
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

// survey reads down to the first address.
func survey(table sheet.Table) (*layout, error) {
	l, above := &layout{Table: table}, []sheet.Row{}
	for row, err := range table.Rows {
		if err != nil || len(above) == maxTitleRows {
			return l, err
		}
		columns, named := map[field][]int{}, 0
		for i, cell := range row.Cells {
			if f := fieldOf(cell); f != "" {
				columns[f] = append(columns[f], i)
			}
		}
		if columns[email] != nil || columns[domain] != nil {
			named = 2 + len(columns)
		}
		switch holders, others := countHolders(row); {
		case named > l.score:
			l.header, l.columns, l.firstLine, l.score, l.titles = row.Cells, columns, row.Line+1, named, slices.Clone(above)
		case holders > 0 && l.header != nil:
			return l, nil
		case holders > 0 && l.score == 0:
			// A title may hold an address too, so a header may still follow.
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
		switch at := l.columns[fieldOf(name)]; {
		case at == nil && name != "":
			l.ignored = append(l.ignored, fmt.Sprintf("the column %.80q", name))
		case len(at) > 1 && i == at[1]:
			return fmt.Errorf("line %d: the columns %.80q and %.80q both look like %s. Rename or remove one", l.firstLine-1, l.header[at[0]], name, fieldOf(name))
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
