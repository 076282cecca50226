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
	// Dir is the folder of the file, such as DefaultDir.
	Dir  string
	HTTP *http.Client
	// Browser is how to sign in. With no Open, Token is the same as Saved.
	Browser oauthclient.LoginOptions
	Now     func() time.Time

	// failure is the error of the last sign-in that failed. Those who waited for that sign-in share its error,
	// instead of each opening a browser.
	failure atomic.Pointer[error]
}

// Saved returns the stored access token, refreshed if it is about to expire or is the one that the server
// has just refused. It never opens a browser, and returns ErrSignedOut instead.
func (k *Keeper) Saved(ctx context.Context, refused string) (string, error) {
	stored := k.read()
	if k.lasts(stored, refused, refreshAhead) {
		return stored.Token.AccessToken, nil
	}
	if stored.Token.RefreshToken == "" {
		return k.useUp(stored, refused, ErrSignedOut)
	}
	unlock, err := k.lock(ctx)
	if err != nil {
		return "", err
	}
	defer unlock()
	return k.renew(ctx, refused)
}

// Token is Saved, but signs in through the browser if there is no authorization or it has ended.
func (k *Keeper) Token(ctx context.Context, refused string) (string, error) {
	failureBefore := k.failure.Load()
	token, err := k.Saved(ctx, refused)
	if !errors.Is(err, ErrSignedOut) || k.Browser.Open == nil {
		return token, err
	}

	unlock, err := k.lock(ctx)
	if err != nil {
		return "", err
	}
	defer unlock()
	// Whoever had the lock meanwhile may have signed in, or tried to.
	token, err = k.renew(ctx, refused)
	if !errors.Is(err, ErrSignedOut) {
		return token, err
	}
	if failure := k.failure.Load(); failure != failureBefore {
		return "", *failure
	}

	token, err = k.signIn(ctx)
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

// lasts reports whether an authorization's access token is good for so much longer.
func (k *Keeper) lasts(stored oauthclient.Authorization, refused string, longer time.Duration) bool {
	token := stored.Token
	if token.AccessToken == "" || token.AccessToken == refused {
		return false
	}
	return token.Expiry.IsZero() || k.Now().Add(longer).Before(token.Expiry)
}

// useUp returns a token that cannot be refreshed for as long as it still works. After that it returns whyNot.
func (k *Keeper) useUp(stored oauthclient.Authorization, refused string, whyNot error) (string, error) {
	if k.lasts(stored, refused, 0) {
		return stored.Token.AccessToken, nil
	}
	return "", whyNot
}

// renew refreshes the token, and must be called with the lock held.
// It reads the file again first, since whoever had the lock before may have spent the refresh token.
func (k *Keeper) renew(ctx context.Context, refused string) (string, error) {
	stored := k.read()
	if k.lasts(stored, refused, refreshAhead) {
		return stored.Token.AccessToken, nil
	}

	// Once it is sent the refresh token is spent, so the answer must be awaited even if the caller leaves.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), refreshTimeout)
	defer cancel()
	fresh, err := stored.Refresh(ctx, k.HTTP)
	if errors.Is(err, oauthclient.ErrAuthorizationEnded) {
		return k.useUp(stored, refused, ErrSignedOut)
	}
	if err != nil {
		return k.useUp(stored, refused, err)
	}
	return k.save(fresh)
}

// signIn opens the browser and saves what comes of it. It must be called with the lock held.
func (k *Keeper) signIn(ctx context.Context) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, signInTimeout)
	defer cancel()
	how := k.Browser
	how.Shelf = clientShelf(k.Dir)
	fresh, err := oauthclient.Login(ctx, k.HTTP, k.Resource, how)
	if err != nil {
		return "", fmt.Errorf("sign in to %s: %w", k.Resource, err)
	}
	return k.save(fresh)
}
