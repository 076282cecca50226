package meter

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/base/flight"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/notify/outbox"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// loadTimeout bounds a visit to the store that a request waits for.
const loadTimeout = 3 * time.Second

// ReasonUsedUp is the Reason of the refusal of a call that is past the allowance.
const ReasonUsedUp = "monthly_calls"

// Month is a calendar month in UTC.
type Month struct {
	year  int
	month time.Month
}

// MonthOf returns the month that t lies in.
func MonthOf(t time.Time) Month {
	year, month, _ := t.UTC().Date()
	return Month{year: year, month: month}
}

// Start returns the month's first instant.
func (m Month) Start() time.Time { return time.Date(m.year, m.month, 1, 0, 0, 0, 0, time.UTC) }

// End returns the next month's first instant.
func (m Month) End() time.Time { return m.Start().AddDate(0, 1, 0) }

// String returns the month as the store names it, such as "2026-01".
func (m Month) String() string { return m.Start().Format(monthLayout) }

const monthLayout = "2006-01"

// Payer is the account whose monthly allowance a call counts against.
type Payer struct {
	// AccountID is empty for the installation.
	AccountID string
	// Unmetered calls are counted apart, so that they do not use up the allowance of the person's own workspaces.
	Unmetered bool
}

// PayerOf returns who pays for a person's calls: they themselves, or the seat that their license names.
func PayerOf(accountID string, held license.Answer) Payer {
	if held.SeatMeter != "" {
		return Payer{AccountID: store.SeatPrefix + held.SeatMeter}
	}
	return Payer{AccountID: accountID}
}

// String returns the name that the payer's calls are stored under.
func (p Payer) String() string {
	name := cmp.Or(p.AccountID, store.AdminUsername)
	if p.Unmetered {
		name += store.UnmeteredSuffix
	}
	return name
}

// payerNamed undoes Payer.String.
func payerNamed(name string) Payer {
	accountID, unmetered := strings.CutSuffix(name, store.UnmeteredSuffix)
	if accountID == store.AdminUsername {
		accountID = ""
	}
	return Payer{AccountID: accountID, Unmetered: unmetered}
}

// Quota counts each payer's tool calls by month. It decides from memory, and Save exchanges counts with the
// store, so replicas learn of each other's calls one save late.
type Quota struct {
	// Outbox is told when an allowance is nearly or wholly used. It is set before the first use, or stays nil.
	Outbox *outbox.Outbox

	store *store.Store
	now   func() time.Time
	loads flight.Group[struct{}]

	saving sync.Mutex // Held for a whole Save. It guards the four fields below.
	// lastNote is the number of the latest store.UsageNote that has been read.
	lastNote int64
	sweptAt  time.Time
	// savedAt is when the latest Save began that left nothing behind.
	savedAt time.Time
	// untold are the thresholds that have been reached, and are not yet in the outbox.
	untold []outbox.Threshold

	mu      sync.Mutex // Guards the fields below, and the tallies.
	tallies map[tallyKey]*tally
	// changed lists the tallies that may have something to save.
	changed []*tally
}

type tallyKey struct {
	payer Payer
	month Month
}

// tally is a count: stored is what the store last said, and unsaved what this process has added since.
type tally struct {
	tallyKey
	stored, unsaved int64
	// listed is set while it is among the changed, and used if it has been since the last sweep.
	listed, used bool
	// watch is nil unless there is someone to tell of the tally's thresholds.
	watch *watch
}

// add counts calls, or takes them back. The lock must be held.
func (q *Quota) add(t *tally, calls int64) {
	t.unsaved += calls
	if !t.listed {
		t.listed = true
		q.changed = append(q.changed, t)
	}
}

func (t *tally) total() int64 { return t.stored + t.unsaved }

// NewQuota returns a Quota.
func NewQuota(db *store.Store, now func() time.Time) *Quota {
	return &Quota{
		store:   db,
		now:     now,
		sweptAt: now(),
		savedAt: now(),
		tallies: map[tallyKey]*tally{},
	}
}

// Charge is one counted call, which Refund can take back.
type Charge struct {
	key   tallyKey
	calls int64
}

// Take counts one call, or refuses it and says when the allowance resets.
func (q *Quota) Take(ctx context.Context, bill Bill) (Charge, error) {
	now := q.now()
	key := tallyKey{payer: bill.Payer, month: MonthOf(now)}
	var used int64
	err := q.use(ctx, key, func(t *tally) {
		used = t.total()
		q.watch(t, bill)
		if bill.isCovered(used) {
			q.add(t, bill.Calls)
		} else {
			q.add(t, 0) // The allowance may have fallen below the count, and nobody been told.
		}
	})
	if err != nil {
		return Charge{}, err
	}
	if !bill.isCovered(used) {
		return Charge{}, usedUp(bill, used, now)
	}
	return Charge{key: key, calls: bill.Calls}, nil
}

// Check refuses as Take would, and counts nothing.
func (q *Quota) Check(ctx context.Context, bill Bill) error {
	used, err := q.Used(ctx, bill.Payer)
	if err != nil || bill.isCovered(used) {
		return err
	}
	return usedUp(bill, used, q.now())
}

func usedUp(bill Bill, used int64, now time.Time) error {
	why := fmt.Sprintf("The monthly allowance of %d tool calls is used up", bill.Allowance)
	if left := int64(bill.Allowance) - used; left > 0 {
		why = fmt.Sprintf("This tool counts as %d calls, and the monthly allowance of %d has %d left",
			bill.Calls, bill.Allowance, left)
	}
	resets := MonthOf(now).End()
	refusal := fault.New(fault.Limited, "%s. It resets on %s at 00:00 UTC", why, resets.Format(time.DateOnly))
	refusal.RetryAfter = resets.Sub(now)
	return refusal.WithReason(ReasonUsedUp)
}

// Refund takes back a charge.
func (q *Quota) Refund(ctx context.Context, charge Charge) error {
	return q.use(ctx, charge.key, func(t *tally) { q.add(t, -charge.calls) })
}

// Used returns the payer's calls this month.
func (q *Quota) Used(ctx context.Context, payer Payer) (calls int64, err error) {
	key := tallyKey{payer: payer, month: MonthOf(q.now())}
	err = q.use(ctx, key, func(t *tally) { calls = t.total() })
	return calls, err
}

// use calls f with the lock held, after reading the tally from the store if it is not in memory.
func (q *Quota) use(ctx context.Context, key tallyKey, f func(*tally)) error {
	// It is a loop because Save may forget the tally between the load and the next look.
	for !q.useIfLoaded(key, f) {
		name := key.payer.String() + " " + key.month.String()
		_, err := q.loads.Do(ctx, name, loadTimeout, func(ctx context.Context) (struct{}, error) {
			return struct{}{}, q.load(ctx, key)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (q *Quota) useIfLoaded(key tallyKey, f func(*tally)) (loaded bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	t, loaded := q.tallies[key]
	if loaded {
		t.used = true
		f(t)
	}
	return loaded
}

func (q *Quota) load(ctx context.Context, key tallyKey) error {
	stored, err := q.store.MonthlyCalls(ctx, key.payer.String(), key.month.String())
	q.mu.Lock()
	defer q.mu.Unlock()
	if err == nil && q.tallies[key] == nil {
		q.tallies[key] = &tally{tallyKey: key, stored: stored}
	}
	return err
}

// Bill is what one call costs, and whom.
type Bill struct {
	Payer     Payer
	Allowance config.Allowance
	// Calls is as how many the call counts.
	Calls int64
	// Email is who hears when the allowance runs out, or empty.
	Email string
}

// isCovered reports whether the allowance has room for the whole call. A call that costs nothing needs none.
func (b Bill) isCovered(used int64) bool { return b.Calls == 0 || b.Calls <= int64(b.Allowance)-used }
