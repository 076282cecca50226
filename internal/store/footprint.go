package store

import (
	"context"
	"strings"
	"time"
)

// A token's row is never deleted, so one that has ended counts only while it is new. That bounds how fast they pile up.
const endedTokensCountFor = 24 * time.Hour

const (
	ownedBy     = `workspace_id IN (SELECT id FROM workspaces WHERE owner_id = $1)`
	authoredBy  = `id IN (SELECT id FROM servers WHERE author_id = $1)`
	bytesPerRow = `256`
)

// footprintQuery sums the text whose length people choose, for the account $1, at the time $2, with tokens new since $3.
var footprintQuery = "SELECT CAST(" + strings.Join([]string{
	bytesIn("servers", `author_id = $1`, "name", "description", "url", "config_schema", "tags", "tools", "search_text"),
	bytesIn("programs", authoredBy, "draft", "live"),
	bytesIn("api_keys", `holder_id = $1`, "name"),
	bytesIn("tokens", `holder_id = $1 AND (created_at > $3 OR (`+liveToken+`))`, "name", "rules"),
	bytesIn("personal_secrets", `member_id IN (SELECT id FROM members WHERE account_id = $1)`, "sealed"),
	bytesIn("workspaces", `owner_id = $1`, "name", "description"),
	bytesIn("members", ownedBy, "rules"),
	bytesIn("secrets", ownedBy, "sealed"),
	bytesIn("links", ownedBy, "inject_secrets", "controls"),
	bytesIn("pins", ownedBy, "tools"),
	bytesIn("triggers", `link_id IN (SELECT id FROM links WHERE `+ownedBy+`)`, "input"),
}, " + ") + " AS BIGINT)"

// bytesIn counts each row with a fixed amount for its ids and dates, so that many small rows add up too.
func bytesIn(table, where string, columns ...string) string {
	size := bytesPerRow
	for _, column := range columns {
		size += " + octet_length(" + column + ")"
	}
	return "(SELECT COALESCE(SUM(" + size + "), 0) FROM " + table + " WHERE " + where + ")"
}

// Footprint says about how many bytes a person keeps in the database, with all that is in the workspaces they own.
func (r Reader) Footprint(ctx context.Context, accountID string, now time.Time) (int64, error) {
	newSince := now.Add(-endedTokensCountFor)
	return r.number(ctx, footprintQuery, accountID, millis{&now}, millis{&newSince})
}
