package auth

import (
	"context"
	"crypto/subtle"
	"errors"

	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// IsAdminKey reports whether a credential is the installation's own key.
func (a *Authenticator) IsAdminKey(credential string) bool {
	given := digestOf(credential)
	return subtle.ConstantTimeCompare(given[:], a.adminKey[:]) == 1
}

func (a *Authenticator) identifyKey(ctx context.Context, at store.Epoch, secret string) (Caller, error) {
	if a.IsAdminKey(secret) {
		return Caller{Key: "admin key", Admin: true}, nil
	}
	caller, err := a.keys.Get(ctx, at, digestOf(secret))
	if errors.Is(err, store.ErrNotFound) {
		return Caller{}, refusal("The API key is not known")
	}
	return caller, err
}

func (a *Authenticator) loadKey(ctx context.Context, hash digest) (Caller, error) {
	key, err := a.Store.KeyByHash(ctx, hash.hex())
	if err != nil {
		return Caller{}, err
	}
	return a.delegate(ctx, Caller{Key: "key:" + key.ID, Admin: key.PersonID == ""}, key.PersonID)
}

// delegate makes the caller act for the holder of their token or key, if it has one.
func (a *Authenticator) delegate(ctx context.Context, caller Caller, personID string) (_ Caller, err error) {
	if caller.Delegated = true; personID != "" {
		caller.Person, err = a.Store.Account(ctx, personID)
		caller.Admin = a.IsAdmin(caller.Person)
	}
	return caller, err
}

// shownPrefix is how much of a secret is kept, to recognise it by.
const shownPrefix = 8

// Secret is a new token, key or code. Text is shown once; the rest is stored.
type Secret struct{ Text, Hash, Prefix string }

// NewSecret makes a secret of the kind that starts with prefix.
func NewSecret(prefix string) Secret {
	text := keyring.NewSecret(prefix)
	return Secret{Text: text, Hash: Hash(text), Prefix: text[:shownPrefix]}
}

// OnBehalfOf returns the caller that acts for an account with no credential, as a trigger does. An empty id is the admin key.
func (a *Authenticator) OnBehalfOf(ctx context.Context, accountID, key string) (Caller, error) {
	return a.delegate(ctx, Caller{Key: key, Admin: accountID == ""}, accountID)
}
