package store

import (
	"context"
	"math"
	"time"
)

// This file takes one person out of every table. Its statements name no topic, so no cached answer outlives them.

// Ties is what others would lose if a person were erased. Each list holds slugs, or the names of registry entries.
type Ties struct {
	// SharedWorkspaces are theirs, and open to someone else.
	SharedWorkspaces []string
	// UsedServers are theirs, and in someone else's workspace.
	UsedServers []string
	// AddedTo are the workspaces of others that have a server on their word.
	AddedTo []string
}

// TiesOf finds what rests on an account.
func (r Reader) TiesOf(ctx context.Context, accountID string, now time.Time) (ties Ties, err error) {
	ties.SharedWorkspaces, err = r.texts(ctx, `SELECT slug FROM workspaces WHERE owner_id = $1 AND (access = 'licensed'
		OR EXISTS (SELECT 1 FROM members WHERE workspace_id = workspaces.id AND account_id <> $1
			AND (joined_at IS NOT NULL OR code_expires_at > $2))
		OR EXISTS (SELECT 1 FROM tokens WHERE workspace_id = workspaces.id AND COALESCE(holder_id, '') <> $1
			AND `+liveToken+`)
		) ORDER BY slug`, accountID, millis{&now})
	if err != nil {
		return Ties{}, err
	}
	ties.UsedServers, err = r.texts(ctx, `SELECT '@' || author || '/' || slug FROM servers WHERE author_id = $1
		AND EXISTS (SELECT 1 FROM links WHERE server_id = servers.id AND NOT `+ownedBy+`) ORDER BY slug`, accountID)
	if err != nil {
		return Ties{}, err
	}
	ties.AddedTo, err = r.texts(ctx, `SELECT DISTINCT `+workspaceSlug+` FROM links
		WHERE added_by = $1 AND NOT `+ownedBy+` ORDER BY 1`, accountID)
	return ties, err
}

// blankEntries begins a statement that leaves of some audit entries who did what kind of thing, and when.
const blankEntries = `UPDATE audit SET target_id = '', detail = '` + Erased + `' WHERE `

// byEmail has the statements for the email $1, in an order in which each still finds what it needs.
var byEmail = []string{
	blankEntries + `target_id IN (` + purchasesOf + ` UNION ALL SELECT id FROM buyers WHERE email = $1
		UNION ALL SELECT id FROM licenses WHERE email = $1)`,
	`DELETE FROM monthly_calls WHERE payer LIKE '` + SeatPrefix + `%' AND EXISTS (
		SELECT 1 FROM (` + purchasesOf + `) AS theirs WHERE payer LIKE '` + SeatPrefix + `' || theirs.id || ':%')`,
	// Those who held their seats keep no id of theirs at Stripe.
	`UPDATE audit SET detail = '` + Erased + `' WHERE EXISTS (
		SELECT 1 FROM (` + purchasesOf + `) AS theirs WHERE detail LIKE '%' || theirs.id || '%')`,
	`UPDATE license_sources SET ref = id WHERE ref IN (` + purchasesOf + `)`,
	`DELETE FROM revoked_purchases WHERE purchase_id IN (` + purchasesOf + `)`,
	`DELETE FROM buyers WHERE email = $1`,
	`DELETE FROM licenses WHERE email = $1`,
	`DELETE FROM seats WHERE email = $1`,
	`DELETE FROM former_terms WHERE email = $1`,
	`DELETE FROM refusals WHERE email = $1`,
	`DELETE FROM revocations WHERE email = $1`,
	`DELETE FROM revoked_purchases WHERE email = $1`,
	`DELETE FROM mailed_codes WHERE email = $1`,
	`DELETE FROM runs WHERE actor = $1`,
	`UPDATE license_keys SET redeemed_by = '` + Erased + `' WHERE redeemed_by = $1`,
}

// byAccount is byEmail for the account $1. Identities, proofs, consents and personal secrets go by cascade.
var byAccount = []string{
	blankEntries + `actor_id = $1 OR ` + ownedBy + ` OR target_id IN (SELECT id FROM accounts WHERE id = $1
		UNION ALL SELECT id FROM tokens WHERE holder_id = $1 UNION ALL SELECT id FROM members WHERE account_id = $1)`,
	`UPDATE audit SET actor = '` + Erased + `', actor_id = '', credential = '' WHERE actor_id = $1`,
	`DELETE FROM runs WHERE ` + ownedBy + ` OR server_id IN (SELECT id FROM servers WHERE author_id = $1)`,
	`INSERT INTO retired_slugs (slug) SELECT slug FROM workspaces WHERE owner_id = $1 ON CONFLICT DO NOTHING`,
	`DELETE FROM workspaces WHERE owner_id = $1`,
	`DELETE FROM servers WHERE author_id = $1`,
	`DELETE FROM triggers WHERE set_by = $1`,
	`DELETE FROM tokens WHERE holder_id = $1`,
	`DELETE FROM api_keys WHERE holder_id = $1`,
	`DELETE FROM members WHERE account_id = $1`,
	`DELETE FROM grants WHERE account_id = $1`,
	`DELETE FROM daily_history WHERE account_id = $1`,
	`DELETE FROM monthly_calls WHERE payer IN ($1, $1 || '` + UnmeteredSuffix + `')`,
	`UPDATE usage_notes SET calls = replace(calls, $1, '` + Erased + `') WHERE calls LIKE '%' || $1 || '%'`,
	`DELETE FROM rate_shares WHERE caller LIKE '%' || $1 || '%'`,
	`UPDATE oauth_clients SET account_id = NULL WHERE account_id = $1`,
	`DELETE FROM accounts WHERE id = $1`,
}

// ErasePerson removes all that is stored about an email and its account, whose id is empty if there is none.
// They must have no Ties. Their calls stay, under the name Erased.
func (tx Tx) ErasePerson(ctx context.Context, email, accountID string) error {
	for more := true; more; {
		var err error
		more, err = tx.AnonymizeCalls(ctx, email)
		if err != nil {
			return err
		}
	}
	if err := tx.execEach(ctx, byEmail, email); err != nil {
		return err
	}
	if accountID != "" {
		if err := tx.execEach(ctx, byAccount, accountID); err != nil {
			return err
		}
	}
	return tx.eraseMentions(ctx, email)
}

func (tx Tx) execEach(ctx context.Context, statements []string, args ...any) error {
	for _, statement := range statements {
		if _, err := tx.exec(ctx, statement, args...); err != nil {
			return err
		}
	}
	return nil
}

// eraseMentions takes an address out of the texts that others have written, and of the messages that wait.
func (tx Tx) eraseMentions(ctx context.Context, email string) error {
	for _, place := range []struct{ table, column string }{
		{"licenses", "note"},
		{"license_keys", "note"},
		{"tokens", "name"},
		{"api_keys", "name"},
		{"workspaces", "name"},
		{"workspaces", "description"},
	} {
		if err := tx.replaceMentions(ctx, place.table, place.column, email); err != nil {
			return err
		}
	}
	// A license that was revoked earlier is known only from the entries that name its holder.
	const ofFormerLicense = `target_id IN (SELECT target_id FROM audit WHERE id = $1 AND action LIKE 'license.%'
		AND target_id <> '' AND NOT EXISTS (SELECT 1 FROM licenses WHERE licenses.id = target_id))`
	for _, place := range []struct{ table, text, statement string }{
		{"audit", `detail`, `UPDATE audit SET detail = '` + Erased + `' WHERE id = $1 OR ` + ofFormerLicense},
		{"outbox", `recipient || ' ' || body`, `DELETE FROM outbox WHERE id = $1`},
		{"runs", `error || ' ' || logs`, `DELETE FROM runs WHERE id = $1`},
	} {
		if err := tx.execForMentions(ctx, place.table, place.text, email, place.statement); err != nil {
			return err
		}
	}
	return nil
}

func (tx Tx) replaceMentions(ctx context.Context, table, column, email string) error {
	found, err := tx.mentions(ctx, table, column, email)
	for i := 0; err == nil && i < len(found); i++ {
		_, err = tx.exec(ctx, `UPDATE `+table+` SET `+column+` = $2 WHERE id = $1`, found[i].id, found[i].text)
	}
	return err
}

// execForMentions runs a statement for the id of each row whose text mentions an address.
func (tx Tx) execForMentions(ctx context.Context, table, text, email, statement string) error {
	found, err := tx.mentions(ctx, table, text, email)
	for i := 0; err == nil && i < len(found); i++ {
		_, err = tx.exec(ctx, statement, found[i].id)
	}
	return err
}

// hoursPerWrite bounds the calls that one AnonymizeCalls rewrites.
const hoursPerWrite = 24

// AnonymizeCalls puts Erased in place of an email in some of its call records, and removes its sums of those.
// It reports whether there are more, so that a long history can go in several writes.
func (tx Tx) AnonymizeCalls(ctx context.Context, email string) (more bool, _ error) {
	hours, err := tx.hoursOf(ctx, email, time.UnixMilli(math.MaxInt64), hoursPerWrite)
	for i := 0; err == nil && i < len(hours); i++ {
		err = tx.anonymizeHour(ctx, email, hours[i])
	}
	if err != nil || len(hours) == hoursPerWrite {
		return err == nil, err
	}
	if _, err := tx.exec(ctx, anonymize+unsummedOf, anonymizeArgs(email)...); err != nil {
		return false, err
	}
	_, err = tx.exec(ctx, `DELETE FROM call_totals WHERE `+ofMember, email)
	return false, err
}

// anonymize begins a statement that takes anonymizeArgs. With another unsummed_id, a replica that has read a batch
// and is about to add it up reads it again.
const anonymize = `UPDATE call_batches SET packed = replace(packed, $3, '"` + Erased + `"'),
	member = CASE member WHEN $4 THEN '` + Erased + `' ELSE member END, unsummed_id = unsummed_id || '-' WHERE `

func anonymizeArgs(email string) []any {
	return []any{partOf(email), contains(asPacked(email)), asPacked(email), email}
}

func (tx Tx) anonymizeHour(ctx context.Context, email string, hour callHour) error {
	end := hour.start.Add(time.Hour)
	args := append(anonymizeArgs(email), hour.workspaceID, millis{&hour.start}, millis{&end})
	_, err := tx.exec(ctx, anonymize+`workspace_id = $5 AND last_at >= $6 AND last_at < $7
		AND (member = $4 OR (part = $1 AND packed LIKE $2 ESCAPE '!'))`, args...)
	if err != nil {
		return err
	}
	_, err = tx.exec(ctx, `DELETE FROM call_totals WHERE `+ofMember+` AND span_seconds = 3600 AND starts_at = $2
		AND workspace_id = $3`, email, millis{&hour.start}, hour.workspaceID)
	return err
}
