package meter

import (
	"context"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/notify/outbox"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// thresholds are the percentages of an allowance that a person is told of.
var thresholds = []int64{80, 100}

// watch is whom to tell of a tally, and how far they have been told.
type watch struct {
	email     string
	allowance int64
	// told is the highest threshold that this process has reported. The outbox drops what another has.
	told int64
}

// watch notes who has made a call. The lock must be held.
func (q *Quota) watch(t *tally, bill Bill) {
	hasLimit := bill.Allowance != config.Unlimited && bill.Allowance > 0
	if !hasLimit || bill.Email == "" || !q.Outbox.IsUsed() {
		t.watch = nil
		return
	}
	if t.watch == nil || t.watch.email != bill.Email || t.watch.allowance != int64(bill.Allowance) {
		t.watch = &watch{email: bill.Email, allowance: int64(bill.Allowance)}
	}
}

// tellOfThresholds looks at the tallies that have just been saved. Whichever replica saves last sees the whole count.
func (q *Quota) tellOfThresholds(ctx context.Context, saved []saving) error {
	q.mu.Lock()
	for _, each := range saved {
		q.untold = append(q.untold, each.tally.newThresholds()...)
	}
	q.mu.Unlock()
	if len(q.untold) == 0 {
		return nil
	}

	err := q.store.WriteQuietly(ctx, func(tx store.Tx) error { return q.tell(ctx, tx) })
	if err == nil {
		q.untold = nil
	}
	return err
}

// tell passes over those who have been erased meanwhile.
func (q *Quota) tell(ctx context.Context, tx store.Tx) error {
	emails := store.NamesOf(q.untold, func(t *outbox.Threshold) string { return t.Email })
	erased, err := tx.ErasedEmails(ctx, q.savedAt, emails)
	if err != nil {
		return err
	}
	for _, threshold := range q.untold {
		if erased[threshold.Email] {
			continue
		}
		if err := q.Outbox.Reached(ctx, tx, threshold); err != nil {
			return err
		}
	}
	return nil
}

// isPastUntold reports whether the stored count has reached a threshold that this process has not reported.
func (t *tally) isPastUntold(percent int64) bool {
	w := t.watch
	return w != nil && percent > w.told && float64(t.stored)*100 >= float64(w.allowance)*float64(percent)
}

func (t *tally) newThresholds() (reached []outbox.Threshold) {
	w := t.watch
	for _, percent := range thresholds {
		if !t.isPastUntold(percent) {
			continue
		}
		w.told = percent
		reached = append(reached, outbox.Threshold{
			Email:        w.email,
			Percent:      percent,
			Calls:        t.stored,
			MonthlyCalls: w.allowance,
			Month:        t.month.String(),
			ResetsAt:     t.month.End().Unix(),
		})
	}
	return reached
}
