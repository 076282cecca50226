package store

import (
	"context"
	"encoding/json"
	"slices"
	"time"
)

// This file finds one person's calls, in all workspaces.

// DayCalls counts the calls of one day in UTC.
type DayCalls struct {
	Day   time.Time
	Calls int64
}

func (d *DayCalls) columns() columns {
	return columns{
		{"starts_at", millis{&d.Day}},
		{"CAST(SUM(calls) AS BIGINT)", &d.Calls},
	}
}

// ofMember holds for the sums of the person whose email is $1. An index is made for these very words.
const ofMember = `dimension = 'member' AND name = $1`

// SummedCallsOf counts a person's calls on each day from a time on, as far as they have been added up.
func (r Reader) SummedCallsOf(ctx context.Context, email string, from time.Time) ([]DayCalls, error) {
	return all[DayCalls](ctx, r, `SELECT `+new(DayCalls).columns().names()+` FROM call_totals
		WHERE `+ofMember+` AND span_seconds = 86400 AND starts_at >= $2 GROUP BY starts_at`, email, millis{&from})
}

// unsummedOf holds for the batches of the part $1 that have yet to be added up, and that match the pattern $2.
const unsummedOf = `unsummed_id IS NOT NULL AND part = $1 AND packed LIKE $2 ESCAPE '!'`

// asPacked returns a member's email as a batch spells it.
func asPacked(email string) string {
	quoted, _ := json.Marshal(email) // Every text encodes.
	return string(quoted)
}

// EachUnsummedCallOf visits those of a person's calls that have yet to be added up.
func (r Reader) EachUnsummedCallOf(ctx context.Context, email string, visit func(Call)) error {
	query := `SELECT ` + batchColumns + ` FROM call_batches WHERE ` + unsummedOf
	return r.eachBatch(ctx, query, []any{partOf(email), contains(asPacked(email))}, func(batch *callBatch) error {
		return batch.unpack(func(call Call) {
			if call.Member == email {
				visit(call)
			}
		})
	})
}

// callHour is an hour in which a person has made calls in a workspace.
type callHour struct {
	workspaceID string
	start       time.Time
}

func (h *callHour) columns() columns {
	return columns{
		{"workspace_id", &h.workspaceID},
		{"starts_at", millis{&h.start}},
	}
}

// hoursOf lists the latest hours that begin before a time, as far as the person's calls have been added up.
func (r Reader) hoursOf(ctx context.Context, email string, before time.Time, limit int) ([]callHour, error) {
	return all[callHour](ctx, r, `SELECT workspace_id, starts_at FROM call_totals
		WHERE `+ofMember+` AND span_seconds = 3600 AND starts_at < $2
		ORDER BY starts_at DESC`+Page{Limit: limit}.clause(), email, millis{&before})
}

// CallsOf lists a person's latest calls before a time, newest first. It finds only those of the hours that have been
// added up.
func (r Reader) CallsOf(ctx context.Context, email string, before time.Time, limit int) ([]Call, error) {
	// Each of the hours has a call, but for those in which the time lies.
	hours, err := r.hoursOf(ctx, email, before, 2*limit)
	if err != nil {
		return nil, err
	}
	var calls []Call
	for i, hour := range hours {
		// Several workspaces may have calls in one hour, and any of those may be the latest.
		if len(calls) >= limit && hour.start.Before(hours[i-1].start) {
			break
		}
		during := Period{From: hour.start, To: hour.start.Add(time.Hour)}
		if before.Before(during.To) {
			during.To = before
		}
		found, err := r.Calls(ctx, hour.workspaceID, email, during, Page{Limit: limit})
		if err != nil {
			return nil, err
		}
		calls = append(calls, found...)
	}
	slices.SortFunc(calls, newestFirst)
	return calls[:min(limit, len(calls))], nil
}
