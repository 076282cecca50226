package licensefile

import (
	"fmt"
	"math"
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

// live reports whether anything says that this is a customer now. Something else may still say that they left.
func (s *standing) live() bool {
	return s.said[running] || s.said[settled] || s.said[onTrial] || s.said[leaving]
}

// saysNothing reports whether the row has no status, and no sign of leaving either.
func (s *standing) saysNothing() bool {
	return !s.hasStatus && !s.said[left] && s.canceledAt.IsZero()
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
		r.leave(&s, row, r.columnOf(amount))
	}
	r.searchOtherColumns(&s, row)
	return s, nil
}

// leave notes that the customer has left. It remarks on the column that says so, since a status beside it may not.
func (r *reader) leave(s *standing, row sheet.Row, column int) {
	if !s.said[left] {
		r.remarks.Add(row.Line, r.title(column)+
			" says that the customer has left, was refunded or has not paid, so the row gives no access")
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
		// A shop's suspension only ends the license, so that its next file can open it again.
		// A suspended license would wait for an administrator.
		m = left
	}
	r.statusWords.add(word, m.String())
	s.said[m] = true
	s.hasStatus = true
	return nil
}

// readMark reads a column that says yes or no to an event, such as a refund.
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
		// wonDispute reads this.
	case f == disputed && r.wonDispute(row):
		// The payment stands.
	case f == refunded && r.refundIsPartial(row):
		r.remarks.Add(row.Line, "only a part was refunded, which does not end the license")
	case f == cancelAtPeriodEnd:
		s.said[leaving] = true
	case r.isToCome(date):
		s.said[leaving] = true
		s.endsAt = earliest(s.endsAt, date)
	case f == canceled && !date.IsZero():
		// This may be only the day of the notice. settleEnd decides.
		s.canceledAt = date
		s.canceledIn = column
	case f == canceled && s.said[leaving]:
		// It runs to the end of its period.
	default:
		s.endedAt = earliest(s.endedAt, date)
		r.leave(s, row, column)
	}
	return nil
}

// isToCome reports whether an event is still ahead. A date without a time counts from the start of its day here, so
// "Ended" with today's date has happened.
func (r *reader) isToCome(date time.Time) bool {
	if isMidnight(date) {
		date = date.Add(-day)
	}
	return date.After(r.Now)
}

// namesReason matches the headers of a mark whose cells may hold any text.
var namesReason = regexp.MustCompile(`reason|feedback|comment|grund|motif|motivo|by$|[^ao]id$`)

// noMark is the error for a mark's cell that cannot be read.
func (r *reader) noMark(column int) error {
	return fmt.Errorf("is not yes, no, a date or an amount. "+
		"Correct it, or pass the column over with column: %.100q",
		r.header[column]+"="+string(ignore))
}

// parseMark reports whether a cell says that its event has happened and, for one that ends access, perhaps when.
func (r *reader) parseMark(row sheet.Row, f field, column int) (set bool, date time.Time, _ error) {
	text := row.Cell(column)
	key := keyOf(text)
	switch {
	case isNoDate(text) || isBoundless(text) || notHappened[key]:
		return false, time.Time{}, nil
	case happened[key] || r.reasons[column]:
		return true, time.Time{}, nil
	}
	if f == canceled || f == ended {
		date, err := r.readDate(text)
		return true, date, err
	}
	if sum, ok := parseMoney(text); ok {
		return sum != 0, time.Time{}, nil
	}
	if isDate(text) {
		return true, time.Time{}, nil
	}
	return false, time.Time{}, r.noMark(column)
}

// wonDispute reports whether the shop kept the payment that was disputed.
func (r *reader) wonDispute(row sheet.Row) bool {
	isWon := func(column int) bool {
		return slices.Contains([]string{"won", "warningclosed"}, keyOf(row.Cell(column)))
	}
	isYes := func(column int) bool { return saysYes[keyOf(row.Cell(column))] }
	return slices.ContainsFunc(r.columns[disputed], isWon) || slices.ContainsFunc(r.columns[disputeWon], isYes)
}

// refundIsPartial needs both sums to tell. A refund whose size is not given counts as a full one.
func (r *reader) refundIsPartial(row sheet.Row) bool {
	var refund float64
	for _, column := range r.columns[refunded] {
		saysRefunded := saysYes[keyOf(row.Cell(column))] && !r.amounts[column]
		if saysRefunded {
			return false
		}
		refund = max(refund, math.Abs(r.moneyIn(row, column)))
	}
	return refund > 0 && refund < r.priceIn(row)
}

// priceIn returns the first sum that says what was paid, or 0.
func (r *reader) priceIn(row sheet.Row) float64 {
	for _, column := range slices.Concat(r.columns[amount], r.columns[paid]) {
		if sum := r.moneyIn(row, column); sum != 0 {
			return sum
		}
	}
	return 0
}

// moneyIn returns the sum in a cell, or 0 if it has none. Where the header does not say that a number is money, it
// takes a separator to tell it from a count, and it must not look like a workbook's date.
func (r *reader) moneyIn(row sheet.Row, column int) float64 {
	text := row.Cell(column)
	sum, ok := parseMoney(text)
	if !ok {
		return 0
	}
	looksLikeMoney := strings.ContainsAny(text, ".,") && !excelSerial.MatchString(text)
	if r.amounts[column] || looksLikeMoney {
		return sum
	}
	return 0
}

// readPaid reads a column that says whether, when or how much the customer paid.
func (r *reader) readPaid(s *standing, row sheet.Row, column int) error {
	text := row.Cell(column)
	sum, isSum := parseMoney(text)
	word := r.meaningOf(text)
	noMoney := isSum && sum <= 0
	noPayment := isNoDate(text) || noMoney
	switch {
	case text == "0" && !r.amounts[column]:
		// This is a "no", not a sum.
		r.leave(s, row, column)
	case noPayment && r.has(status):
		// The status decides, since a trial has no payment. The later lines of an order leave both empty.
	case noPayment, word == left, word == suspended:
		r.leave(s, row, column)
	case word != unknown, isSum, isDate(text):
		s.said[settled] = true
	default:
		return r.noMark(column)
	}
	return nil
}

// earliest returns the earlier of two times, and passes over one that is zero.
func earliest(a, b time.Time) time.Time {
	switch {
	case b.IsZero():
		return a
	case a.IsZero(), b.Before(a):
		return b
	}
	return a
}

// isMidnight reports whether a time is the end of a day, UTC, as that of a date with no time is.
func isMidnight(t time.Time) bool { return t.Equal(t.Truncate(day)) }
