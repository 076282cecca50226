package store

import (
	"context"
	"strconv"
	"strings"
	"time"
)

// bytesPerRow stands for a row's ids and dates, so that many small rows add up too.
const bytesPerRow = 256

// Footprint is about how many bytes a person keeps in the database.
type Footprint struct {
	// Content is their registry entries and personal secrets, and all that is in the workspaces they own.
	Content int64
	// Credentials is their keys and live tokens.
	Credentials int64
}

func (f *Footprint) columns() columns {
	return columns{
		{contentBytes, &f.Content},
		{credentialBytes, &f.Credentials},
	}
}

// ownedBy holds for the rows of the workspaces that the account $1 owns.
const ownedBy = `workspace_id IN (SELECT id FROM workspaces WHERE owner_id = $1)`

// contentBytes and credentialBytes sum the text whose length people choose, for the account $1 at the time $2.
// A new column of such text belongs in one of them.
var (
	contentBytes = total(
		bytesIn("servers", `author_id = $1`,
			"name", "description", "url", "openapi", "config_schema", "tags", "tools", "search_text"),
		bytesIn("programs", `id IN (SELECT id FROM servers WHERE author_id = $1)`, "draft", "live"),
		bytesIn("personal_secrets", `member_id IN (SELECT id FROM members WHERE account_id = $1)`, "sealed"),
		bytesIn("workspaces", `owner_id = $1`, "name", "description"),
		bytesIn("members", ownedBy, "rules"),
		bytesIn("secrets", ownedBy, "sealed"),
		bytesIn("links", ownedBy, "inject_secrets", "controls"),
		bytesIn("pins", ownedBy, "tools"),
		bytesIn("triggers", `link_id IN (SELECT id FROM links WHERE `+ownedBy+`)`, "input"),
	)
	credentialBytes = total(
		bytesIn("api_keys", `holder_id = $1`, "name"),
		bytesIn("tokens", `holder_id = $1 AND `+liveToken, "name", "rules"),
	)
)

// footprintQuery sums the text whose length people choose, for the account $1 at the time $2.
var footprintQuery = "SELECT " + new(Footprint).columns().names()

func total(sums ...string) string { return "CAST(" + strings.Join(sums, " + ") + " AS BIGINT)" }

// bytesIn returns SQL for the size of all the rows of a table that meet a condition.
func bytesIn(table, where string, columns ...string) string {
	return "(SELECT COALESCE(SUM(" + rowSize(columns...) + "), 0) FROM " + table + " WHERE " + where + ")"
}

// rowSize returns SQL for the size of one row, of which these columns hold text.
func rowSize(columns ...string) string {
	size := strconv.Itoa(bytesPerRow)
	for _, column := range columns {
		size += " + octet_length(" + column + ")"
	}
	return size
}

// Footprint measures what a person keeps in the database.
func (r Reader) Footprint(ctx context.Context, accountID string, now time.Time) (Footprint, error) {
	return one[Footprint](ctx, r, footprintQuery, accountID, millis{&now})
}

// AddHistory counts the record of one change by a person, which holds so many bytes of text.
// It returns the bytes of all their records on this day in UTC.
func (tx Tx) AddHistory(ctx context.Context, accountID string, text int, now time.Time) (int64, error) {
	return tx.uncached().writing().number(ctx, `INSERT INTO daily_history (account_id, day, bytes) VALUES ($1, $2, $3)
		ON CONFLICT (account_id) DO UPDATE SET day = excluded.day,
			bytes = excluded.bytes + CASE WHEN daily_history.day = excluded.day THEN daily_history.bytes ELSE 0 END
		RETURNING bytes`, accountID, now.UTC().Format(time.DateOnly), bytesPerRow+text)
}
