package store

import (
	"context"
	"database/sql"
	"errors"
	"slices"
)

// These bound the calls that are added to the totals in one write.
const (
	batchesAtOnce = 4096
	callsAtOnce   = 250_000
)

// ErrSummedMeanwhile reports calls that another replica has added to the totals first.
var ErrSummedMeanwhile = errors.New("the calls have been added up already")

// Unsummed names stored calls that have yet to be added to the totals.
type Unsummed struct {
	part int
	ids  []string
	// More is set if the part may have further ones.
	More bool
}

// isUnsummed holds for the batches that wait in the workspace $1 or, if that is empty, in any.
const isUnsummed = `unsummed_id IS NOT NULL AND ($1 = '' OR workspace_id = $1)`

// UnsummedParts lists the parts that have calls to add up: in a workspace or, for an empty id, in any.
func (r Reader) UnsummedParts(ctx context.Context, workspaceID string) (parts []int, _ error) {
	query := `SELECT DISTINCT part FROM call_batches WHERE ` + isUnsummed
	err := r.each(ctx, query, []any{workspaceID}, func(rows *sql.Rows) error {
		parts = append(parts, 0)
		return rows.Scan(&parts[len(parts)-1])
	})
	return parts, err
}

// EachUnsummedCall visits as many of those calls in one part as a write should add up, and names them.
func (r Reader) EachUnsummedCall(
	ctx context.Context, workspaceID string, part int, visit func(Call),
) (Unsummed, error) {
	query := `SELECT ` + batchColumns + ` FROM call_batches WHERE ` + isUnsummed + ` AND part = $2
		ORDER BY unsummed_id` + Page{Limit: batchesAtOnce}.clause()
	visited := Unsummed{part: part}
	calls := 0
	err := r.eachBatch(ctx, query, []any{workspaceID, part}, func(batch *callBatch) error {
		if calls >= callsAtOnce {
			return errEnough
		}
		visited.ids = append(visited.ids, batch.unsummedID)
		err := batch.unpack(visit)
		calls += len(batch.Calls)
		return err
	})
	visited.More = len(visited.ids) == batchesAtOnce || calls >= callsAtOnce
	return visited, err
}

// MarkSummed notes that calls are in the totals. If any of them was already, it returns ErrSummedMeanwhile.
func (tx Tx) MarkSummed(ctx context.Context, calls Unsummed) error {
	for chunk := range slices.Chunk(calls.ids, keysPerQuery) {
		args := []any{calls.part}
		for _, id := range chunk {
			args = append(args, id)
		}
		marked, err := tx.exec(ctx, `UPDATE call_batches SET unsummed_id = NULL
			WHERE part = $1 AND unsummed_id IS NOT NULL AND unsummed_id IN (`+placeholders(2, len(chunk))+`)`, args...)
		if err != nil {
			return err
		}
		if marked != int64(len(chunk)) {
			return ErrSummedMeanwhile
		}
	}
	return nil
}
