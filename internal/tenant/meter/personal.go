package meter

import (
	"context"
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
