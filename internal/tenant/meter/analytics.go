package meter

import (
	"context"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// ByDay is the dimension whose names are dates in UTC.
const ByDay = "day"

// Report is a workspace's calls in some period.
type Report struct {
	Stats
	// By holds the sums of each dimension, by name.
	By map[string]statsBy[string]
}

// at returns the parts of the report that a stored sum adds to. The sum of all calls also makes up the days.
func (r *Report) at(key store.TotalKey) []*Stats {
	if key.Dimension == "" {
		date := time.UnixMilli(key.StartsAt).UTC().Format(time.DateOnly)
		return []*Stats{&r.Stats, r.By[ByDay].at(date)}
	}
	return []*Stats{r.By[key.Dimension].at(key.Name)}
}

// Report sums a workspace's calls. It is exact to the millisecond, yet reads single records only for the
// parts of an hour at the two ends: the rest comes from the sums of whole days and hours.
func (r *Recorder) Report(ctx context.Context, workspaceID string, during store.Period) (*Report, error) {
	r.saveBeforeReading(ctx)
	summed := spans
	if err := r.SumUp(ctx, workspaceID); err != nil {
		summed = nil // The sums lack some calls, as when the database takes no writes. The records have them all.
	}
	report := &Report{By: map[string]statsBy[string]{
		ByDay:    {},
		ByTool:   {},
		ByServer: {},
		ByMember: {},
		ByToken:  {},
	}}
	// Nothing lies in the future, so a period that reaches it may as well end on a whole day.
	if during.To.After(r.now()) {
		during.To = roundUp(during.To, day)
	}
	return report, r.fill(ctx, report, workspaceID, during, summed)
}

// saveBeforeReading makes this process's latest calls show. If it fails, what is stored can still be read, and the
// background save reports the failure.
func (r *Recorder) saveBeforeReading(ctx context.Context) { _ = r.Save(ctx) }

func roundUp(t time.Time, span time.Duration) time.Time { return t.Add(span - 1).Truncate(span) }

// fill adds a period's calls to the report. It covers as much as it can with sums of the longest span, and leaves the
// two ends to the shorter spans. What no span covers comes from single records.
func (r *Recorder) fill(
	ctx context.Context, report *Report, workspaceID string, during store.Period, spans []time.Duration,
) error {
	if !during.From.Before(during.To) {
		return nil
	}
	if len(spans) == 0 {
		return r.fillFromCalls(ctx, report, workspaceID, during)
	}
	whole := store.Period{From: roundUp(during.From, spans[0]), To: during.To.Truncate(spans[0])}
	if !whole.From.Before(whole.To) {
		return r.fill(ctx, report, workspaceID, during, spans[1:])
	}

	totals, err := r.store.Totals(ctx, workspaceID, spans[0], whole)
	if err != nil {
		return err
	}
	for _, total := range totals {
		for _, stats := range report.at(total.TotalKey) {
			stats.addTotal(total)
		}
	}

	before := store.Period{From: during.From, To: whole.From}
	if err := r.fill(ctx, report, workspaceID, before, spans[1:]); err != nil {
		return err
	}
	after := store.Period{From: whole.To, To: during.To}
	return r.fill(ctx, report, workspaceID, after, spans[1:])
}

func (r *Recorder) fillFromCalls(ctx context.Context, report *Report, workspaceID string, during store.Period) error {
	alike := alikeCalls{}
	err := r.store.EachCall(ctx, workspaceID, during, alike.add)
	for key, sum := range alike.sums([]time.Duration{day}) {
		for _, stats := range report.at(key) {
			stats.add(sum)
		}
	}
	return err
}

// Calls lists single calls, newest first: those of one member, or for an empty email all.
func (r *Recorder) Calls(
	ctx context.Context, workspaceID, member string, during store.Period, page store.Page,
) ([]store.Call, error) {
	const maxOffset = 100_000
	if page.Offset > maxOffset {
		return nil, fault.New(fault.Invalid, "offset may be %d at most. To see older calls, give an earlier to", maxOffset)
	}
	r.saveBeforeReading(ctx)
	return r.store.Calls(ctx, workspaceID, member, during, page)
}
