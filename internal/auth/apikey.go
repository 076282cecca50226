package auth

import (
	"context"
	"crypto/subtle"
	"errors"

	"github.com/tollgate-mcp/tollgate/internal/store"
)

// IsAdminKey reports whether a credential is the installation's own key.
func (a *Authenticator) IsAdminKey(credential string) bool {
	// Digests have one length, so the time taken does not even tell how long the key is.
	given := digestOf(credential)
	return subtle.ConstantTimeCompare(given[:], a.adminKey[:]) == 1
}

func (a *Authenticator) identifyKey(ctx context.Context, at store.Epoch, secret string) (Caller, error) {
	if a.IsAdminKey(secret) {
		return Caller{Key: "admin key", Admin: true}, nil
	}
	caller, err := a.apiKeys.Get(ctx, at, digestOf(secret))
	if errors.Is(err, store.ErrNotFound) {
		return Caller{}, refusal("The API key is not known")
	}
	return caller, err
}

func (a *Authenticator) loadKey(ctx context.Context, hash digest) (Caller, []store.Topic, error) {
	key, err := a.Store.KeyByHash(ctx, hash.hex())
	if err != nil {
		return Caller{}, nil, err
	}
	// An API key that was made for nobody stands for the admin key.
	forNobody := key.PersonID == ""
	bearer := Caller{Key: "key:" + key.ID, Admin: forNobody, Topics: []store.Topic{store.OfRow(key.ID)}}
	caller, err := a.delegate(ctx, bearer, key.PersonID)
	return caller, caller.Topics, err
}
