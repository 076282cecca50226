package keyrotation

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/storetest"
)

var (
	oldKey   = keyring.Master(strings.Repeat("o", 32))
	newKey   = keyring.Master(strings.Repeat("n", 32))
	strayKey = keyring.Master(strings.Repeat("s", 32))
)

const workspaceID = "team"

// storeWith returns a store that oldKey has claimed, with one secret sealed under each of the keys.
// A secret's value is its name.
func storeWith(t *testing.T, keys ...keyring.Master) *store.Store {
	t.Helper()
	ctx := t.Context()
	db := storetest.Open(t)
	if err := Claim(ctx, db, oldKey); err != nil {
		t.Fatal(err)
	}
	now := time.Now()
	err := db.Write(ctx, func(tx store.Tx) error {
		workspace := store.Workspace{
			ID:        workspaceID,
			Slug:      "slug",
			CreatedAt: now,
			UpdatedAt: now,
		}
		if err := tx.AddWorkspace(ctx, workspace); err != nil {
			return err
		}
		for i, key := range keys {
			name := fmt.Sprint("SECRET_", i)
			_, err := tx.PutSecret(ctx, store.Secret{
				ID:          store.NewID(),
				WorkspaceID: workspaceID,
				Name:        name,
				Sealed:      key.Box(store.SealedSecrets.Purpose).Seal([]byte(name), workspaceID, name),
				CreatedAt:   now,
				UpdatedAt:   now,
			})
			if err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return db
}

// readable counts the secrets that a key opens to their right value.
func readable(t *testing.T, db *store.Store, key keyring.Master) (count int) {
	t.Helper()
	secrets, err := db.Secrets(t.Context(), workspaceID, store.Part{})
	if err != nil {
		t.Fatal(err)
	}
	for _, secret := range secrets {
		value, err := key.Box(store.SealedSecrets.Purpose).Open(secret.Sealed, workspaceID, secret.Name)
		if err == nil && string(value) == secret.Name {
			count++
		}
	}
	return count
}

func TestDatabaseTakesAnotherKeyOnlyWhileItHoldsNoSecret(t *testing.T) {
	for _, tt := range []struct {
		name    string
		secrets []keyring.Master
		claim   keyring.Master
		want    error
	}{
		{"no secret, another key", nil, newKey, nil},
		{"a secret, its own key", []keyring.Master{oldKey}, oldKey, nil},
		{"a secret, another key", []keyring.Master{oldKey}, newKey, ErrWrongKey},
	} {
		if err := Claim(t.Context(), storeWith(t, tt.secrets...), tt.claim); !errors.Is(err, tt.want) {
			t.Errorf("%s: got %v, want %v", tt.name, err, tt.want)
		}
	}
}

func TestRotationMovesEverySecretAndCanBeRunAgain(t *testing.T) {
	const secrets = valuesAtOnce + 1
	db := storeWith(t, slices.Repeat([]keyring.Master{oldKey}, secrets)...)
	for _, run := range []string{"first", "second"} {
		count, err := Rotate(t.Context(), db, oldKey, newKey)
		if err != nil || count != secrets {
			t.Fatalf("the %s run counted %d, %v; want %d", run, count, err, secrets)
		}
		if got := readable(t, db, newKey); got != secrets {
			t.Errorf("after the %s run the new key opens %d secrets, want %d", run, got, secrets)
		}
	}
	if err := Claim(t.Context(), db, oldKey); !errors.Is(err, ErrWrongKey) {
		t.Errorf("a start with the old key: got %v, want ErrWrongKey", err)
	}
	if err := Claim(t.Context(), db, newKey); err != nil {
		t.Errorf("a start with the new key: got %v, want no error", err)
	}
}

func TestRotationThatMeetsAnUnreadableSecretChangesNothing(t *testing.T) {
	db := storeWith(t, oldKey, strayKey)
	if _, err := Rotate(t.Context(), db, oldKey, newKey); !errors.Is(err, ErrWrongKey) {
		t.Errorf("got %v, want ErrWrongKey", err)
	}
	if got := readable(t, db, oldKey); got != 1 {
		t.Errorf("the old key opens %d secrets, want the 1 that it did before", got)
	}
}
