package auth

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/tollgate-mcp/tollgate/internal/auth/toolrules"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// heldToken is a token in the cache.
type heldToken struct {
	caller Caller
	// notedAt is the Unix second of the last use that was noted, so that a busy token is noted only once a second.
	notedAt atomic.Int64
}

// identifyToken returns the caller of a token that is still good. It does not ask which workspace the token is for:
// whoever serves the workspace compares that.
func (a *Authenticator) identifyToken(ctx context.Context, at store.Epoch, secret string) (Caller, error) {
	held, err := a.tokens.Get(ctx, at, digestOf(secret))
	if errors.Is(err, store.ErrNotFound) {
		return Caller{}, refusal("The token is not known")
	}
	if err != nil {
		return Caller{}, err
	}

	token := held.caller.Token
	now := a.Now()
	if !token.RevokedAt.IsZero() {
		return Caller{}, refusal("The token was revoked")
	}
	if token.Expired(now) {
		return Caller{}, refusal("The token has expired")
	}

	lastNoted := held.notedAt.Swap(now.Unix())
	if lastNoted != now.Unix() {
		a.uses.note(token.ID, now)
	}
	return held.caller, nil
}

func (a *Authenticator) loadToken(ctx context.Context, hash digest) (*heldToken, []store.Topic, error) {
	token, err := a.Store.TokenByHash(ctx, hash.hex())
	if err != nil {
		return nil, nil, err
	}
	bearer := Caller{
		Key:    "token:" + token.ID,
		Token:  &token,
		Rules:  toolrules.New(token.Rules),
		Topics: []store.Topic{store.OfRow(token.ID)},
	}
	caller, err := a.delegate(ctx, bearer, token.PersonID)
	return &heldToken{caller: caller}, caller.Topics, err
}
