package logincache

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/gofrs/flock"

	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
)

// lockRetry is how often a lock that is taken is tried again.
const lockRetry = 50 * time.Millisecond

// DefaultDir returns the folder for sign-ins among the user's settings.
func DefaultDir() (string, error) {
	dir, err := os.UserConfigDir()
	return filepath.Join(dir, "tollgate"), err
}

// Path returns the Keeper's file. It is named after a hash of the resource, with or without its final slash.
func (k *Keeper) Path() string {
	hash := sha256.Sum256([]byte(strings.TrimSuffix(k.Resource, "/")))
	return filepath.Join(k.Dir, "sign-in-"+hex.EncodeToString(hash[:8])+".json")
}

// Stored reports whether there is a sign-in, good or not.
func (k *Keeper) Stored() bool { return k.read().Token.AccessToken != "" }

// Forget removes the stored sign-in. It waits for a refresh that is under way, which would bring the file back.
func (k *Keeper) Forget() error {
	if _, err := os.Stat(k.Path()); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), refreshTimeout)
	defer cancel()
	unlock, err := k.lock(ctx)
	if err != nil {
		return err
	}
	defer unlock()
	if err := os.Remove(k.Path()); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// lock waits for the sole right to change the file. It keeps out other goroutines as well as other processes,
// because each call opens the lock file anew.
func (k *Keeper) lock(ctx context.Context) (unlock func(), _ error) {
	if err := os.MkdirAll(k.Dir, 0o700); err != nil {
		return nil, err
	}
	lock := flock.New(k.Path() + ".lock")
	if _, err := lock.TryLockContext(ctx, lockRetry); err != nil {
		return nil, fmt.Errorf("wait for another sign-in: %w", err)
	}
	return func() { _ = lock.Unlock() }, nil // At worst, the lock ends with the process.
}

// read returns the stored authorization. A missing or damaged file gives the zero one.
func (k *Keeper) read() oauthclient.Authorization {
	data, err := os.ReadFile(k.Path())
	if err != nil {
		return oauthclient.Authorization{}
	}
	var stored oauthclient.Authorization
	if err := json.Unmarshal(data, &stored); err != nil {
		return oauthclient.Authorization{}
	}
	return stored
}

// save stores an authorization, and returns its access token only once that is on disk.
func (k *Keeper) save(fresh oauthclient.Authorization) (string, error) {
	data, err := json.Marshal(fresh)
	if err != nil {
		return "", fmt.Errorf("save the sign-in: %w", err)
	}
	if err := keyring.WriteFile(k.Path(), data); err != nil {
		return "", fmt.Errorf("save the sign-in: %w", err)
	}
	return fresh.Token.AccessToken, nil
}
