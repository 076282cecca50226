package meter

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/store"
)

// SumInterval is how often SumUp should be called. Adding up costs a write for each person who has called, so the less
// often it runs, the more calls share that write.
const SumInterval = 5 * time.Minute

// SumUp adds the saved records to the stored sums: those of one workspace or, for an empty id, of all.
// Any replica can do so for the records of any other, so none is left out or counted twice.
func (r *Recorder) SumUp(ctx context.Context, workspaceID string) error {
	parts, err := r.store.UnsummedParts(ctx, workspaceID)
	if err != nil {
		return err
	}
	for _, part := range parts {
		for more := true; more; {
			more, err = r.sumUpSome(ctx, workspaceID, part)
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// sumUpSome adds up as much as fits one write. It reads and sums first, so that other writers wait as little as can be.
func (r *Recorder) sumUpSome(ctx context.Context, workspaceID string, part int) (more bool, _ error) {
	alike := alikeCalls{}
	calls, err := r.store.EachUnsummedCall(ctx, workspaceID, part, alike.add)
	if err != nil || len(alike) == 0 {
		return false, err
	}
	sums := alike.sums(spans)
	err = r.store.WriteQuietly(ctx, func(tx store.Tx) error {
		if err := tx.MarkSummed(ctx, calls); err != nil {
			return err
		}
		return addToTotals(ctx, tx, sums)
	})
	if errors.Is(err, store.ErrSummedMeanwhile) {
		return true, nil
	}
	return calls.More, err
}

func addToTotals(ctx context.Context, tx store.Tx, sums statsBy[store.TotalKey]) error {
	stored, err := tx.TotalsByKey(ctx, slices.Collect(maps.Keys(sums)))
	if err != nil {
		return err
	}
	for _, total := range stored {
		sums.at(total.TotalKey).addTotal(total)
	}
	totals := make([]store.Total, 0, len(sums))
	for key, stats := range sums {
		totals = append(totals, stats.asTotal(key))
	}
	return tx.PutTotals(ctx, totals)
}

// alikeCalls sums calls by their kind. Most calls are like some other, so that comes before the sums of each dimension.
type alikeCalls statsBy[callKind]

func (alike alikeCalls) add(call store.Call) {
	statsBy[callKind](alike).at(kindOf(&call)).addCall(&call)
}

// sums returns the calls' sums in every dimension, over each of the spans.
func (alike alikeCalls) sums(spans []time.Duration) statsBy[store.TotalKey] {
	sums := statsBy[store.TotalKey]{}
	for kind, stats := range alike {
		for _, span := range spans {
			for _, key := range kind.keys(span) {
				sums.at(key).add(stats)
			}
		}
	}
	return sums
}

// callKind is all that decides which sums a call adds to.
type callKind struct {
	workspace, tool, server, member, token string
	// hour counts from the Unix epoch.
	hour int64
}

const secondsPerHour = int64(time.Hour / time.Second)

func kindOf(call *store.Call) callKind {
	return callKind{
		workspace: call.WorkspaceID,
		tool:      call.Tool,
		server:    call.Server,
		member:    call.Member,
		token:     call.TokenID,
		hour:      call.At.Unix() / secondsPerHour,
	}
}

// keys names the sums of one span that calls of this kind add to: that of all calls, and one in each dimension in
// which they have a name.
func (k callKind) keys(span time.Duration) []store.TotalKey {
	all := store.TotalKey{
		WorkspaceID: k.workspace,
		SpanSeconds: int64(span / time.Second),
		StartsAt:    time.Unix(k.hour*secondsPerHour, 0).Truncate(span).UnixMilli(),
	}
	parts := []struct{ dimension, name string }{
		{ByTool, k.tool},
		{ByServer, k.server},
		{ByMember, k.member},
		{ByToken, k.token},
	}
	keys := make([]store.TotalKey, 0, 1+len(parts))
	keys = append(keys, all)
	for _, part := range parts {
		if part.name != "" && part.name != store.Erased {
			key := all
			key.Dimension = part.dimension
			key.Name = part.name
			keys = append(keys, key)
		}
	}
	return keys
}
