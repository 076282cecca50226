package store

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/json"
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

// callsPerBatch keeps a row small enough to unpack for one page.
const callsPerBatch = 1000

// callBatch is one stored row: calls that one member made in one workspace, within one hour.
// A row for each call would cost too much.
type callBatch struct {
	batchKey
	// firstAt and lastAt are in Unix milliseconds.
	firstAt, lastAt int64
	// packed is Kinds and Calls as JSON.
	packed string
	// Kinds has what many calls share: the tool, server, token id and outcome.
	Kinds [][4]string `json:"kinds"`
	// Calls has, for each call, its index in Kinds, its milliseconds after firstAt, its sequence and its duration.
	Calls [][4]int64 `json:"calls"`
}

// The places in an item of callBatch.Kinds.
const (
	kindTool = iota
	kindServer
	kindTokenID
	kindOutcome
)

// The places in an item of callBatch.Calls.
const (
	callKind = iota
	callOffset
	callSequence
	callMicros
)

// batchKey is what the calls of one batch have in common.
type batchKey struct {
	workspaceID, member string
	// hour counts from the Unix epoch.
	hour int64
}

const secondsPerHour = int64(time.Hour / time.Second)

func (b *callBatch) columns() columns {
	return columns{
		{"workspace_id", &b.workspaceID},
		{"member", &b.member},
		{"first_at", &b.firstAt},
		{"last_at", &b.lastAt},
		{"packed", &b.packed},
	}
}

var batchColumns = new(callBatch).columns().names()

// takes reports whether the batch has room for a call, and would stay in the order of time.
func (b *callBatch) takes(c *Call) bool {
	return len(b.Calls) < callsPerBatch && c.At.UnixMilli() >= b.lastAt
}

func (b *callBatch) add(c *Call) {
	kind := [4]string{
		kindTool:    c.Tool,
		kindServer:  c.Server,
		kindTokenID: c.TokenID,
		kindOutcome: c.Outcome,
	}
	index := slices.Index(b.Kinds, kind)
	if index < 0 {
		index = len(b.Kinds)
		b.Kinds = append(b.Kinds, kind)
	}
	b.lastAt = c.At.UnixMilli()
	b.Calls = append(b.Calls, [4]int64{
		callKind:     int64(index),
		callOffset:   b.lastAt - b.firstAt,
		callSequence: c.Sequence,
		callMicros:   c.Micros,
	})
}

func (b *callBatch) unpack(visit func(Call)) error {
	if err := json.Unmarshal([]byte(b.packed), b); err != nil {
		return err
	}
	for _, call := range b.Calls {
		kind := b.Kinds[call[callKind]]
		visit(Call{
			WorkspaceID: b.workspaceID,
			At:          time.UnixMilli(b.firstAt + call[callOffset]).UTC(),
			Sequence:    call[callSequence],
			Tool:        kind[kindTool],
			Server:      kind[kindServer],
			Member:      b.member,
			TokenID:     kind[kindTokenID],
			Micros:      call[callMicros],
			Outcome:     kind[kindOutcome],
		})
	}
	return nil
}

// AddCalls stores call records. They take the fewest rows when the oldest comes first.
func (tx Tx) AddCalls(ctx context.Context, calls []Call) error {
	var batches []callBatch
	latest := map[batchKey]int{} // The index of each key's newest batch.
	for i := range calls {
		call := &calls[i]
		key := batchKey{workspaceID: call.WorkspaceID, member: call.Member, hour: call.At.Unix() / secondsPerHour}
		index, begun := latest[key]
		if !begun || !batches[index].takes(call) {
			index = len(batches)
			latest[key] = index
			batches = append(batches, callBatch{batchKey: key, firstAt: call.At.UnixMilli()})
		}
		batches[index].add(call)
	}

	for i := range batches {
		packed, _ := json.Marshal(&batches[i]) // Texts and numbers always encode.
		batches[i].packed = string(packed)
	}
	return insertAll(ctx, tx, "call_batches", batches, "")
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
	query := `SELECT ` + batchColumns + ` FROM call_batches WHERE workspace_id = $1 AND ($2 = '' OR member = $2)
		AND last_at >= $3 AND first_at < $4 AND last_at < $5 ORDER BY last_at DESC`

	err := r.each(ctx, query, []any{workspaceID, member, from, to, endsBefore}, func(rows *sql.Rows) error {
		var batch callBatch
		if err := rows.Scan(batch.columns().fields()...); err != nil {
			return err
		}
		if !wanted(batch.lastAt) {
			return errEnough
		}
		return batch.unpack(func(call Call) {
			if at := call.At.UnixMilli(); from <= at && at < to {
				visit(call)
			}
		})
	})
	if errors.Is(err, errEnough) {
		return nil
	}
	return err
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
