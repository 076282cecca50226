package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"slices"
	"time"
)

// Call records one tool call. Its arguments and result are not kept.
type Call struct {
	WorkspaceID string
	At          time.Time
	// Sequence orders the calls of one millisecond.
	Sequence int64
	Tool     string
	Server   string
	// Member is the email of the person who called, or whom the token acts for. It and TokenID may be empty.
	Member  string
	TokenID string
	// Micros is how long the call took, in microseconds.
	Micros  int64
	Outcome string
}

// AddCalls stores call records, and leaves them to be added to the totals. They take the fewest rows when the oldest
// comes first.
func (tx Tx) AddCalls(ctx context.Context, calls []Call) error {
	calls, err := tx.withoutErasedMembers(ctx, calls)
	if err != nil {
		return err
	}
	var batches []callBatch
	latest := map[batchKey]int{} // The index of each key's newest batch.
	for i := range calls {
		call := &calls[i]
		key := batchKeyOf(call)
		index, begun := latest[key]
		if !begun || !batches[index].takes(call) {
			index = len(batches)
			latest[key] = index
			batches = append(batches, newBatch(key, call.At))
		}
		batches[index].add(call)
	}

	for i := range batches {
		batches[i].pack()
	}
	return insertAll(ctx, tx, "call_batches", batches, "")
}

// withoutErasedMembers takes the names out of calls that waited in memory while their callers were erased.
func (tx Tx) withoutErasedMembers(ctx context.Context, calls []Call) ([]Call, error) {
	if len(calls) == 0 {
		return nil, nil
	}
	erased, err := tx.ErasedEmails(ctx, calls[0].At, NamesOf(calls, func(c *Call) string { return c.Member }))
	if len(erased) == 0 {
		return calls, err
	}
	calls = slices.Clone(calls)
	for i := range calls {
		if erased[calls[i].Member] {
			calls[i].Member = Erased
		}
	}
	return calls, nil
}

// eachBatch visits the batches of a query, until visit returns errEnough.
func (r Reader) eachBatch(ctx context.Context, query string, args []any, visit func(*callBatch) error) error {
	err := r.each(ctx, query, args, func(rows *sql.Rows) error {
		var batch callBatch
		if err := rows.Scan(batch.columns().fields()...); err != nil {
			return err
		}
		return visit(&batch)
	})
	if errors.Is(err, errEnough) {
		return nil
	}
	return err
}

// Period runs from From up to, but not including, To.
type Period struct{ From, To time.Time }

// EachCall visits a workspace's calls in a period, in no order.
func (r Reader) EachCall(ctx context.Context, workspaceID string, during Period, visit func(Call)) error {
	return r.eachCall(ctx, workspaceID, "", during, func(int64) bool { return true }, visit)
}

// errEnough stops a query whose remaining rows are not needed.
var errEnough = errors.New("enough")

// eachCall visits the calls of a period, batch by batch, beginning with the batch that ends last.
// Before each batch it asks wanted, with the batch's end, and stops at the first no.
func (r Reader) eachCall(
	ctx context.Context, workspaceID, member string, during Period, wanted func(lastAt int64) bool, visit func(Call),
) error {
	from := during.From.UnixMilli()
	to := during.To.UnixMilli()
	// A batch spans less than an hour. Saying so bounds the scan of the index on last_at.
	endsBefore := to + time.Hour.Milliseconds()
	query := `SELECT ` + batchColumns + ` FROM call_batches WHERE workspace_id = $1
		AND ($2 = '' OR member = $2 OR (part = $6 AND packed LIKE $7 ESCAPE '!'))
		AND last_at >= $3 AND first_at < $4 AND last_at < $5 ORDER BY last_at DESC`
	args := []any{workspaceID, member, from, to, endsBefore, partOf(member), contains(asPacked(member))}

	return r.eachBatch(ctx, query, args, func(batch *callBatch) error {
		if !wanted(batch.lastAt) {
			return errEnough
		}
		return batch.unpack(func(call Call) {
			at := call.At.UnixMilli()
			isTheirs := member == "" || call.Member == member
			if isTheirs && from <= at && at < to {
				visit(call)
			}
		})
	})
}

// Calls lists a workspace's calls, newest first: those of one member, or for an empty email all.
// It holds every call up to the page's end in memory, so the caller must bound the offset.
func (r Reader) Calls(ctx context.Context, workspaceID, member string, during Period, page Page) ([]Call, error) {
	needed := page.Offset + page.Limit
	calls := []Call{}
	keepNewest := func() {
		slices.SortFunc(calls, newestFirst)
		calls = calls[:min(needed, len(calls))]
	}

	// Batches overlap in time, so having enough calls is no reason to stop. A batch that ends before all of them is.
	oldestKept := during.From.UnixMilli()
	wanted := func(lastAt int64) bool {
		if len(calls) >= 2*needed {
			keepNewest()
			oldestKept = calls[needed-1].At.UnixMilli()
		}
		return lastAt >= oldestKept
	}
	err := r.eachCall(ctx, workspaceID, member, during, wanted, func(call Call) { calls = append(calls, call) })

	keepNewest()
	return calls[min(page.Offset, len(calls)):], err
}

func newestFirst(a, b Call) int {
	if order := b.At.Compare(a.At); order != 0 {
		return order
	}
	return cmp.Compare(b.Sequence, a.Sequence)
}

// PruneCalls removes a workspace's calls from before a time, and the sums that start before it.
func (tx Tx) PruneCalls(ctx context.Context, workspaceID string, before time.Time) error {
	const deleteBatches = `DELETE FROM call_batches WHERE workspace_id = $1 AND last_at < $2`
	if _, err := tx.exec(ctx, deleteBatches, workspaceID, millis{&before}); err != nil {
		return err
	}
	const deleteTotals = `DELETE FROM call_totals WHERE workspace_id = $1 AND starts_at < $2`
	_, err := tx.exec(ctx, deleteTotals, workspaceID, millis{&before})
	return err
}
