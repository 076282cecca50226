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
	// Member is the email of the person who called, or who holds the token. It and TokenID may be empty.
	Member  string
	TokenID string
	Micros  int64
	Outcome string
}

// callsPerBatch keeps a row small enough to unpack for one page.
const callsPerBatch = 1000

// callBatch is calls as they are stored. The migration describes the form.
type callBatch struct {
	batchKey
	firstAt, lastAt int64
	packed          string
	Kinds           [][4]string `json:"kinds"`
	Calls           [][4]int64  `json:"calls"`
}

type batchKey struct {
	workspaceID, member string
	hour                int64
}

const batchColumns = `workspace_id, member, first_at, last_at, packed`

func (b *callBatch) fields() []any {
	return []any{&b.workspaceID, &b.member, &b.firstAt, &b.lastAt, &b.packed}
}

func (b *callBatch) add(c *Call) {
	kind := [4]string{c.Tool, c.Server, c.TokenID, c.Outcome}
	i := slices.Index(b.Kinds, kind)
	if i < 0 {
		i, b.Kinds = len(b.Kinds), append(b.Kinds, kind)
	}
	b.lastAt = c.At.UnixMilli()
	b.Calls = append(b.Calls, [4]int64{int64(i), b.lastAt - b.firstAt, c.Sequence, c.Micros})
}

func (b *callBatch) unpack(visit func(Call)) error {
	if err := json.Unmarshal([]byte(b.packed), b); err != nil {
		return err
	}
	for _, c := range b.Calls {
		kind := b.Kinds[c[0]]
		visit(Call{
			WorkspaceID: b.workspaceID, Member: b.member, At: time.UnixMilli(b.firstAt + c[1]).UTC(), Sequence: c[2], Micros: c[3],
			Tool: kind[0], Server: kind[1], TokenID: kind[2], Outcome: kind[3],
		})
	}
	return nil
}

// AddCalls stores call records, which are best given oldest first.
func (tx Tx) AddCalls(ctx context.Context, calls []Call) error {
	var batches []callBatch
	latest := map[batchKey]int{}
	for i := range calls {
		c := &calls[i]
		key, at := batchKey{c.WorkspaceID, c.Member, c.At.Unix() / 3600}, c.At.UnixMilli()
		n, open := latest[key]
		if !open || len(batches[n].Calls) == callsPerBatch || at < batches[n].lastAt {
			n, batches = len(batches), append(batches, callBatch{batchKey: key, firstAt: at})
			latest[key] = n
		}
		batches[n].add(c)
	}
	for i := range batches {
		packed, _ := json.Marshal(&batches[i]) // Texts and numbers always encode.
		batches[i].packed = string(packed)
	}
	return insertAll(ctx, tx, "call_batches", batchColumns, batches, "")
}

// Period runs from From up to, but not including, To.
type Period struct{ From, To time.Time }

// EachCall visits a workspace's calls in a period, in no order.
func (r Reader) EachCall(ctx context.Context, workspaceID string, during Period, visit func(Call)) error {
	return r.eachCall(ctx, workspaceID, "", during, func(int64) bool { return true }, visit)
}

var errEnough = errors.New("enough")

// eachCall reads the batches that end latest first, for as long as wanted says that one which ends at that time may matter.
func (r Reader) eachCall(ctx context.Context, workspaceID, member string, during Period, wanted func(lastAt int64) bool, visit func(Call)) error {
	from, to := during.From.UnixMilli(), during.To.UnixMilli()
	err := r.each(ctx, `SELECT `+batchColumns+` FROM call_batches WHERE workspace_id = $1 AND ($2 = '' OR member = $2)
		AND last_at >= $3 AND first_at < $4 AND last_at < $5 ORDER BY last_at DESC`, []any{workspaceID, member, from, to, to + time.Hour.Milliseconds()},
		func(rows *sql.Rows) error {
			var b callBatch
			if err := rows.Scan(b.fields()...); err != nil {
				return err
			} else if !wanted(b.lastAt) {
				return errEnough
			}
			return b.unpack(func(c Call) {
				if at := c.At.UnixMilli(); from <= at && at < to {
					visit(c)
				}
			})
		})
	if errors.Is(err, errEnough) {
		return nil
	}
	return err
}

// Calls lists a workspace's calls, newest first: those of one member, or for an empty email all. It holds all up to the page's end in memory.
func (r Reader) Calls(ctx context.Context, workspaceID, member string, during Period, page Page) ([]Call, error) {
	calls, needed := []Call{}, page.Offset+page.Limit
	keepNewest := func() {
		slices.SortFunc(calls, func(a, b Call) int { return cmp.Or(b.At.Compare(a.At), cmp.Compare(b.Sequence, a.Sequence)) })
		calls = calls[:min(needed, len(calls))]
	}
	floor := during.From.UnixMilli()
	err := r.eachCall(ctx, workspaceID, member, during, func(lastAt int64) bool {
		if len(calls) >= 2*needed {
			keepNewest()
			floor = calls[needed-1].At.UnixMilli()
		}
		return lastAt >= floor
	}, func(c Call) { calls = append(calls, c) })
	keepNewest()
	return calls[min(page.Offset, len(calls)):], err
}

// PruneCalls removes a workspace's calls from before a time, and the sums that start before it.
func (tx Tx) PruneCalls(ctx context.Context, workspaceID string, before time.Time) error {
	if _, err := tx.exec(ctx, `DELETE FROM call_batches WHERE workspace_id = $1 AND last_at < $2`, workspaceID, millis{&before}); err != nil {
		return err
	}
	_, err := tx.exec(ctx, `DELETE FROM call_totals WHERE workspace_id = $1 AND starts_at < $2`, workspaceID, millis{&before})
	return err
}
