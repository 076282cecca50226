// Package credentials keeps a person's sign-ins on their own machine, and renews them.
package credentials

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/gofrs/flock"

	"github.com/tollgate-mcp/tollgate/internal/keyring"
	"github.com/tollgate-mcp/tollgate/internal/signin"
)

const (
	// refreshAhead keeps a token from expiring on its way to the server.
	refreshAhead   = 30 * time.Second
	refreshTimeout = 30 * time.Second
	signInTimeout  = 5 * time.Minute
	lockRetry      = 50 * time.Millisecond
)

// ErrSignedOut reports that only a sign-in will help.
var ErrSignedOut = errors.New("not signed in")

// Keeper holds the sign-in to one resource, in a file that only its owner can read.
type Keeper struct {
	// Resource is the URL that the tokens are for.
	Resource string
	Dir      string
	HTTP     *http.Client
	// Browser is how to sign in. With no Open, the Keeper only uses what is stored.
	Browser signin.LoginOptions
	Now     func() time.Time

	mu    sync.Mutex // Guards grant, and is held while it is renewed.
	grant signin.Grant
}

// DefaultDir returns the folder for sign-ins among the user's settings.
func DefaultDir() (string, error) {
	dir, err := os.UserConfigDir()
	return filepath.Join(dir, "tollgate"), err
}

// Path returns the Keeper's file.
func (k *Keeper) Path() string {
	hash := sha256.Sum256([]byte(strings.TrimSuffix(k.Resource, "/")))
	return filepath.Join(k.Dir, "sign-in-"+hex.EncodeToString(hash[:8])+".json")
}

// Token returns an access token other than refused, which the server has just turned away, or is empty.
func (k *Keeper) Token(ctx context.Context, refused string) (string, error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.usable(refused) {
		return k.grant.Token.AccessToken, nil
	}
	err := k.locked(ctx, func() error {
		// Another process may have renewed it, and spent the refresh token that this one knew.
		if k.grant = k.read(); k.usable(refused) {
			return nil
		}
		if err := k.refresh(ctx); !errors.Is(err, ErrSignedOut) || k.Browser.Open == nil {
			return err
		}
		return k.signIn(ctx)
	})
	return k.grant.Token.AccessToken, err
}

// SignIn signs in through the browser, whatever is stored.
func (k *Keeper) SignIn(ctx context.Context) error {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.locked(ctx, func() error { return k.signIn(ctx) })
}

// Stored reports whether there is a sign-in, good or not.
func (k *Keeper) Stored() bool { return k.read().Token.AccessToken != "" }

// Forget removes the stored sign-in.
func (k *Keeper) Forget() error {
	if err := os.Remove(k.Path()); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

func (k *Keeper) usable(refused string) bool {
	token := k.grant.Token
	return token.AccessToken != "" && token.AccessToken != refused && (token.Expiry.IsZero() || k.Now().Add(refreshAhead).Before(token.Expiry))
}

// locked runs f while no other process works on the file.
func (k *Keeper) locked(ctx context.Context, f func() error) error {
	if err := os.MkdirAll(k.Dir, 0o700); err != nil {
		return err
	}
	lock := flock.New(k.Path() + ".lock")
	if _, err := lock.TryLockContext(ctx, lockRetry); err != nil {
		return fmt.Errorf("waiting for another sign-in: %w", err)
	}
	return errors.Join(f(), lock.Unlock())
}

// read takes a missing or damaged file for no sign-in.
func (k *Keeper) read() (grant signin.Grant) {
	if data, err := os.ReadFile(k.Path()); err != nil || json.Unmarshal(data, &grant) != nil {
		return signin.Grant{}
	}
	return grant
}

func (k *Keeper) refresh(ctx context.Context) error {
	if k.grant.Token.RefreshToken == "" {
		return ErrSignedOut
	}
	// Once it is sent the old refresh token is spent, so the answer must be awaited even if the caller leaves.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), refreshTimeout)
	defer cancel()
	grant, err := k.grant.Refresh(ctx, k.HTTP)
	if errors.Is(err, signin.ErrGrantEnded) {
		return ErrSignedOut
	} else if err != nil {
		return err
	}
	return k.save(grant)
}

func (k *Keeper) signIn(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, signInTimeout)
	defer cancel()
	grant, err := signin.Login(ctx, k.HTTP, k.Resource, k.Browser)
	if err != nil {
		return err
	}
	return k.save(grant)
}

func (k *Keeper) save(grant signin.Grant) error {
	data, err := json.Marshal(grant)
	if k.grant = grant; err != nil {
		return err
	}
	return keyring.WriteFile(k.Path(), data)
}
