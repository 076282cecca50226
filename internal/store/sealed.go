package store

import (
	"context"
	"database/sql"
	"strings"
)

// SealedKind is a table whose "sealed" column is encrypted under the master key.
type SealedKind struct {
	// Purpose names the key that is derived for it. With another text, stored values would no longer open.
	Purpose string
	table   string
	// boundTo lists the columns that each value is bound to, in order.
	boundTo string
}

// The kinds of sealed value.
var (
	SealedSecrets         = SealedKind{Purpose: "workspace secret", table: "secrets", boundTo: "workspace_id, name"}
	SealedPersonalSecrets = SealedKind{
		Purpose: "personal secret",
		table:   "personal_secrets",
		boundTo: "workspace_id, member_id, name",
	}
	SealedAuthorizations = SealedKind{Purpose: "grant", table: "grants", boundTo: "id"}
	SealedOAuthClients   = SealedKind{Purpose: "oauth client", table: "oauth_clients", boundTo: "id"}
	SealedTriggers       = SealedKind{Purpose: "trigger secret", table: "triggers", boundTo: "id"}
	SealedSigningKeys    = SealedKind{Purpose: "signing key", table: "signing_keys", boundTo: "id"}
	SealedHashKeys       = SealedKind{Purpose: "hash key", table: "hash_keys", boundTo: "id"}
	SealedACMEAccounts   = SealedKind{Purpose: "acme account", table: "acme_accounts", boundTo: "id"}
	SealedCertificates   = SealedKind{Purpose: "certificate key", table: "certificates", boundTo: "id"}
	// SealedKeyCheck holds nothing of value: it is there to try a key on.
	SealedKeyCheck = SealedKind{Purpose: "key check", table: "key_check", boundTo: "id"}
)

// SealedKinds lists every kind. A kind that is missing here would be lost when the master key is rotated.
var SealedKinds = []SealedKind{
	SealedKeyCheck,
	SealedSecrets,
	SealedPersonalSecrets,
	SealedAuthorizations,
	SealedOAuthClients,
	SealedTriggers,
	SealedSigningKeys,
	SealedHashKeys,
	SealedACMEAccounts,
	SealedCertificates,
}

// SealedValue is the encrypted value of one row.
type SealedValue struct {
	ID, Sealed string
	// BoundTo holds the texts that the value was sealed with. It opens only with the same ones.
	BoundTo []string
}

// SealedValues lists up to limit values of one kind, in the order of their ids, starting after afterID.
func (r Reader) SealedValues(ctx context.Context, kind SealedKind, afterID string, limit int) ([]SealedValue, error) {
	query := `SELECT id, sealed, ` + kind.boundTo + ` FROM ` + kind.table + `
		WHERE id > $1 ORDER BY 1` + Page{Limit: limit}.clause()
	boundColumns := strings.Count(kind.boundTo, ",") + 1

	var found []SealedValue
	err := r.each(ctx, query, []any{afterID}, func(rows *sql.Rows) error {
		value := SealedValue{BoundTo: make([]string, boundColumns)}
		fields := []any{&value.ID, &value.Sealed}
		for i := range value.BoundTo {
			fields = append(fields, &value.BoundTo[i])
		}
		if err := rows.Scan(fields...); err != nil {
			return err
		}
		found = append(found, value)
		return nil
	})
	return found, err
}

// Reseal replaces one value.
func (tx Tx) Reseal(ctx context.Context, kind SealedKind, id, sealed string) error {
	return tx.execOne(ctx, `UPDATE `+kind.table+` SET sealed = $2 WHERE id = $1`, id, sealed)
}

// PutKeyCheck stores the value that master keys are tried on.
func (tx Tx) PutKeyCheck(ctx context.Context, id, sealed string) error {
	_, err := tx.exec(ctx, `INSERT INTO key_check (id, sealed) VALUES ($1, $2)
		ON CONFLICT (id) DO UPDATE SET sealed = excluded.sealed`, id, sealed)
	return err
}

// ensureSealed returns the value with this id, in a table that has no other columns. If there is none, it stores fresh.
func (tx Tx) ensureSealed(ctx context.Context, kind SealedKind, id, fresh string) (sealed string, _ error) {
	ensure := `INSERT INTO ` + kind.table + ` (id, sealed) VALUES ($1, $2)
		ON CONFLICT (id) DO UPDATE SET id = excluded.id RETURNING sealed`
	err := tx.uncached().writing().eachText(ctx, func(text string) { sealed = text }, ensure, id, fresh)
	return sealed, err
}
