package sessions_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"golang.org/x/oauth2"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
	"github.com/tollgate-mcp/tollgate/internal/auth/oauthvault"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/manage/dashboard/sessions"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pipenet"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/storetest"
)

// keeper is a Keeper with a clock that the test moves.
type keeper struct {
	sessions.Keeper
	t   *testing.T
	now time.Time
}

func newKeeper(t *testing.T) *keeper {
	db := storetest.Open(t)
	nowhere := pipenet.New(t)
	k := &keeper{t: t, now: time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)}
	k.Store = db
	k.Vault = oauthvault.New(oauthvault.Options{
		Store:   db,
		Master:  make(keyring.Master, 32),
		Open:    nowhere,
		Guarded: nowhere,
	})
	k.Now = func() time.Time { return k.now }
	return k
}

// start signs in a browser with an API key, and returns its cookie's secret.
func (k *keeper) start(key string) string {
	k.t.Helper()
	secret, err := k.Start(k.t.Context(), "", oauthclient.Authorization{Token: oauth2.Token{AccessToken: key}})
	if err != nil {
		k.t.Fatal(err)
	}
	return secret
}

func (k *keeper) wantCredential(which, secret, want string) {
	k.t.Helper()
	if got, err := k.Credential(k.t.Context(), secret, ""); got != want || err != nil {
		k.t.Errorf("%s gave %q and the error %v, want %q", which, got, err, want)
	}
}

func (k *keeper) wantEnded(which, secret string) {
	k.t.Helper()
	if got, err := k.Credential(k.t.Context(), secret, ""); !errors.Is(err, oauthclient.ErrAuthorizationEnded) {
		k.t.Errorf("%s gave %q and the error %v, want it to have ended", which, got, err)
	}
}

func TestEndingOneDashboardSessionLeavesTheOthers(t *testing.T) {
	k := newKeeper(t)
	first := k.start("ak_first")
	second := k.start("ak_second")
	k.wantCredential("the first", first, "ak_first")
	if err := k.End(t.Context(), first); err != nil {
		t.Fatal(err)
	}
	k.wantEnded("the one that was ended", first)
	k.wantCredential("the other", second, "ak_second")
}

func TestDashboardSessionLastsAWeek(t *testing.T) {
	k := newKeeper(t)
	secret := k.start("ak_key")
	k.now = k.now.Add(7*24*time.Hour - time.Second)
	k.wantCredential("its last second", secret, "ak_key")
	k.now = k.now.Add(time.Second)
	k.wantEnded("a week on, it", secret)
}

func TestOldestOfTwentyOneBrowsersIsSignedOut(t *testing.T) {
	k := newKeeper(t)
	var secrets []string
	for range 21 {
		secrets = append(secrets, k.start("ak_key"))
		k.now = k.now.Add(time.Second)
	}
	k.wantEnded("the oldest", secrets[0])
	k.wantCredential("the second oldest", secrets[1], "ak_key")
}

func TestWhatIsStoredCannotBeUsedToSignIn(t *testing.T) {
	k := newKeeper(t)
	secret := k.start("ak_key")
	stored, err := k.Store.Authorization(t.Context(), auth.Hash(secret))
	if err != nil {
		t.Fatal(err)
	}
	if row := fmt.Sprint(stored); strings.Contains(row, secret) || strings.Contains(row, "ak_key") {
		t.Errorf("the store has %s, want neither the secret nor the API key in it", row)
	}
	k.wantEnded("the stored id, as a cookie,", stored.ID)
}

func TestStoreThatIsDownDoesNotEndADashboardSession(t *testing.T) {
	k := newKeeper(t)
	secret := k.start("ak_key")
	cutOff, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := k.Credential(cutOff, secret, ""); err == nil || errors.Is(err, oauthclient.ErrAuthorizationEnded) {
		t.Errorf("got the error %v, want the store's own", err)
	}
	k.wantCredential("afterwards, it", secret, "ak_key")
}
