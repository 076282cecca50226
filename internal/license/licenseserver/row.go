package licenseserver

import (
	"time"

	"github.com/tollgate-mcp/tollgate/internal/store"
)

// Standing is what a row says of a customer, apart from its dates.
type Standing uint8

const (
	// Unstated says nothing, so the license's end is left to the row's Edit.
	Unstated Standing = iota
	// Live says that they are a customer now. If the row gives no end, a license that has ended is opened again.
	Live
	// Left says that they have gone. That ends the license: at the row's date if that has passed, and else now.
	Left
)

// Row is one license of a file.
type Row struct {
	// Line is where the file has the row.
	Line int
	// Holder is the normalized email or domain. No two rows have the same.
	Holder   string
	Edit     Edit
	Standing Standing
	// BlankEnd is set if the file has a column for the end, and this row leaves it empty.
	BlankEnd bool
	// Problem says why the row could not be read. Such a row has nothing else but its Line.
	// One is enough to refuse the whole file.
	Problem string
}

// clockSlack dates an ending back, so that a replica whose clock is behind refuses at once too.
const clockSlack = time.Minute

func hasEnded(l store.License, now time.Time) bool {
	return !l.ExpiresAt.IsZero() && !l.ExpiresAt.After(now)
}

// editFor returns the row's Edit with its end settled, which may depend on the license as it is.
func (r Row) editFor(current store.License, now time.Time) Edit {
	edit := r.Edit
	givesNoEnd := edit.ExpiresAt == nil
	switch {
	case r.Standing == Left:
		edit.ExpiresAt = new(r.endOfLeaver(current, now))
	case r.Standing == Live && givesNoEnd && hasEnded(current, now):
		edit.ExpiresAt = &time.Time{} // Never.
	}
	return edit
}

// endOfLeaver returns a time that has passed, at which the license of a customer who has left ends.
func (r Row) endOfLeaver(current store.License, now time.Time) time.Time {
	end := now.Add(-clockSlack).Truncate(time.Second)
	if hasEnded(current, now) {
		end = current.ExpiresAt // So the same file changes nothing the next day.
	}
	given := r.Edit.ExpiresAt
	if given != nil && !given.IsZero() && given.Before(end) {
		return *given
	}
	return end
}

// repeats reports whether the row gives no terms, or those that the license has, its end among them.
func (r Row) repeats(l store.CountedLicense, now time.Time) bool {
	e := r.Edit
	if e.Plan == nil && e.ExpiresAt == nil && e.MonthlyCalls == nil && e.Workspaces == nil {
		return true
	}
	statesEnd := e.ExpiresAt != nil || l.ExpiresAt.IsZero()
	before := l.License
	err := r.editFor(before, now).applyTo(&l)
	return statesEnd && err == nil && sameTerms(l.License, before)
}
