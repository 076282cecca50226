package licensefile

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/license/sheet"
)

// filledOnLeaving matches the headers of an end that shops leave empty for as long as a subscription goes on.
var filledOnLeaving = regexp.MustCompile(`ends?(at|on|date)?(utc|gmt)?$|^accessexpiration$`)

// settleEnd gives a license its standing and its end.
func (r *reader) settleEnd(license *licenseserver.Row, row sheet.Row, s standing) error {
	end, err := r.readEnd(row, s)
	if err != nil {
		return err
	}

	if !s.canceledAt.IsZero() && !r.runsOn(row, s) {
		r.leave(&s, row, s.canceledIn)
	}
	if s.said[left] {
		license.Standing = licenseserver.Left
		license.Edit.ExpiresAt = new(cmp.Or(s.endedAt, valueOf(end), s.canceledAt))
		return nil
	}

	if !s.endsAt.IsZero() {
		end = new(earliest(valueOf(end), s.endsAt))
	}
	switch {
	case s.said[leaving] && valueOf(end).IsZero():
		return errors.New("it is cancelled from the end of its period, but has no date for that. " +
			"Add the date, or make its status canceled")
	case end == nil && r.has(periodEnd):
		return fmt.Errorf(`%s is empty, so the license would never end. Give a date or "never", or remove the row`,
			r.title(r.columnOf(periodEnd)))
	case end == nil && s.said[onTrial]:
		r.remarks.Add(row.Line, "this is a trial, but no date says when it ends")
	}
	license.Edit.ExpiresAt = end
	license.BlankEnd = end == nil && r.hasEnd()

	// In a file of marks alone, a row with none set is the only way to say that someone is back.
	hasMarksAlone := r.shopColumns && !r.has(status)
	isLive := s.live() || hasMarksAlone
	endIsKnown := end != nil || r.noDateIsNoEnd
	if isLive && endIsKnown {
		license.Standing = licenseserver.Live
	}
	return nil
}

// datesNotice matches the header of the day on which notice was given.
var datesNotice = regexp.MustCompile(`cancell?edat`)

// runsOn reports whether a subscription outlasts the day on which it was cancelled. Stripe's "Canceled At" is the day of
// the notice, and the subscription stays active for the period paid for, with or without "Cancel At Period End".
func (r *reader) runsOn(row sheet.Row, s standing) bool {
	if s.said[leaving] {
		return true
	}
	isActive := s.said[running] || s.said[onTrial]
	hasPeriod := !isNoDate(r.cell(row, periodEnd))
	return isActive && hasPeriod && datesNotice.MatchString(r.lettersAt(s.canceledIn))
}

// readEnd returns the first end that the row gives: nil for none, and the zero time for "never".
func (r *reader) readEnd(row sheet.Row, s standing) (*time.Time, error) {
	for _, f := range []field{expiresAt, periodEnd, trialEnd, renewsAt} {
		text := r.cell(row, f)
		if f == expiresAt && strings.EqualFold(text, "nan") {
			// A failed calculation leaves this too, so it does not say that there is no end.
			return nil, r.cellError(row, r.columnOf(f), errors.New(`is not a date. Give one, or "never"`))
		}
		isPastTrial := f == trialEnd && !s.said[onTrial]
		if isPastTrial || r.givesNoEnd(f, text) {
			continue
		}
		date, err := r.readDate(text)
		if err != nil {
			return nil, r.cellError(row, r.columnOf(f), err)
		}
		return &date, nil
	}
	if r.export {
		return &time.Time{}, nil
	}
	return nil, nil
}

// givesNoEnd reports whether a cell of one of the fields for the end is as good as empty.
func (r *reader) givesNoEnd(f field, text string) bool {
	if f == expiresAt && !r.noDateIsNoEnd {
		// Under "Expires", a 0 may as well mean "at once", so it is left to be refused.
		return isBlank(text)
	}
	return isNoDate(text)
}

// readDate refuses a date that contradicts the one from which the file's order of day and month was taken.
func (r *reader) readDate(text string) (time.Time, error) {
	if proof := r.orderProof; proof.found() {
		if only, _ := orderOf(text); only != "" && only != r.dates.order {
			return time.Time{}, fmt.Errorf("has day and month the other way round from %q on line %d. "+
				"Correct one; date_order (dmy or mdy) says which", proof.text, proof.line)
		}
	}
	return r.dates.read(text)
}

// valueOf returns what a pointer points to, or the zero value for nil.
func valueOf[T any](pointer *T) (value T) {
	if pointer != nil {
		return *pointer
	}
	return value
}
