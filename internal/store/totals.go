package store

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"slices"
	"time"
)

// TotalKey names a sum of calls: those of one workspace, in one hour or day, that share a tool, server, member or token.
type TotalKey struct {
	WorkspaceID string
	SpanSeconds int64
	// StartsAt is in Unix milliseconds.
	StartsAt  int64
	Dimension string
	Name      string
}

func (k TotalKey) id() string {
	hash := sha256.Sum256(fmt.Appendf(nil, "%q %d %d %q %q", k.WorkspaceID, k.SpanSeconds, k.StartsAt, k.Dimension, k.Name))
	return base64.RawURLEncoding.EncodeToString(hash[:16])
}

// Total is a sum of calls.
type Total struct {
	id string
	TotalKey
	Calls, Errors int64
	Latencies     string
}

const totalColumns = `id, workspace_id, span_seconds, starts_at, dimension, name, calls, errors, latencies`

func (t *Total) fields() []any {
	return []any{&t.id, &t.WorkspaceID, &t.SpanSeconds, &t.StartsAt, &t.Dimension, &t.Name, &t.Calls, &t.Errors, &t.Latencies}
}

// Totals lists a workspace's sums of one span that start within a period.
func (r Reader) Totals(ctx context.Context, workspaceID string, span time.Duration, during Period) ([]Total, error) {
	return all[Total](ctx, r, `SELECT `+totalColumns+` FROM call_totals WHERE workspace_id = $1 AND span_seconds = $2 AND starts_at >= $3 AND starts_at < $4`,
		workspaceID, int64(span/time.Second), millis{&during.From}, millis{&during.To})
}

// TotalsByKey returns those of the named sums that exist.
func (r Reader) TotalsByKey(ctx context.Context, keys []TotalKey) (totals []Total, _ error) {
	for chunk := range slices.Chunk(keys, keysPerQuery) {
		ids := make([]any, len(chunk))
		for i, key := range chunk {
			ids[i] = key.id()
		}
		found, err := all[Total](ctx, r, `SELECT `+totalColumns+` FROM call_totals WHERE id IN (`+placeholders(1, len(ids))+`)`, ids...)
		if err != nil {
			return nil, err
		}
		totals = append(totals, found...)
	}
	return totals, nil
}

// PutTotals stores sums, in place of those with the same keys.
func (tx Tx) PutTotals(ctx context.Context, totals []Total) error {
	for i := range totals {
		totals[i].id = totals[i].TotalKey.id()
	}
	return insertAll(ctx, tx, "call_totals", totalColumns, totals,
		`ON CONFLICT (id) DO UPDATE SET calls = excluded.calls, errors = excluded.errors, latencies = excluded.latencies`)
}

// OldCallHours lists up to limit hours whose records are to go: those from before a time, and those of deleted workspaces.
func (r Reader) OldCallHours(ctx context.Context, before time.Time, limit int) ([]Total, error) {
	return all[Total](ctx, r, `SELECT `+totalColumns+` FROM call_totals WHERE span_seconds = 3600 AND dimension = ''
		AND (starts_at < $1 OR workspace_id NOT IN (SELECT id FROM workspaces)) ORDER BY starts_at`+Page{Limit: limit}.clause(), before.UnixMilli())
}
