package oauthvault

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/oauth2"

	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pipenet"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/storetest"
)

const (
	id        = "first"
	tokenLife = time.Hour
	// issuerDelay is how long the issuer takes to answer, so that a test can act in the middle of a renewal.
	issuerDelay = 2 * time.Second
)

// issuer numbers its tokens, from access-0 and refresh-0 on. Each refresh token works once.
type issuer struct {
	mu         sync.Mutex // Guards the fields below.
	generation int
	requests   int
	// failure, if set, is the OAuth error that every request gets.
	failure string
}

func (i *issuer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	presented := r.PostFormValue("refresh_token")
	time.Sleep(issuerDelay)

	i.mu.Lock()
	defer i.mu.Unlock()
	i.requests++
	w.Header().Set("Content-Type", "application/json")
	failure := i.failure
	if presented != fmt.Sprint("refresh-", i.generation) {
		failure = "invalid_grant"
	}
	if failure != "" {
		w.WriteHeader(http.StatusBadRequest)
		fmt.Fprintf(w, `{"error":%q}`, failure)
		return
	}
	i.generation++
	fmt.Fprintf(w, `{"access_token":"access-%d","refresh_token":"refresh-%[1]d","expires_in":%.0f}`,
		i.generation, tokenLife.Seconds())
}

func (i *issuer) failWith(code string) {
	i.mu.Lock()
	defer i.mu.Unlock()
	i.failure = code
}

// fixture is a Vault with an empty store, and an issuer on an in-memory network.
type fixture struct {
	*Vault
	t      *testing.T
	issuer *issuer
	// authorization holds the issuer's first tokens, and row is where add puts it.
	authorization oauthclient.Authorization
	row           store.Authorization
}

// inBubble runs a test on a clock that moves only when everything waits.
func inBubble(t *testing.T, test func(t *testing.T, f *fixture)) {
	synctest.Test(t, func(t *testing.T) {
		network := pipenet.New(t)
		f := &fixture{t: t, issuer: &issuer{}}
		f.Vault = New(Options{
			Store:   storetest.Open(t),
			Master:  keyring.Master(strings.Repeat("m", 32)),
			Open:    network,
			Guarded: guard{},
		})
		f.authorization = oauthclient.Authorization{
			TokenEndpoint: network.Serve("issuer.test", f.issuer) + "/token",
			App:           oauthclient.App{ID: "client", Secret: "client-secret"},
			Token:         oauth2.Token{AccessToken: "access-0", RefreshToken: "refresh-0", Expiry: time.Now().Add(tokenLife)},
		}
		f.row = store.Authorization{ID: id, CreatedAt: time.Now()}
		test(t, f)
	})
}

var errGuarded = errors.New("the guarded transport was used")

// guard is a transport that reaches nothing.
type guard struct{}

func (guard) RoundTrip(*http.Request) (*http.Response, error) { return nil, errGuarded }

func (f *fixture) write(change func(context.Context, store.Tx) error) {
	f.t.Helper()
	ctx := f.t.Context()
	if err := f.options.Store.Write(ctx, func(tx store.Tx) error { return change(ctx, tx) }); err != nil {
		f.t.Fatal(err)
	}
}

// add stores the row, with the authorization in it unless the test has sealed something else.
func (f *fixture) add() {
	f.t.Helper()
	if f.row.Sealed == "" {
		f.row.Sealed = f.Seal(id, f.authorization)
	}
	f.write(func(ctx context.Context, tx store.Tx) error { return tx.AddAuthorization(ctx, f.row) })
}

// replica returns another Vault on the same store, with nothing in memory.
func (f *fixture) replica() *Vault { return New(f.options) }

func (f *fixture) expectToken(vault *Vault, rejected, want string) {
	f.t.Helper()
	if got, err := vault.Token(f.t.Context(), id, rejected); got != want || err != nil {
		f.t.Errorf("with %q rejected: got %q, %v; want %q", rejected, got, err, want)
	}
}

func (f *fixture) expectRequests(want int) {
	f.t.Helper()
	f.issuer.mu.Lock()
	defer f.issuer.mu.Unlock()
	if f.issuer.requests != want {
		f.t.Errorf("the issuer got %d requests, want %d", f.issuer.requests, want)
	}
}

// expectFailure checks that no token is given, and that the authorization has ended or is still stored.
func (f *fixture) expectFailure(wantEnded bool) {
	f.t.Helper()
	token, err := f.Token(f.t.Context(), id, "")
	if token != "" || err == nil {
		f.t.Fatalf("got %q, %v; want an error and no token", token, err)
	}
	if ended := errors.Is(err, oauthclient.ErrAuthorizationEnded); ended != wantEnded {
		f.t.Errorf("%q asks for a new sign-in: %t, want %t", err, ended, wantEnded)
	}
	_, err = f.options.Store.Authorization(f.t.Context(), id)
	if deleted := errors.Is(err, store.ErrNotFound); deleted != wantEnded {
		f.t.Errorf("the authorization is deleted: %t, want %t", deleted, wantEnded)
	}
}

func TestSealedAuthorizationOpensOnlyInItsOwnRowAndUnderItsOwnKey(t *testing.T) {
	otherKey := New(Options{Master: keyring.Master(strings.Repeat("x", 32))})
	for name, seal := range map[string]func(f *fixture) string{
		"another row": func(f *fixture) string { return f.Seal("second", f.authorization) },
		"another key": func(f *fixture) string { return otherKey.Seal(id, f.authorization) },
		"cut short":   func(f *fixture) string { return f.Seal(id, f.authorization)[4:] },
	} {
		t.Run(name, func(t *testing.T) {
			inBubble(t, func(_ *testing.T, f *fixture) {
				f.row.Sealed = seal(f)
				f.add()
				f.expectFailure(false)
				f.expectRequests(0)
			})
		})
	}
}

func TestTokenIsRenewedOnlyOnceItHasRunOut(t *testing.T) {
	inBubble(t, func(_ *testing.T, f *fixture) {
		f.add()
		f.expectToken(f.Vault, "", "access-0")
		f.expectRequests(0)

		time.Sleep(tokenLife)
		f.expectToken(f.Vault, "", "access-1")
		f.expectToken(f.replica(), "", "access-1")
		f.expectRequests(1)

		// This works only if the second refresh token was stored.
		time.Sleep(tokenLife)
		f.expectToken(f.replica(), "", "access-2")
	})
}

func TestRejectedTokenIsReplacedOnce(t *testing.T) {
	inBubble(t, func(_ *testing.T, f *fixture) {
		f.add()
		other := f.replica()
		f.expectToken(other, "", "access-0")

		f.expectToken(f.Vault, "access-0", "access-1")
		f.expectToken(f.Vault, "access-0", "access-1")
		f.expectToken(other, "access-0", "access-1")
		f.expectRequests(1)
	})
}

func TestRejectedTokenIsNotHandedBackByALoadUnderWay(t *testing.T) {
	inBubble(t, func(_ *testing.T, f *fixture) {
		f.row.LeasedUntil = time.Now().Add(time.Second)
		f.authorization.Token.Expiry = time.Now()
		f.add()

		var requests sync.WaitGroup
		requests.Go(func() { f.expectToken(f.Vault, "", "access-1") })
		synctest.Wait()
		f.expectToken(f.Vault, "access-1", "access-2")
		requests.Wait()
	})
}

func TestAllRequestsOnAllReplicasShareOneRenewal(t *testing.T) {
	inBubble(t, func(_ *testing.T, f *fixture) {
		f.add()
		time.Sleep(tokenLife)

		var requests sync.WaitGroup
		for _, vault := range []*Vault{f.Vault, f.replica(), f.replica()} {
			for range 5 {
				requests.Go(func() { f.expectToken(vault, "", "access-1") })
			}
		}
		requests.Wait()
		f.expectRequests(1)
	})
}

func TestLeaseOfADeadReplicaIsWaitedOut(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		f.row.LeasedUntil = time.Now().Add(leaseLife)
		f.add()

		began := time.Now()
		f.expectToken(f.Vault, "access-0", "access-1")
		if took, want := time.Since(began), leaseLife+issuerDelay; took != want {
			t.Errorf("the renewal took %s, want %s", took, want)
		}
	})
}

func TestRenewalIsStoredThoughItsRequestLeaves(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		f.add()
		ctx, cancel := context.WithTimeout(t.Context(), issuerDelay/2)
		defer cancel()
		if _, err := f.Token(ctx, id, "access-0"); !errors.Is(err, context.DeadlineExceeded) {
			t.Fatalf("got %v, want the request's own deadline", err)
		}

		time.Sleep(issuerDelay)
		f.expectToken(f.replica(), "", "access-1")
		f.expectRequests(1)
	})
}

func TestAuthorizationEndsWhenItCanNeverBeRenewed(t *testing.T) {
	for name, arrange := range map[string]func(f *fixture){
		"the issuer revoked it":        func(f *fixture) { f.issuer.failWith("invalid_grant") },
		"the issuer forgot the client": func(f *fixture) { f.issuer.failWith("invalid_client") },
		"it has no refresh token":      func(f *fixture) { f.authorization.Token.RefreshToken = "" },
		"it was never stored":          func(f *fixture) { f.row.ID = "second" },
	} {
		t.Run(name, func(t *testing.T) {
			inBubble(t, func(_ *testing.T, f *fixture) {
				arrange(f)
				f.add()
				time.Sleep(tokenLife)
				f.expectFailure(true)
			})
		})
	}
}

func TestRenewalDoesNotBringBackWhatWasDeletedMeanwhile(t *testing.T) {
	inBubble(t, func(_ *testing.T, f *fixture) {
		f.add()
		time.Sleep(tokenLife)

		var request sync.WaitGroup
		request.Go(func() { f.expectFailure(true) })
		time.Sleep(issuerDelay / 2)
		f.write(func(ctx context.Context, tx store.Tx) error { return tx.DeleteAuthorization(ctx, id) })
		request.Wait()
		f.expectRequests(1)
	})
}

func TestIssuersOutageEndsNothingAndLeavesNoLease(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		f.add()
		time.Sleep(tokenLife)
		f.issuer.failWith("temporarily_unavailable")
		f.expectFailure(false)

		f.issuer.failWith("")
		began := time.Now()
		f.expectToken(f.replica(), "", "access-1")
		if took := time.Since(began); took != issuerDelay {
			t.Errorf("the next renewal took %s, want only the issuer's %s", took, issuerDelay)
		}
	})
}

func TestIssuerThatATenantNamedIsReachedOnlyThroughTheGuard(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		f.row.Guarded = true
		f.add()
		if _, err := f.Token(t.Context(), id, "access-0"); !errors.Is(err, errGuarded) {
			t.Errorf("got %v, want %v", err, errGuarded)
		}
		f.expectRequests(0)
	})
}
