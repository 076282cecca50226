package store

import (
	"context"
	"database/sql"
	"strings"
)

// SealedKind is a table whose "sealed" column is encrypted under the master key.
type SealedKind struct {
	// Purpose names the key that is derived for it.
	Purpose string
	table   string
	// boundTo lists the columns that each value is bound to, in order.
	boundTo string
}

// The kinds of sealed value.
var (
	SealedSecrets         = SealedKind{"workspace secret", "secrets", "workspace_id, name"}
	SealedPersonalSecrets = SealedKind{"personal secret", "personal_secrets", "workspace_id, member_id, name"}
	SealedAuthorizations  = SealedKind{"grant", "grants", "id"}
	SealedTriggers        = SealedKind{"trigger secret", "triggers", "id"}
	// SealedKeyCheck holds nothing of value: it is there to try a key on.
	SealedKeyCheck = SealedKind{"key check", "key_check", "id"}

	SealedKinds = []SealedKind{SealedKeyCheck, SealedSecrets, SealedPersonalSecrets, SealedAuthorizations, SealedTriggers}
)

// SealedValue is one row's.
type SealedValue struct {
	ID, Sealed string
	BoundTo    []string
}

// SealedValues lists a page of the values of one kind.
func (r Reader) SealedValues(ctx context.Context, kind SealedKind, afterID string, limit int) (found []SealedValue, _ error) {
	query := `SELECT id, sealed, ` + kind.boundTo + ` FROM ` + kind.table + ` WHERE id > $1 ORDER BY 1` + Page{Limit: limit}.clause()
	err := r.each(ctx, query, []any{afterID}, func(rows *sql.Rows) error {
		value := SealedValue{BoundTo: make([]string, strings.Count(kind.boundTo, ",")+1)}
		fields := []any{&value.ID, &value.Sealed}
		for i := range value.BoundTo {
			fields = append(fields, &value.BoundTo[i])
		}
		err := rows.Scan(fields...)
		found = append(found, value)
		return err
	})
	return found, err
}

// Reseal replaces one value.
func (tx Tx) Reseal(ctx context.Context, kind SealedKind, id, sealed string) error {
	return tx.execOne(ctx, `UPDATE `+kind.table+` SET sealed = $2 WHERE id = $1`, id, sealed)
}

// PutKeyCheck stores the value that master keys are tried on.
func (tx Tx) PutKeyCheck(ctx context.Context, id, sealed string) error {
	_, err := tx.exec(ctx, `INSERT INTO key_check (id, sealed) VALUES ($1, $2) ON CONFLICT (id) DO UPDATE SET sealed = excluded.sealed`, id, sealed)
	return err
}
