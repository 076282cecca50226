package store

import (
	"context"
	"time"
)

// Key is an ak_ key, less its secret.
type Key struct {
	ID string
	// PersonID is the person whom the key acts for. A key with none stands for the admin key.
	PersonID  string
	Name      string
	Hash      string
	Prefix    string
	CreatedAt time.Time
}

const keyColumns = `id, holder_id, name, hash, prefix, created_at`

func (k *Key) fields() []any {
	return []any{&k.ID, orNull{&k.PersonID}, &k.Name, &k.Hash, &k.Prefix, millis{&k.CreatedAt}}
}

// ListedKey is a key with its holder's email, if it has a holder.
type ListedKey struct {
	Key
	PersonEmail string
}

func (k *ListedKey) fields() []any { return append(k.Key.fields(), orNull{&k.PersonEmail}) }

const heldKeys = `SELECT ` + keyColumns + `, (SELECT email FROM accounts WHERE accounts.id = holder_id) FROM api_keys `

// KeyByHash finds a key.
func (r Reader) KeyByHash(ctx context.Context, hash string) (Key, error) {
	return one[Key](ctx, r, `SELECT `+keyColumns+` FROM api_keys WHERE hash = $1`, hash)
}

// Key finds a key by id.
func (r Reader) Key(ctx context.Context, id string) (ListedKey, error) {
	return one[ListedKey](ctx, r, heldKeys+`WHERE id = $1`, id)
}

// Keys lists a person's keys or, for an empty id, all. The oldest comes first.
func (r Reader) Keys(ctx context.Context, personID string) ([]ListedKey, error) {
	if personID == "" {
		return all[ListedKey](ctx, r, heldKeys+`ORDER BY id`)
	}
	return all[ListedKey](ctx, r, heldKeys+`WHERE holder_id = $1 ORDER BY id`, personID)
}

// AddKey stores a new key.
func (tx Tx) AddKey(ctx context.Context, k Key) error {
	return tx.insert(ctx, "api_keys", keyColumns, k.fields())
}

// DeleteKey ends a key.
func (tx Tx) DeleteKey(ctx context.Context, id string) error {
	return tx.execOne(ctx, `DELETE FROM api_keys WHERE id = $1`, id)
}

// EachKeyHash visits the hash of every key.
func (r Reader) EachKeyHash(ctx context.Context, visit func(string)) error {
	return r.eachText(ctx, visit, `SELECT hash FROM api_keys`)
}
