package store

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"slices"
	"time"
)

// TotalKey names a sum of calls: those of one workspace, in one hour or day, that share a tool, server, member or
// token.
type TotalKey struct {
	WorkspaceID string
	// SpanSeconds is the length of the hour or day.
	SpanSeconds int64
	// StartsAt is in Unix milliseconds.
	StartsAt int64
	// Dimension says what the calls share, such as "tool", and Name which one. Both are empty in the sum of all calls.
	Dimension string
	Name      string
}

// id is a hash of the key, so that one IN can fetch many sums.
func (k TotalKey) id() string {
	text := fmt.Appendf(nil, "%q %d %d %q %q", k.WorkspaceID, k.SpanSeconds, k.StartsAt, k.Dimension, k.Name)
	hash := sha256.Sum256(text)
	return base64.RawURLEncoding.EncodeToString(hash[:16])
}

// Total is a sum of calls.
type Total struct {
	id string
	TotalKey
	Calls, Errors int64
	// Latencies is a histogram of the calls' durations, in a form that only package meter reads.
	Latencies string
}

func (t *Total) columns() columns {
	return columns{
		{"id", &t.id},
		{"workspace_id", &t.WorkspaceID},
		{"span_seconds", &t.SpanSeconds},
		{"starts_at", &t.StartsAt},
		{"dimension", &t.Dimension},
		{"name", &t.Name},
		{"calls", &t.Calls},
		{"errors", &t.Errors},
		{"latencies", &t.Latencies},
	}
}

var totalColumns = new(Total).columns().names()

// Totals lists a workspace's sums of one span that start within a period.
func (r Reader) Totals(ctx context.Context, workspaceID string, span time.Duration, during Period) ([]Total, error) {
	return all[Total](ctx, r, `SELECT `+totalColumns+` FROM call_totals
		WHERE workspace_id = $1 AND span_seconds = $2 AND starts_at >= $3 AND starts_at < $4`,
		workspaceID, int64(span/time.Second), millis{&during.From}, millis{&during.To})
}

// TotalsByKey returns those of the named sums that exist.
func (r Reader) TotalsByKey(ctx context.Context, keys []TotalKey) (totals []Total, _ error) {
	for chunk := range slices.Chunk(keys, keysPerQuery) {
		ids := make([]any, len(chunk))
		for i, key := range chunk {
			ids[i] = key.id()
		}
		query := `SELECT ` + totalColumns + ` FROM call_totals WHERE id IN (` + placeholders(1, len(ids)) + `)`
		found, err := all[Total](ctx, r, query, ids...)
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
	return insertAll(ctx, tx, "call_totals", totals,
		`ON CONFLICT (id) DO UPDATE SET calls = excluded.calls, errors = excluded.errors, latencies = excluded.latencies`)
}

// OldCallHours lists up to limit hours whose records are to go: those from before a time, and those of deleted
// workspaces.
func (r Reader) OldCallHours(ctx context.Context, before time.Time, limit int) ([]Total, error) {
	return all[Total](ctx, r, `SELECT `+totalColumns+` FROM call_totals WHERE span_seconds = 3600 AND dimension = ''
		AND (starts_at < $1 OR workspace_id NOT IN (SELECT id FROM workspaces))
		ORDER BY starts_at`+Page{Limit: limit}.clause(), before.UnixMilli())
}
