package store

import (
	"context"
	"time"
)

// Key is an API key, less its secret.
type Key struct {
	ID string
	// PersonID is the person whom the key acts for. A key with none stands for the admin key.
	PersonID string
	Name     string
	// Hash is the hex SHA-256 of the secret, and Prefix the secret's first characters.
	Hash      string
	Prefix    string
	CreatedAt time.Time
}

func (k *Key) columns() columns {
	return columns{
		{"id", &k.ID},
		{"holder_id", orNull{&k.PersonID}},
		{"name", &k.Name},
		{"hash", &k.Hash},
		{"prefix", &k.Prefix},
		{"created_at", millis{&k.CreatedAt}},
	}
}

var keyColumns = new(Key).columns().names()

// ListedKey is an API key with the email of the person whom it acts for, if there is one.
type ListedKey struct {
	Key
	PersonEmail string
}

func (k *ListedKey) columns() columns {
	return append(k.Key.columns(), column{personEmail, orNull{&k.PersonEmail}})
}

// personEmail selects the email of the person whom a key or token acts for.
const personEmail = `(SELECT email FROM accounts WHERE accounts.id = holder_id)`

var selectListedKeys = `SELECT ` + new(ListedKey).columns().names() + ` FROM api_keys `

// KeyByHash finds a key by the hash of its secret.
func (r Reader) KeyByHash(ctx context.Context, hash string) (Key, error) {
	return one[Key](ctx, r, `SELECT `+keyColumns+` FROM api_keys WHERE hash = $1`, hash)
}

// Key finds a key by id.
func (r Reader) Key(ctx context.Context, id string) (ListedKey, error) {
	return one[ListedKey](ctx, r, selectListedKeys+`WHERE id = $1`, id)
}

// Keys lists a person's keys or, for an empty id, all.
func (r Reader) Keys(ctx context.Context, personID string, part Part) ([]ListedKey, error) {
	if personID == "" {
		return all[ListedKey](ctx, r, selectListedKeys+part.clause("id"))
	}
	return all[ListedKey](ctx, r, selectListedKeys+`WHERE holder_id = $1`+part.clause("id"), personID)
}

// AddKey stores a new key.
func (tx Tx) AddKey(ctx context.Context, k Key) error {
	return tx.about(NewKeys).insert(ctx, "api_keys", k.columns())
}

// DeleteKey ends a key.
func (tx Tx) DeleteKey(ctx context.Context, id string) error {
	return tx.about(OfRow(id)).execOne(ctx, `DELETE FROM api_keys WHERE id = $1`, id)
}

// EachKeyHash visits the hash of every key.
func (r Reader) EachKeyHash(ctx context.Context, visit func(string)) error {
	return r.eachText(ctx, visit, `SELECT hash FROM api_keys`)
}
