package licenseserver

import (
	"fmt"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

const (
	// maxUpdatesShown is how many changes an import spells out.
	maxUpdatesShown = 20
	// MaxProblems is how many bad rows an import names.
	MaxProblems = 100
)

// Outcome counts what an import did, or would do.
type Outcome struct {
	Created, Updated, Unchanged int
	// Updates spells out the first few changes to licenses that existed.
	Updates []string
	// Ended counts the file's licenses that have run out, once it is imported.
	Ended int
	// NoEnd and NoPlan count the file's active licenses that never expire, and that have no plan.
	NoEnd, NoPlan int
	// Remarks point out results that the file alone does not show, because they depend on the license as it was.
	Remarks Remarks

	// problems name the bad rows. moreProblems is set if there are more than MaxProblems.
	problems     []string
	moreProblems bool
	// allowances counts the active licenses by their terms. A file has many licenses, but few different terms.
	allowances map[allowance]int
}

// allowance is store.Terms in a form that can be a map's key.
type allowance struct {
	plan string
	// ownCalls is set if the license has a monthly_calls of its own, which is calls.
	ownCalls bool
	calls    int64
}

func allowanceOf(l store.License) allowance {
	if l.MonthlyCalls == nil {
		return allowance{plan: l.Plan}
	}
	return allowance{plan: l.Plan, ownCalls: true, calls: *l.MonthlyCalls}
}

func (a allowance) terms() store.Terms {
	if !a.ownCalls {
		return store.Terms{Plan: a.plan}
	}
	return store.Terms{Plan: a.plan, MonthlyCalls: new(a.calls)}
}

// Count returns how many of the file's licenses give access, and have a plan and monthly_calls that match.
func (o *Outcome) Count(matches func(store.Terms) bool) (count int) {
	for given, licenses := range o.allowances {
		if matches(given.terms()) {
			count += licenses
		}
	}
	return count
}

// tally counts a license as it is after the import.
func (o *Outcome) tally(l store.License, now time.Time) {
	status := l.Status(now)
	if status == store.LicenseExpired {
		o.Ended++
	}
	if status != store.LicenseActive {
		return
	}
	if l.ExpiresAt.IsZero() {
		o.NoEnd++
	}
	if l.Plan == "" {
		o.NoPlan++
	}
	o.allowances[allowanceOf(l)]++
}

// remark notes what a row did to a license that the person who imports it may not expect.
func (o *Outcome) remark(row Row, before, after store.License, now time.Time) {
	if text := remarkOnEnd(row, before, after, now); text != "" {
		o.Remarks.Add(row.Line, text)
	}
	if text := remarkOnSuspension(row, before, after); text != "" {
		o.Remarks.Add(row.Line, text)
	}
	if before.Plan != "" && after.Plan == "" {
		o.Remarks.Add(row.Line, "the plan is empty, so the license loses the one that it had")
	}
}

func remarkOnEnd(row Row, before, after store.License, now time.Time) string {
	switch {
	case row.Standing == Left || row.Edit.ExpiresAt != nil:
		return "" // The row itself says when the license ends.
	case hasEnded(after, now):
		return `the license has ended and stays so, since the row gives no new end. Give it a date, or "never"`
	case hasEnded(before, now):
		return "the license had ended, and the row says that the customer is back. It now has no end"
	case row.BlankEnd && !after.ExpiresAt.IsZero():
		return `the date is empty, so the license keeps the end that it has. To remove that, write "never"`
	case row.BlankEnd:
		return "the date is empty, and the license has no end"
	}
	return ""
}

func remarkOnSuspension(row Row, before, after store.License) string {
	switch {
	case !before.Suspended:
		return ""
	case !after.Suspended:
		return "the status lifts a suspension"
	case row.Edit.Suspended == nil && row.Standing != Left:
		return `the license stays suspended. "tollgate license reinstate" lifts that`
	}
	return ""
}

func (o *Outcome) addUpdate(change string) {
	o.Updated++
	if o.Updated <= maxUpdatesShown {
		o.Updates = append(o.Updates, change)
	}
}

func (o *Outcome) addProblem(line int, text string) {
	if len(o.problems) == MaxProblems {
		o.moreProblems = true
		return
	}
	o.problems = append(o.problems, fmt.Sprintf("line %d: %s", line, text))
}

// refusal returns the error that names the bad rows, or nil if there are none.
func (o *Outcome) refusal() error {
	list := strings.Join(o.problems, "\n")
	switch {
	case o.moreProblems:
		return fault.New(fault.Invalid, "Nothing was imported: these are the first %d bad rows.\n%s", MaxProblems, list)
	case len(o.problems) > 1:
		return fault.New(fault.Invalid, "Nothing was imported: %d rows are bad.\n%s", len(o.problems), list)
	case len(o.problems) == 1:
		return fault.New(fault.Invalid, "Nothing was imported: %s", list)
	}
	return nil
}
