package meter

import (
	"context"
	"slices"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/store"
)

// DaysOf counts a person's calls in all workspaces, on each day of a month that had any, in order.
// It reads their own sums and the last minutes' records, so it costs the same however many others have called.
func (r *Recorder) DaysOf(ctx context.Context, email string, month Month) ([]store.DayCalls, error) {
	if email == "" {
		return nil, nil
	}
	r.saveBeforeReading(ctx)
	callsOn := map[time.Time]int64{}
	// Calls that were added up between two separate reads would be missed.
	err := r.store.ReadTogether(ctx, func(db store.Reader) error {
		summed, err := db.SummedCallsOf(ctx, email, month.Start())
		if err != nil {
			return err
		}
		for _, sum := range summed {
			callsOn[sum.Day] = sum.Calls
		}
		return db.EachUnsummedCallOf(ctx, email, func(call store.Call) { callsOn[call.At.Truncate(day)]++ })
	})
	var days []store.DayCalls
	for date := month.Start(); date.Before(month.End()); date = date.Add(day) {
		if calls := callsOn[date]; calls > 0 {
			days = append(days, store.DayCalls{Day: date, Calls: calls})
		}
	}
	return days, err
}

// CallPage is some of a person's calls, newest first.
type CallPage struct {
	Calls []store.Call
	// NextBefore is the time before which the older ones lie, or zero if there are none.
	NextBefore time.Time
}

// CallsOf returns up to limit of a person's calls in all workspaces: the latest before a time, or with the zero time
// the latest of all.
func (r *Recorder) CallsOf(ctx context.Context, email string, before time.Time, limit int) (CallPage, error) {
	r.saveBeforeReading(ctx)
	// The sums are what tells in which hours to look.
	if err := r.SumUp(ctx, ""); err != nil {
		return CallPage{}, err
	}
	if before.IsZero() {
		before = r.now().Add(time.Hour) // Another replica's clock may be ahead.
	}
	calls, err := r.store.CallsOf(ctx, email, before, limit+1)
	if err != nil || len(calls) <= limit {
		return CallPage{Calls: calls}, err
	}
	// A page ends between two milliseconds, so that the next one neither repeats a call nor skips any.
	cut := calls[limit].At
	whole := slices.IndexFunc(calls, func(call store.Call) bool { return call.At.Equal(cut) })
	if whole == 0 {
		return CallPage{Calls: calls[:limit], NextBefore: cut}, nil
	}
	return CallPage{Calls: calls[:whole], NextBefore: cut.Add(time.Millisecond)}, nil
}
