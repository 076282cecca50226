package store

import (
	"context"
	"encoding/json"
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
