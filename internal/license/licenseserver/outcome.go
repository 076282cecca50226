package licenseserver

import (
	"fmt"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

const (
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
	// NoEnd and NoPlan count among those that give access.
	NoEnd, NoPlan int
	// Remarks say where a row and the license that it met gave a result that the file alone does not show.
	Remarks Remarks

	problems     []string
	moreProblems bool
	allowances   map[allowance]int
}

// allowance is what a license's number of calls follows from.
type allowance struct {
	plan     string
	ownCalls bool
	calls    int64
}

// Count returns how many of the file's licenses give access, and have a plan and monthly_calls that match.
func (o *Outcome) Count(matches func(store.Terms) bool) (count int) {
	for a, licenses := range o.allowances {
		var calls *int64
		if a.ownCalls {
			calls = &a.calls
		}
		if matches(store.Terms{Plan: a.plan, MonthlyCalls: calls}) {
			count += licenses
		}
	}
	return count
}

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
	a := allowance{plan: l.Plan, ownCalls: l.MonthlyCalls != nil}
	if a.ownCalls {
		a.calls = *l.MonthlyCalls
	}
	o.allowances[a]++
}

func (o *Outcome) remark(row Row, before, after store.License, now time.Time) {
	add := func(text string) { o.Remarks.Add(row.Line, text) }
	undated := row.Standing != Left && row.Edit.ExpiresAt == nil
	switch {
	case undated && hasEnded(after, now):
		add(`the license has ended and stays so, since the row gives no new end. Give it a date, or "never"`)
	case undated && hasEnded(before, now):
		add("the license had ended, and the row says that the customer is back. It now has no end")
	case undated && row.BlankEnd && !after.ExpiresAt.IsZero():
		add(`the date is empty, so the license keeps the end that it has. To remove that, write "never"`)
	case undated && row.BlankEnd:
		add("the date is empty, and the license has no end")
	}
	switch {
	case before.Suspended && !after.Suspended:
		add("the status lifts a suspension")
	case before.Suspended && row.Edit.Suspended == nil && row.Standing != Left:
		add(`the license stays suspended. "tollgate license reinstate" lifts that`)
	}
	if before.Plan != "" && after.Plan == "" {
		add("the plan is empty, so the license loses the one that it had")
	}
}

func (o *Outcome) addProblem(line int, text string) {
	if len(o.problems) == MaxProblems {
		o.moreProblems = true
		return
	}
	o.problems = append(o.problems, fmt.Sprintf("line %d: %s", line, text))
}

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
