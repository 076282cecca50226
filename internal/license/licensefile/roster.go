package licensefile

import (
	"cmp"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
)

// roster keeps one row for each holder. Which one does not depend on their order in the file.
type roster struct {
	now     time.Time
	remarks *licenseserver.Remarks
	rows    []licenseserver.Row
	// indexOf says where in rows each holder is.
	indexOf map[string]int
	// conflicts holds, by holder, the problem of two rows of which neither outranks the other.
	// It is dropped if a later row outranks both.
	conflicts map[string]licenseserver.Row
}

func newRoster(now time.Time, remarks *licenseserver.Remarks) *roster {
	return &roster{
		now:       now,
		remarks:   remarks,
		indexOf:   map[string]int{},
		conflicts: map[string]licenseserver.Row{},
	}
}

// rank orders one customer's rows. The highest counts.
type rank int

const (
	// over has left, or has a date that has passed.
	over rank = iota
	// undated gives no end, and does not say that there is none.
	undated
	// dated has an end that is still to come.
	dated
	// endless says "never".
	endless
	// barred is suspended, which no purchase undoes.
	barred
)

func (r *roster) rankOf(row licenseserver.Row) rank {
	end := row.Edit.ExpiresAt
	switch {
	case valueOf(row.Edit.Suspended):
		return barred
	case row.Standing == licenseserver.Left:
		return over
	case end == nil:
		return undated
	case end.IsZero():
		return endless
	case end.After(r.now):
		return dated
	}
	return over
}

// compare orders two rows by their rank, and then by their end.
func (r *roster) compare(a, b licenseserver.Row) int {
	if order := cmp.Compare(r.rankOf(a), r.rankOf(b)); order != 0 {
		return order
	}
	return valueOf(a.Edit.ExpiresAt).Compare(valueOf(b.Edit.ExpiresAt))
}

// add takes a row, in the place of its holder's earlier one if it outranks that.
func (r *roster) add(row licenseserver.Row) {
	i, seen := r.indexOf[row.Holder]
	if !seen {
		r.indexOf[row.Holder] = len(r.rows)
		r.rows = append(r.rows, row)
		return
	}
	kept := r.rows[i]
	if kept.Standing == row.Standing && reflect.DeepEqual(kept.Edit, row.Edit) {
		return // The same row twice is worth no remark.
	}

	order := r.compare(row, kept)
	winner := kept
	loser := row
	if cmp.Or(order, compareText(row.Edit, kept.Edit)) > 0 {
		winner, loser = loser, winner
	}
	if order > 0 {
		delete(r.conflicts, row.Holder)
	}
	r.rows[i] = winner

	if r.inConflict(winner, loser) {
		problem := fmt.Sprintf("%s is also on line %d, with other values, "+
			"and no status or date says which row counts. Remove one", row.Holder, kept.Line)
		r.conflicts[row.Holder] = licenseserver.Row{Line: row.Line, Problem: problem}
		return
	}
	r.remarks.Add(loser.Line, "the same customer has another row, which counts: "+
		"a live one, or the one that lasts longest")
}

// inConflict reports whether the file fails to say which of two rows counts.
func (r *roster) inConflict(winner, loser licenseserver.Row) bool {
	switch {
	case r.rankOf(winner) == over:
		return false
	case r.rankOf(winner) == undated && r.rankOf(loser) == over:
		// An empty date beside one that has passed is no proof of a new purchase.
		return winner.Standing != licenseserver.Live
	}
	return r.compare(winner, loser) == 0 && !sameButForNotes(winner.Edit, loser.Edit)
}

func sameButForNotes(a, b licenseserver.Edit) bool {
	a.Note = nil
	b.Note = nil
	return reflect.DeepEqual(a, b)
}

// compareText breaks a tie the same way in either order.
func compareText(a, b licenseserver.Edit) int {
	if order := cmp.Compare(valueOf(a.Plan), valueOf(b.Plan)); order != 0 {
		return order
	}
	return cmp.Compare(valueOf(a.Note), valueOf(b.Note))
}

// with returns the rows that were kept, the conflicts and the bad rows together, in the order of the file.
// Nothing can be added after it.
func (r *roster) with(bad []licenseserver.Row) []licenseserver.Row {
	r.rows = append(r.rows, bad...)
	r.rows = slices.AppendSeq(r.rows, maps.Values(r.conflicts))
	slices.SortStableFunc(r.rows, func(a, b licenseserver.Row) int { return cmp.Compare(a.Line, b.Line) })
	return r.rows
}
