package oauthvault

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth/issuermeta"
	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/store/keyrotation"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pipenet"
)

// registrar is an issuer that numbers its clients, from client-1 on.
type registrar struct {
	registered atomic.Int64
	// refuses holds a func(*http.Request, clientID string) bool.
	refuses    atomic.Value
	secretLife time.Duration
}

func (i *registrar) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	refuses, _ := i.refuses.Load().(func(*http.Request, string) bool)
	switch {
	case r.URL.Path == "/register":
		var expires int64
		if i.secretLife > 0 {
			expires = time.Now().Add(i.secretLife).Unix()
		}
		fmt.Fprintf(w, `{"client_id":"client-%d","client_secret":"its-secret","client_secret_expires_at":%d,
			"token_endpoint_auth_method":"client_secret_post"}`, i.registered.Add(1), expires)
	case refuses != nil && refuses(r, r.FormValue("client_id")):
		http.Error(w, `{"error":"invalid_client"}`, http.StatusBadRequest)
	case r.URL.Path == "/token":
		http.Error(w, `{"error":"invalid_grant"}`, http.StatusBadRequest)
	}
}

// withRegistrar runs a test with a request for a client at a new registrar.
func withRegistrar(t *testing.T, test func(f *fixture, at *registrar, request ClientRequest)) {
	inBubble(t, func(t *testing.T, f *fixture) {
		network := pipenet.New(t)
		f.options.Open = network
		f.options.Guarded = network
		at := &registrar{}
		origin := network.Serve("localhost", at)
		test(f, at, ClientRequest{Issuer: issuermeta.Metadata{
			Issuer:                origin,
			RegistrationEndpoint:  origin + "/register",
			AuthorizationEndpoint: origin + "/authorize",
			TokenEndpoint:         origin + "/token",
		}})
	})
}

// expectClient asks a replica that has nothing in memory.
func (f *fixture) expectClient(request ClientRequest, want string) oauthclient.App {
	f.t.Helper()
	app, err := f.replica().App(f.t.Context(), request)
	if err != nil || app.ID != want {
		f.t.Errorf("got the client %q, %v; want %q", app.ID, err, want)
	}
	return app
}

func TestOneSealedClientServesAllReplicasAndOutlastsAKeyRotation(t *testing.T) {
	withRegistrar(t, func(f *fixture, _ *registrar, request ClientRequest) {
		var visitors sync.WaitGroup
		for range 5 {
			visitors.Go(func() {
				if app, err := f.App(f.t.Context(), request); app.ID != "client-1" {
					f.t.Errorf("got the client %q, %v; want the first", app.ID, err)
				}
			})
		}
		visitors.Wait()
		for range 3 {
			time.Sleep(clientIdleLife / 2)
			f.expectClient(request, "client-1")
		}

		next := keyring.Master(strings.Repeat("n", 32))
		if count, err := keyrotation.Rotate(f.t.Context(), f.options.Store, f.options.Master, next); count != 1 {
			f.t.Fatalf("the rotation moved %d values, %v; want the one client", count, err)
		}
		f.options.Master = next
		f.expectClient(request, "client-1")
	})
}

func TestForgottenClientIsReplacedOnce(t *testing.T) {
	for name, refuses := range map[string]func(r *http.Request, id string) bool{
		"the token endpoint tells": func(r *http.Request, id string) bool { return r.URL.Path == "/token" && id == "client-1" },
		"the sign-in page tells":   func(r *http.Request, id string) bool { return r.URL.Path != "/token" && id == "client-1" },
		"every check is refused":   func(*http.Request, string) bool { return true },
	} {
		t.Run(name, func(t *testing.T) {
			withRegistrar(t, func(f *fixture, at *registrar, request ClientRequest) {
				f.expectClient(request, "client-1")
				at.refuses.Store(refuses)
				f.expectClient(request, "client-2")
				f.expectClient(request, "client-2")
			})
		})
	}
}

func TestClientThatARefreshFindsForgottenIsReplaced(t *testing.T) {
	withRegistrar(t, func(f *fixture, at *registrar, request ClientRequest) {
		f.authorization.App = f.expectClient(request, "client-1")
		f.authorization.TokenEndpoint = request.Issuer.TokenEndpoint
		f.add()
		at.refuses.Store(func(r *http.Request, _ string) bool { return r.FormValue("grant_type") == "refresh_token" })
		time.Sleep(tokenLife)
		f.expectFailure(true)
		f.expectClient(request, "client-2")
	})
}

func TestClientIsReplacedAWeekBeforeItsSecretExpires(t *testing.T) {
	const day = 24 * time.Hour
	withRegistrar(t, func(f *fixture, at *registrar, request ClientRequest) {
		at.secretLife = 30 * day
		f.expectClient(request, "client-1")
		time.Sleep(22 * day)
		f.expectClient(request, "client-1")
		time.Sleep(day)
		f.expectClient(request, "client-2")
	})
}

func TestTenantsServersNeitherChangeNorCrowdOutTheClientsOfOthers(t *testing.T) {
	withRegistrar(t, func(f *fixture, _ *registrar, trusted ClientRequest) {
		tenants := trusted
		tenants.Guarded = true
		f.write(func(ctx context.Context, tx store.Tx) error {
			account, err := tx.EnsureAccount(ctx, "ana@example.com", time.Now())
			tenants.AccountID = account.ID
			return err
		})
		f.expectClient(trusted, "client-1")
		f.expectClient(tenants, "client-2")

		for i := range clientsPerPerson + 1 {
			lookalike := tenants
			lookalike.Issuer.TokenEndpoint += fmt.Sprint(i)
			f.expectClient(lookalike, fmt.Sprint("client-", i+3))
		}
		f.expectClient(trusted, "client-1")
		f.expectClient(tenants, "client-2")
		if count, err := f.options.Store.CountOAuthClients(f.t.Context(), tenants.AccountID); count != clientsPerPerson {
			f.t.Errorf("the person has %d clients, %v; want %d", count, err, clientsPerPerson)
		}
	})
}
