package store

import "context"

// HashKey returns the sealed key with this id. If there is none yet, it stores fresh.
func (tx Tx) HashKey(ctx context.Context, id, fresh string) (string, error) {
	return tx.ensureSealed(ctx, SealedHashKeys, id, fresh)
}

// StoredHashKey returns the sealed key with this id, or "".
func (r Reader) StoredHashKey(ctx context.Context, id string) (sealed string, _ error) {
	err := r.eachText(ctx, func(text string) { sealed = text }, `SELECT sealed FROM hash_keys WHERE id = $1`, id)
	return sealed, err
}

// HasHadTrial reports whether the address with this hash has had its trial.
func (r Reader) HasHadTrial(ctx context.Context, hash string) (bool, error) {
	return r.often().exists(ctx, `SELECT 1 FROM trials WHERE hash = $1`, hash)
}

// SpendTrial notes that the address with this hash gets no further trial.
func (tx Tx) SpendTrial(ctx context.Context, hash string) error {
	_, err := tx.uncached().exec(ctx, `INSERT INTO trials (hash) VALUES ($1) ON CONFLICT DO NOTHING`, hash)
	return err
}
