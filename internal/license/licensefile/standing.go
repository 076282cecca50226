package licensefile

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/license/sheet"
)

// standing is what all of a row's columns say of the customer. Whatever says that they left outweighs the rest.
type standing struct {
	// said holds the meanings of the row's status words and marks.
	said [suspended + 1]bool
	// hasStatus is set if a status column is filled.
	hasStatus bool
	// canceledAt is when notice was given, endedAt when access stopped, and endsAt when it is set to stop.
	canceledAt, endedAt, endsAt time.Time
	// canceledIn is the column of canceledAt.
	canceledIn int
}

func (s *standing) live() bool {
	return s.said[running] || s.said[settled] || s.said[onTrial] || s.said[leaving]
}

// readStanding reads the row's status words and marks.
func (r *reader) readStanding(row sheet.Row) (s standing, _ error) {
	for _, column := range r.columns[status] {
		if err := r.readStatus(&s, row, column); err != nil {
			return s, r.cellError(row, column, err)
		}
	}
	for _, f := range marks {
		for _, column := range r.columns[f] {
			if err := r.readMark(&s, row, f, column); err != nil {
				return s, r.cellError(row, column, err)
			}
		}
	}
	// A ledger gives a refund a row of its own.
	if sum, ok := parseMoney(r.cell(row, amount)); ok && sum < 0 {
		r.leave(&s, row, r.columns[amount][0])
	}
	r.searchOtherColumns(&s, row)
	return s, nil
}

// leave notes the column, since a status beside it may say otherwise.
func (r *reader) leave(s *standing, row sheet.Row, column int) {
	if !s.said[left] {
		r.remarks.Add(row.Line, r.title(column)+" says that the customer has left, was refunded or has not paid, so the row gives no access")
	}
	s.said[left] = true
}

func (r *reader) readStatus(s *standing, row sheet.Row, column int) error {
	word := row.Cell(column)
	m := r.meaningOf(word)
	switch {
	case m == unknown && isBlank(word):
		return nil
	case m == unknown:
		r.statusWords.add(word, "")
		return fmt.Errorf("is not a known status. Say what it means with status: %.100q or %.100q",
			word+"="+meansActive, word+"="+meansEnded)
	case m == suspended && r.shopColumns && r.statuses[keyOf(word)] != suspended:
		// A shop lifts its own suspensions, which it could not do to an admin's.
		m = left
	}
	r.statusWords.add(word, m.String())
	s.said[m] = true
	s.hasStatus = true
	return nil
}

func (r *reader) readMark(s *standing, row sheet.Row, f field, column int) error {
	if f == paid {
		return r.readPaid(s, row, column)
	}
	set, date, err := r.parseMark(row, f, column)
	if err != nil || !set {
		return err
	}
	switch {
	case f == disputeWon:
	case f == disputed && r.wonDispute(row):
	case f == refunded && r.refundIsPartial(row):
		r.remarks.Add(row.Line, "only a part was refunded, which does not end the license")
	case f == cancelAtPeriodEnd:
		s.said[leaving] = true
	case r.isToCome(date):
		s.said[leaving] = true
		s.endsAt = earliest(s.endsAt, date)
	case f == canceled && !date.IsZero():
		s.canceledAt = date
		s.canceledIn = column
	case f == canceled && s.said[leaving]:
	default:
		s.endedAt = earliest(s.endedAt, date)
		r.leave(s, row, column)
	}
	return nil
}

// isToCome counts a date without a time from its morning: "Ended" with today's date has happened.
func (r *reader) isToCome(date time.Time) bool {
	if date.Equal(date.Truncate(day)) {
		date = date.Add(-day)
	}
	return date.After(r.Now)
}

// namesReason matches the headers of a mark whose cells may hold any text.
var namesReason = regexp.MustCompile(`reason|feedback|comment|grund|motif|motivo|by$|[^ao]id$`)

func (r *reader) noMark(column int) error {
	return fmt.Errorf("is not yes, no, a date or an amount. Correct it, or pass the column over with column: %.100q",
		r.header[column]+"="+string(ignore))
}

// parseMark reports whether a cell says that its event has happened and, for one that ends access, perhaps when.
func (r *reader) parseMark(row sheet.Row, f field, column int) (set bool, date time.Time, _ error) {
	text := row.Cell(column)
	key := keyOf(text)
	switch {
	case isNoDate(text) || isBoundless(text) || notHappened[key]:
		return false, date, nil
	case happened[key] || r.reasons[column]:
		return true, date, nil
	}
	if f == canceled || f == ended {
		date, err := r.readDate(text)
		return true, date, err
	}
	if sum, ok := parseMoney(text); ok {
		return sum != 0, date, nil
	}
	if isDate(text) {
		return true, date, nil
	}
	return false, date, r.noMark(column)
}

func (r *reader) wonDispute(row sheet.Row) bool {
	isWon := func(column int) bool {
		return slices.Contains([]string{"won", "warningclosed"}, keyOf(row.Cell(column)))
	}
	isYes := func(column int) bool { return saysYes[keyOf(row.Cell(column))] }
	return slices.ContainsFunc(r.columns[disputed], isWon) || slices.ContainsFunc(r.columns[disputeWon], isYes)
}

// refundIsPartial needs both sums to tell. A refund whose size is not given counts as a full one.
func (r *reader) refundIsPartial(row sheet.Row) bool {
	var back, price float64
	for _, column := range r.columns[refunded] {
		text := row.Cell(column)
		if saysYes[keyOf(text)] && !r.amounts[column] {
			return false
		}
		if sum, ok := parseMoney(text); ok && r.holdsMoney(text, column) {
			back = max(back, sum, -sum)
		}
	}
	for _, column := range slices.Concat(r.columns[amount], r.columns[paid]) {
		if sum, ok := parseMoney(row.Cell(column)); ok && price == 0 && r.holdsMoney(row.Cell(column), column) {
			price = sum
		}
	}
	return back > 0 && back < price
}

// holdsMoney tells a sum from a count, or from a workbook's date.
func (r *reader) holdsMoney(text string, column int) bool {
	return r.amounts[column] || (strings.ContainsAny(text, ".,") && !excelSerial.MatchString(text))
}

// readPaid lets a status outweigh a missing payment, since a trial has none.
func (r *reader) readPaid(s *standing, row sheet.Row, column int) error {
	text := row.Cell(column)
	sum, isSum := parseMoney(text)
	isNothing := isNoDate(text) || (isSum && sum <= 0)
	switch m := r.meaningOf(text); {
	case text == "0" && !r.amounts[column]:
		r.leave(s, row, column)
	case isNothing && s.hasStatus:
	case isNothing && r.has(status):
		// The later lines of an order leave both empty.
	case isNothing || m == left || m == suspended:
		r.leave(s, row, column)
	case m != unknown || isSum || isDate(text):
		s.said[settled] = true
	default:
		return r.noMark(column)
	}
	return nil
}

// earliest passes over a zero time.
func earliest(a, b time.Time) time.Time {
	if a.IsZero() || (!b.IsZero() && b.Before(a)) {
		return b
	}
	return a
}
