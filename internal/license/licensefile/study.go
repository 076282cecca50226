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

func (s sample) found() bool { return s.line != 0 }

// keepFirst takes a cell for the sample, unless it has one already.
func (s *sample) keepFirst(row sheet.Row, column int) {
	if !s.found() {
		*s = sample{line: row.Line, text: row.Cell(column)}
	}
}

// profile is what a column's cells show, taken together.
type profile struct {
	// field is what the header alone made of the column.
	field field

	// For a status column:

	filled   bool // Some cell is not blank.
	shopWord bool // Some cell has a word that an administrator's own list would not.
	noPlace  bool // Some cell cannot be the name of a place.

	// For a column of dates that is read:

	proof sample // A date that can be read in one order only.
	doubt sample // A date that can be read in both.

	// For a column that is not read:

	date   sample // A date.
	future sample // A date that is yet to come.
	others int    // How many cells were no date.
}

var (
	// dateFields are those whose cells are read as dates.
	dateFields = []field{expiresAt, periodEnd, renewsAt, trialEnd, canceled, ended}
	// neverAnEnd matches the letters of a header whose dates say when something began or took place.
	neverAnEnd = regexp.MustCompile(`creat|start|since|join|sign(ed)?up|regist|added|updat|modif|chang|last|birth|anniv|` +
		`purchas|order|sale|optin|confirm|anchor|^date$|^time|erstellt|beginn|geburt`)
	// namesAmount matches the header of a column of money.
	namesAmount = regexp.MustCompile(`(?i)amount|volume|total|sum|betrag|montant|importe|\p{Sc}`)
)

// study reads the table once, to settle what a header alone leaves open.
func (r *reader) study() error {
	r.profiles = make([]profile, len(r.header))
	var watched []int
	for column := range r.header {
		r.profiles[column].field = r.fieldAt(column)
		if r.needsStudy(column) {
			watched = append(watched, column)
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

// needsStudy picks the statuses, the dates that are read, and the unknown columns that might hold the end.
func (r *reader) needsStudy(column int) bool {
	if f := r.fieldAt(column); f != "" {
		return f == status || slices.Contains(dateFields, f)
	}
	name := r.header[column]
	if named, _ := fieldOf(name); named != "" {
		return false // It is a known field's, but another column fits that better.
	}
	return !isUnrelated(name) && !neverAnEnd.MatchString(lettersOf(name))
}

// observe adds one cell to its column's profile.
func (r *reader) observe(row sheet.Row, column int) {
	if isBlank(row.Cell(column)) {
		return
	}
	switch r.profiles[column].field {
	case status:
		r.observeStatus(row, column)
	case "":
		r.observeUnread(row, column)
	default:
		r.observeDate(row, column)
	}
}

func (r *reader) observeStatus(row sheet.Row, column int) {
	p := &r.profiles[column]
	text := row.Cell(column)
	p.filled = true
	if !usedByAdmins[keyOf(text)] {
		p.shopWord = true
	}
	if r.isNoPlace(text) {
		p.noPlace = true
	}
}

// isNoPlace reports whether a cell under a header such as "State" must be a status.
func (r *reader) isNoPlace(text string) bool {
	// The codes of states have two letters, as some words for yes and no do.
	const stateCode = 2
	if len(text) <= stateCode {
		return false
	}
	if r.meaningOf(text) != unknown {
		return true
	}
	first, _ := utf8.DecodeRuneInString(text)
	return unicode.IsLower(first) && !r.hasPostalAddress
}

func (r *reader) observeDate(row sheet.Row, column int) {
	p := &r.profiles[column]
	only, open := orderOf(row.Cell(column))
	switch {
	case open:
		p.doubt.keepFirst(row, column)
	case only != "":
		p.proof.keepFirst(row, column)
	}
}

func (r *reader) observeUnread(row sheet.Row, column int) {
	const (
		// enoughOthers is how many cells that are no dates show that a column is not one of dates.
		enoughOthers = 50
		// margin keeps today's date, in any time zone, from counting as one to come.
		margin = 2 * day
	)
	p := &r.profiles[column]
	text := row.Cell(column)
	if p.future.found() || p.others > enoughOthers || isBoundless(text) {
		return
	}

	order, _ := orderOf(text)
	date, err := dateReader{order: order, from1904: r.From1904}.read(text)
	// A bare number is more often a postal code or a phone than a date, unless a workbook shows it as one.
	isNumber := digitsOf(text) == text || excelSerial.MatchString(text)
	isPlainNumber := isNumber && !r.DateColumns[column]
	if err != nil || isPlainNumber {
		p.others++
		return
	}
	p.date.keepFirst(row, column)
	if date.After(r.Now.Add(margin)) {
		p.future.keepFirst(row, column)
	}
}

// settleColumns drops the columns that their cells, or other columns, show to be something else.
// A column that the administrator has mapped is never dropped.
func (r *reader) settleColumns() {
	r.drop(status, func(column int) bool {
		mayBePlace := placeOrStatus.MatchString(r.lettersAt(column)) && !r.profiles[column].noPlace
		return r.isGuessed(column) && mayBePlace
	})

	// Gumroad's "Refunded?" is also set by a partial refund, so its "Fully Refunded?" is the one to read.
	saysFully := func(column int) bool { return r.isGuessed(column) && strings.Contains(r.lettersAt(column), "full") }
	if slices.ContainsFunc(r.columns[refunded], saysFully) {
		r.drop(refunded, func(column int) bool { return r.isGuessed(column) && r.lettersAt(column) == "refunded" })
	}

	if r.has(status) {
		// A reason stays on the record of someone who changed their mind, so the status is the one to read.
		isReason := func(column int) bool { return r.isGuessed(column) && namesReason.MatchString(r.lettersAt(column)) }
		for _, f := range marks {
			r.drop(f, isReason)
		}
		return
	}

	// Without a status, nothing says that these are subscriptions, which end unless they are renewed.
	r.drop(renewsAt, r.isGuessed)
	// Nor does anything say who is on trial. So if a trial's end is the only one, it is everyone's.
	if r.has(trialEnd) && !r.hasEnd() {
		r.columns[expiresAt] = r.columns[trialEnd]
		delete(r.columns, trialEnd)
	}
}

// isGuessed reports whether a column's field was taken from its header, and not from the mapping.
func (r *reader) isGuessed(column int) bool { return !r.mapsColumn(r.header[column]) }

// hasEnd reports whether some column says when licenses end.
func (l *layout) hasEnd() bool { return l.has(expiresAt) || l.has(periodEnd) || l.has(renewsAt) }

// settleOrigin tells a shop's export from a list that an administrator keeps.
func (r *reader) settleOrigin() {
	r.shopColumns = r.has(periodEnd) || slices.ContainsFunc(marks, r.has)
	for _, column := range r.columns[status] {
		letters := r.lettersAt(column)
		if !ownStatus.MatchString(letters) {
			r.shopColumns = true
		}
		if r.profiles[column].shopWord {
			r.shopWords = true
		}
		// Under a header such as "Active", a blank among ticks is a no.
		if r.profiles[column].filled && !strings.HasSuffix(letters, string(status)) {
			r.needsStatus = true
		}
	}
	// A shop gives each of its customers a status.
	if r.has(status) && r.fromShop() {
		r.needsStatus = true
	}
}

func (r *reader) fromShop() bool { return r.shopColumns || r.shopWords }

// settleDates takes the order of day and month from the columns that are read, unless it is given.
// It refuses a file in which the order matters, and no date shows it.
func (r *reader) settleDates() error {
	r.dates = dateReader{order: r.DateOrder, from1904: r.From1904}
	if r.DateOrder != "" {
		return nil
	}
	var doubt error
	for _, f := range dateFields {
		for _, column := range r.columns[f] {
			p := r.profiles[column]
			if p.proof.found() {
				r.dates.order, _ = orderOf(p.proof.text)
				r.orderProof = p.proof
				return nil
			}
			if p.doubt.found() && doubt == nil {
				const message = "the dates in %s, such as %q on line %d, could have their day or their month first. " +
					"Say which with date_order: dmy or mdy"
				doubt = fmt.Errorf(message, r.title(column), p.doubt.text, p.doubt.line)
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
		if p.future.found() {
			const message = "%s holds dates to come, such as %q on line %d, and no other says when licenses end. " +
				"Give it a known header, or say what it is with column: %.100q or %.100q"
			asEnd := r.header[column] + "=" + string(expiresAt)
			asNothing := r.header[column] + "=" + string(ignore)
			return fmt.Errorf(message, r.title(column), p.future.text, p.future.line, asEnd, asNothing)
		}
		if r.mayBeEnd(column) {
			r.unreadDates = true
		}
	}
	return nil
}

// mayBeEnd reports whether a column that is not read could say when licenses end, in a file where no other does.
func (r *reader) mayBeEnd(column int) bool {
	if r.hasEnd() || r.fieldAt(column) != "" {
		return false
	}
	p := r.profiles[column]
	isRenewal := p.field == renewsAt || strings.Contains(r.lettersAt(column), "renew")
	return isRenewal || p.date.found()
}
