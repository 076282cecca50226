package licensefile

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/tollgate-mcp/tollgate/internal/license/sheet"
)

// sample is a cell that shows something about its column. Its line is 0 if there is none.
type sample struct {
	line int
	text string
}

func (s *sample) keepFirst(row sheet.Row, column int) {
	if s.line == 0 {
		*s = sample{row.Line, row.Cell(column)}
	}
}

// profile is what a column's cells show, taken together.
type profile struct {
	field field
	// Of a status: whether any cell is filled, is a word that only shops use, or cannot be the name of a place.
	filled, shopWord, noPlace bool
	// Of dates that are read: one that settles the order of day and month, and one that leaves it open.
	proof, doubt sample
	// Of a column that is not read: a date, one that is yet to come, and how many cells were none.
	date, future sample
	others       int
}

var (
	dateFields = []field{expiresAt, periodEnd, renewsAt, trialEnd, canceled, ended}
	// neverAnEnd matches the letters of a header whose dates say when something began or took place.
	neverAnEnd = regexp.MustCompile(`creat|start|since|join|sign(ed)?up|regist|added|updat|modif|chang|last|birth|anniv|` +
		`purchas|order|sale|optin|confirm|anchor|^date$|^time|erstellt|beginn|geburt`)
	namesAmount = regexp.MustCompile(`(?i)amount|volume|total|sum|betrag|montant|importe|\p{Sc}`)
)

// study reads the table once, to settle what a header alone leaves open.
func (r *reader) study() error {
	r.profiles = make([]profile, len(r.header))
	var watched []int
	for i, name := range r.header {
		f := r.fieldAt(i)
		r.profiles[i].field = f
		named, _ := fieldOf(name)
		mayBeEnd := f == "" && named == "" && !isUnrelated(name) && !neverAnEnd.MatchString(lettersOf(name))
		if f == status || slices.Contains(dateFields, f) || mayBeEnd {
			watched = append(watched, i)
		}
	}
	if watched != nil {
		err := r.eachRow(func(row sheet.Row) bool {
			for _, column := range watched {
				r.observe(row, column)
			}
			return true
		})
		if err != nil {
			return err
		}
	}
	r.settleColumns()
	r.settleOrigin()
	return nil
}

func (r *reader) observe(row sheet.Row, column int) {
	p := &r.profiles[column]
	text := row.Cell(column)
	switch {
	case isBlank(text):
	case p.field == status:
		first, _ := utf8.DecodeRuneInString(text)
		// The codes of states have two letters, as some words for yes and no do.
		isWord := len(text) > 2 && r.meaningOf(text) != unknown
		p.filled = true
		p.shopWord = p.shopWord || !usedByAdmins[keyOf(text)]
		p.noPlace = p.noPlace || isWord || (len(text) > 2 && unicode.IsLower(first) && !r.hasPostalAddress)
	case p.field == "":
		r.observeUnread(row, column)
	default:
		if only, open := orderOf(text); open {
			p.doubt.keepFirst(row, column)
		} else if only != "" {
			p.proof.keepFirst(row, column)
		}
	}
}

func (r *reader) observeUnread(row sheet.Row, column int) {
	const enoughOthers = 50
	p := &r.profiles[column]
	text := row.Cell(column)
	if p.future.line != 0 || p.others > enoughOthers || isBoundless(text) {
		return
	}
	order, _ := orderOf(text)
	date, err := dateReader{order: order, from1904: r.From1904}.read(text)
	// A bare number is more often a postal code or a phone than a date, unless a workbook shows it as one.
	isNumber := digitsOf(text) == text || excelSerial.MatchString(text)
	if err != nil || (isNumber && !r.DateColumns[column]) {
		p.others++
		return
	}
	p.date.keepFirst(row, column)
	if date.After(r.Now.Add(2 * day)) {
		p.future.keepFirst(row, column)
	}
}

// settleColumns drops the columns that their cells, or other columns, show to be something else.
func (r *reader) settleColumns() {
	guessed := func(matches func(letters string) bool) func(int) bool {
		return func(column int) bool { return !r.mapsColumn(r.header[column]) && matches(lettersOf(r.header[column])) }
	}
	containing := func(part string) func(int) bool {
		return guessed(func(letters string) bool { return strings.Contains(letters, part) })
	}
	r.drop(status, func(column int) bool {
		return guessed(placeOrStatus.MatchString)(column) && !r.profiles[column].noPlace
	})
	// Gumroad's "Refunded?" is also set by a partial refund.
	if slices.ContainsFunc(r.columns[refunded], containing("full")) {
		r.drop(refunded, guessed(func(letters string) bool { return letters == "refunded" }))
	}
	if r.has(status) {
		// A reason stays on the record of someone who changed their mind.
		for _, f := range marks {
			r.drop(f, guessed(namesReason.MatchString))
		}
		return
	}
	// Without a status, nothing says that these are subscriptions, which end unless they are renewed.
	r.drop(renewsAt, containing(""))
	if r.has(trialEnd) && !r.hasEnd() {
		r.columns[expiresAt] = r.columns[trialEnd]
		delete(r.columns, trialEnd)
	}
}

func (l *layout) hasEnd() bool { return l.has(expiresAt) || l.has(periodEnd) || l.has(renewsAt) }

// settleOrigin tells a shop's export from a list that an admin keeps.
func (r *reader) settleOrigin() {
	r.shopColumns = r.has(periodEnd) || slices.ContainsFunc(marks, r.has)
	for _, column := range r.columns[status] {
		letters := lettersOf(r.header[column])
		r.shopColumns = r.shopColumns || !ownStatus.MatchString(letters)
		r.shopWords = r.shopWords || r.profiles[column].shopWord
		// Under "Active", a blank among ticks is a no.
		r.needsStatus = r.needsStatus || (r.profiles[column].filled && !strings.HasSuffix(letters, string(status)))
	}
	r.needsStatus = r.has(status) && (r.needsStatus || r.fromShop())
}

func (r *reader) fromShop() bool { return r.shopColumns || r.shopWords }

// settleDates takes the order of day and month from the columns that are read, unless it is given.
func (r *reader) settleDates() error {
	r.dates = dateReader{order: r.DateOrder, from1904: r.From1904}
	if r.DateOrder != "" {
		return nil
	}
	var doubt error
	for _, f := range dateFields {
		for _, column := range r.columns[f] {
			p := r.profiles[column]
			if p.proof.line != 0 {
				r.dates.order, _ = orderOf(p.proof.text)
				r.orderProof = p.proof
				return nil
			}
			if p.doubt.line != 0 && doubt == nil {
				doubt = fmt.Errorf("the dates in %s, such as %q on line %d, could have their day or their month first. Say which with date_order: dmy or mdy",
					r.title(column), p.doubt.text, p.doubt.line)
			}
		}
	}
	return doubt
}

// checkUnreadDates refuses to give licenses for ever beside a column that may well say when they end.
func (r *reader) checkUnreadDates() error {
	if r.hasEnd() {
		return nil
	}
	for column, p := range r.profiles {
		if p.future.line != 0 {
			name := r.header[column]
			return fmt.Errorf("%s holds dates to come, such as %q on line %d, and no other says when licenses end. Give it a known header, or say what it is with column: %.100q or %.100q",
				r.title(column), p.future.text, p.future.line, name+"="+string(expiresAt), name+"="+string(ignore))
		}
		r.unreadDates = r.unreadDates || r.mayBeEnd(column)
	}
	return nil
}

// mayBeEnd reports whether a column that is not read could say when licenses end, in a file where no other does.
func (r *reader) mayBeEnd(column int) bool {
	isRenewal := strings.Contains(lettersOf(r.header[column]), "renew") || r.profiles[column].field == renewsAt
	return !r.hasEnd() && r.fieldAt(column) == "" && (isRenewal || r.profiles[column].date.line != 0)
}
