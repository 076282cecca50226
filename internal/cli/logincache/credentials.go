// Package logincache keeps a person's sign-ins on their own machine, and renews them.
//
// The file is the only copy of a sign-in. So a token is saved before it is used, and every process sees
// another's refresh or sign-out at its next request.
package logincache

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
)

const (
	// refreshAhead keeps a token from expiring on its way to the server.
	refreshAhead   = 30 * time.Second
	refreshTimeout = 30 * time.Second
	signInTimeout  = 5 * time.Minute
)

// ErrSignedOut reports that only a sign-in will help.
var ErrSignedOut = errors.New("not signed in")

// Keeper holds the sign-in to one resource, in a file that only its owner can read. It is safe for concurrent use.
type Keeper struct {
	// Resource is the URL that the tokens are for.
	Resource string
	Dir      string
	HTTP     *http.Client
	// Browser is how to sign in. With no Open, Token is the same as Saved.
	Browser oauthclient.LoginOptions
	Now     func() time.Time

	// failure is that of the last sign-in. Those who waited behind it share it, instead of each opening a browser.
	failure atomic.Pointer[error]
}

// Saved returns the stored access token, refreshed if it is about to expire or is the one that the server
// has just refused. It never opens a browser, and returns ErrSignedOut instead.
func (k *Keeper) Saved(ctx context.Context, refused string) (string, error) {
	switch grant := k.read(); {
	case k.lasts(grant, refused, refreshAhead):
		return grant.Token.AccessToken, nil
	case grant.Token.RefreshToken == "":
		return k.remainder(grant, refused, ErrSignedOut)
	}
	unlock, err := k.lock(ctx)
	if err != nil {
		return "", err
	}
	defer unlock()
	return k.renew(ctx, refused)
}

// Token is Saved, but signs in through the browser if there is no grant or it has ended.
func (k *Keeper) Token(ctx context.Context, refused string) (string, error) {
	earlier := k.failure.Load()
	if token, err := k.Saved(ctx, refused); !errors.Is(err, ErrSignedOut) || k.Browser.Open == nil {
		return token, err
	}
	unlock, err := k.lock(ctx)
	if err != nil {
		return "", err
	}
	defer unlock()
	if token, err := k.renew(ctx, refused); !errors.Is(err, ErrSignedOut) {
		return token, err
	}
	if failure := k.failure.Load(); failure != earlier {
		return "", *failure
	}
	token, err := k.signIn(ctx)
	if err != nil && ctx.Err() == nil {
		k.failure.Store(&err)
	}
	return token, err
}

// SignIn signs in through the browser, whatever is stored.
func (k *Keeper) SignIn(ctx context.Context) error {
	unlock, err := k.lock(ctx)
	if err != nil {
		return err
	}
	defer unlock()
	_, err = k.signIn(ctx)
	return err
}

// lasts reports whether the grant's access token is good for so much longer.
func (k *Keeper) lasts(grant oauthclient.Authorization, refused string, longer time.Duration) bool {
	token := grant.Token
	return token.AccessToken != "" && token.AccessToken != refused && (token.Expiry.IsZero() || k.Now().Add(longer).Before(token.Expiry))
}

// remainder uses up the last seconds of a token that cannot be refreshed, and after them returns why not.
func (k *Keeper) remainder(grant oauthclient.Authorization, refused string, why error) (string, error) {
	if k.lasts(grant, refused, 0) {
		return grant.Token.AccessToken, nil
	}
	return "", why
}

// renew needs the lock. It reads the file again, since the lock's last holder may have spent the refresh token.
func (k *Keeper) renew(ctx context.Context, refused string) (string, error) {
	grant := k.read()
	if k.lasts(grant, refused, refreshAhead) {
		return grant.Token.AccessToken, nil
	}
	// Once it is sent the refresh token is spent, so the answer must be awaited even if the caller leaves.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), refreshTimeout)
	defer cancel()
	fresh, err := grant.Refresh(ctx, k.HTTP)
	if err == nil {
		return k.save(fresh)
	}
	if errors.Is(err, oauthclient.ErrAuthorizationEnded) {
		err = ErrSignedOut
	}
	return k.remainder(grant, refused, err)
}

// signIn needs the lock.
func (k *Keeper) signIn(ctx context.Context) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, signInTimeout)
	defer cancel()
	grant, err := oauthclient.Login(ctx, k.HTTP, k.Resource, k.Browser)
	if err != nil {
		return "", fmt.Errorf("sign in to %s: %w", k.Resource, err)
	}
	return k.save(grant)
}
