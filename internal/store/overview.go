package store

import (
	"context"
	"database/sql"
	"time"
)

// This file has the sums of a whole installation. All but IsLargerThan read every license, or every payer.

// IsLargerThan reports whether there are more licenses, or more accounts, than so many.
func (r Reader) IsLargerThan(ctx context.Context, count int) (bool, error) {
	beyond := Page{Limit: 1, Offset: count}.clause()
	return r.exists(ctx, `SELECT 1 WHERE EXISTS (SELECT 1 FROM licenses`+beyond+`)
		OR EXISTS (SELECT 1 FROM accounts`+beyond+`)`)
}

// LicenseCounts counts licenses by their state. Those on trial, and those that are lapsing, are among the active.
type LicenseCounts struct{ Active, Trial, Lapsing, Expired, Suspended int64 }

func (c *LicenseCounts) columns() columns {
	count := func(state string) string { return `COUNT(CASE WHEN ` + inState(state) + ` THEN 1 END)` }
	return columns{
		{count(LicenseActive), &c.Active},
		{count(LicenseOnTrial), &c.Trial},
		{count(LicenseLapsing), &c.Lapsing},
		{count(LicenseExpired), &c.Expired},
		{count(LicenseSuspended), &c.Suspended},
	}
}

// CountLicenses counts them as they stand at a time.
func (r Reader) CountLicenses(ctx context.Context, now time.Time) (LicenseCounts, error) {
	return one[LicenseCounts](ctx, r, `SELECT `+new(LicenseCounts).columns().names()+` FROM licenses`, millis{&now})
}

// NamedCalls counts the calls of a person or a tool.
type NamedCalls struct {
	Name  string
	Calls int64
}

func (n *NamedCalls) columns() columns { return columns{{"name", &n.Name}, {"calls", &n.Calls}} }

// DayFigures counts the calls of one day in UTC, and those of them that failed.
type DayFigures struct {
	DayCalls
	Errors int64
}

func (d *DayFigures) columns() columns {
	return append(d.DayCalls.columns(), column{"CAST(SUM(errors) AS BIGINT)", &d.Errors})
}

// ofDaysSince finds the daily sums of the dimension $1 from the time $2 on. An index is made for these very words.
const ofDaysSince = ` FROM call_totals
	WHERE span_seconds = 86400 AND dimension IN ('', 'tool') AND dimension = $1 AND starts_at >= $2`

// CallsByDay counts the calls of all workspaces on each day that had any, in order, as far as they are added up.
func (r Reader) CallsByDay(ctx context.Context, from time.Time) ([]DayFigures, error) {
	query := `SELECT ` + new(DayFigures).columns().names() + ofDaysSince + ` GROUP BY starts_at ORDER BY starts_at`
	return all[DayFigures](ctx, r, query, "", millis{&from})
}

// busiestNames ends a query that sums calls by name.
func busiestNames(limit int) string {
	return ` GROUP BY name HAVING SUM(calls) > 0 ORDER BY 2 DESC, name` + Page{Limit: limit}.clause()
}

// BusiestTools lists the tools with the most calls in all workspaces, in whole days from a time on.
func (r Reader) BusiestTools(ctx context.Context, from time.Time, limit int) ([]NamedCalls, error) {
	query := `SELECT name, CAST(SUM(calls) AS BIGINT)` + ofDaysSince + busiestNames(limit)
	return all[NamedCalls](ctx, r, query, "tool", millis{&from})
}

// These join the counts of the month $1 to those who pay for them: an account, or a license that holds a bought seat.
const (
	paidByAccount = ` FROM monthly_calls JOIN accounts ON accounts.id = payer AND month = $1`
	paidBySeat    = ` FROM license_sources JOIN licenses ON licenses.id = license_id AND slot > 0
		JOIN monthly_calls ON payer = '` + SeatPrefix + `' || ref || ':' || CAST(slot AS TEXT) AND month = $1`
)

// BusiestPayers lists the people whose calls have counted for most in a month, by email.
func (r Reader) BusiestPayers(ctx context.Context, month string, limit int) ([]NamedCalls, error) {
	return all[NamedCalls](ctx, r, `SELECT name, CAST(SUM(calls) AS BIGINT) FROM (
		SELECT email AS name, calls`+paidByAccount+`
		UNION ALL SELECT email, calls`+paidBySeat+`
		UNION ALL SELECT email, calls FROM monthly_calls
			JOIN accounts ON accounts.id = replace(payer, '`+UnmeteredSuffix+`', '')
			WHERE month = $1 AND payer LIKE '%`+UnmeteredSuffix+`'
	) AS paid`+busiestNames(limit), month)
}

// Spender is a person's count for a month, with the terms of an active license that it counts against.
type Spender struct {
	Email string
	Calls int64
	Terms
}

func (s *Spender) columns() columns {
	return append(columns{{"email", &s.Email}, {"calls", &s.Calls}}, s.Terms.columns()...)
}

// EachSpender visits those who have an active license and a count for a month, in the order of their emails.
// Someone who has both a license and a seat in their domain's is visited for each.
func (r Reader) EachSpender(ctx context.Context, month string, now time.Time, visit func(Spender)) error {
	const (
		spent    = `, calls, licenses.plan, licenses.monthly_calls`
		isActive = ` WHERE NOT suspended AND (expires_at IS NULL OR expires_at > $2)`
	)
	query := `SELECT accounts.email` + spent + paidByAccount + `
			JOIN licenses ON licenses.email = accounts.email` + isActive + ` AND origin <> 'seat'
		UNION ALL SELECT accounts.email` + spent + paidByAccount + `
			JOIN seats ON seats.email = accounts.email JOIN licenses ON licenses.id = license_id` + isActive + `
		UNION ALL SELECT email` + spent + paidBySeat + isActive + ` AND origin = 'seat' AND ends_at IS NOT DISTINCT FROM expires_at
		ORDER BY 1`
	return r.each(ctx, query, []any{month, millis{&now}}, func(rows *sql.Rows) error {
		var spender Spender
		err := rows.Scan(spender.columns().fields()...)
		if err == nil {
			visit(spender)
		}
		return err
	})
}
