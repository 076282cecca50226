// Package keyrotation ties a database to its master key, and moves it to another.
package keyrotation

import (
	"context"
	"errors"
	"fmt"

	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

const (
	// checkID is the id of the one value that is stored only to try keys on.
	checkID = "master key"
	// valuesAtOnce bounds how many values a rotation holds in memory.
	valuesAtOnce = 1000
)

// ErrWrongKey refuses a key that would leave stored values unreadable, or differ from a running replica's.
var ErrWrongKey = errors.New("the master key is not the one that this database's secrets were sealed with. " +
	"Restore master.key, or set master_key as on the other replicas")

// Claim makes sure that master is the database's key. A database takes a new one only while it holds nothing sealed
// and no other replica is running on it. The caller counts as one of the running replicas.
func Claim(ctx context.Context, db *store.Store, master keyring.Master) error {
	return db.WriteQuietly(ctx, func(tx store.Tx) error {
		for _, kind := range store.SealedKinds {
			if err := checkKind(ctx, db, tx, kind, master); err != nil {
				return err
			}
		}
		check := master.Box(store.SealedKeyCheck.Purpose).Seal(nil, checkID)
		return tx.PutKeyCheck(ctx, checkID, check)
	})
}

// checkKind tries master on one stored value of a kind.
func checkKind(ctx context.Context, db *store.Store, tx store.Tx, kind store.SealedKind, master keyring.Master) error {
	values, err := tx.SealedValues(ctx, kind, "", 1)
	if err != nil {
		return err
	}
	if len(values) == 0 || opens(master, kind, values[0]) {
		return nil
	}
	if kind != store.SealedKeyCheck {
		return ErrWrongKey
	}

	// The check itself may be replaced, unless a replica besides this one is running with the key that sealed it.
	running, err := replicas(ctx, db, tx)
	if err != nil {
		return err
	}
	if running > 1 {
		return ErrWrongKey
	}
	return nil
}

func opens(master keyring.Master, kind store.SealedKind, value store.SealedValue) bool {
	_, err := master.Box(kind.Purpose).Open(value.Sealed, value.BoundTo...)
	return err == nil
}

// replicas counts the running servers. With SQLite, having opened the file proves that there is no other.
func replicas(ctx context.Context, db *store.Store, tx store.Tx) (int, error) {
	if !db.Shared() {
		return 0, nil
	}
	running, err := tx.Replicas(ctx)
	return len(running), err
}

// Rotate seals every value anew under next, in one transaction, and counts the secrets among them.
// It passes over what next has sealed already, so a rotation that was cut short can be run again.
func Rotate(ctx context.Context, db *store.Store, current, next keyring.Master) (secrets int, _ error) {
	err := db.Write(ctx, func(tx store.Tx) error {
		running, err := replicas(ctx, db, tx)
		if err != nil {
			return err
		}
		if running > 0 {
			return fmt.Errorf("%d of the replicas are running, and would go on sealing under the old key. "+
				"Stop them all first", running)
		}
		for _, kind := range store.SealedKinds {
			count, err := reseal(ctx, tx, kind, current, next)
			if err != nil {
				return err
			}
			if kind != store.SealedKeyCheck {
				secrets += count
			}
		}
		return nil
	})
	return secrets, err
}

// reseal moves all values of one kind to the next key, and counts them.
func reseal(
	ctx context.Context, tx store.Tx, kind store.SealedKind, current, next keyring.Master,
) (count int, _ error) {
	from := current.Box(kind.Purpose)
	to := next.Box(kind.Purpose)
	lastID := ""
	for {
		values, err := tx.SealedValues(ctx, kind, lastID, valuesAtOnce)
		if err != nil || len(values) == 0 {
			return count, err
		}
		for _, value := range values {
			plain, err := from.Open(value.Sealed, value.BoundTo...)
			if err != nil {
				if opens(next, kind, value) {
					continue // An earlier rotation has moved it.
				}
				return 0, ErrWrongKey
			}
			if err := tx.Reseal(ctx, kind, value.ID, to.Seal(plain, value.BoundTo...)); err != nil {
				return 0, err
			}
		}
		count += len(values)
		lastID = values[len(values)-1].ID
	}
}
