package logincache_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
	"github.com/tollgate-mcp/tollgate/internal/cli/logincache"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/clock"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/fakeissuer"
)

// world is the fake issuer, a resource that names it, and a person with a folder.
type world struct {
	t                  *testing.T
	server             *httptest.Server
	dir                string
	clock              *clock.Clock
	down               atomic.Bool
	signIns, refreshes atomic.Int32
	registrations      atomic.Int32
}

func newWorld(t *testing.T) *world {
	mux := http.NewServeMux()
	w := &world{t: t, server: httptest.NewServer(mux), dir: t.TempDir(), clock: clock.New()}
	t.Cleanup(w.server.Close)
	authServer, err := fakeissuer.New(fakeissuer.Options{URL: w.server.URL, Now: w.clock.Now})
	equal(t, err, nil)
	mux.Handle("/", authServer)
	mux.HandleFunc("/token", func(rw http.ResponseWriter, r *http.Request) {
		if w.down.Load() {
			rw.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		if r.PostFormValue("grant_type") == "refresh_token" {
			w.refreshes.Add(1)
		}
		authServer.ServeHTTP(rw, r)
	})
	mux.HandleFunc("/register", func(rw http.ResponseWriter, r *http.Request) {
		w.registrations.Add(1)
		authServer.ServeHTTP(rw, r)
	})
	mux.HandleFunc("/.well-known/oauth-protected-resource/mcp", func(rw http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(rw, `{"resource":"%[1]s/mcp","authorization_servers":["%[1]s"]}`, w.server.URL)
	})
	return w
}

// keeper shares only the folder with the others, as one in another process would.
func (w *world) keeper() *logincache.Keeper {
	return &logincache.Keeper{
		Resource: w.server.URL + "/mcp",
		Dir:      w.dir,
		HTTP:     w.server.Client(),
		Now:      w.clock.Now,
		Browser:  oauthclient.LoginOptions{Open: w.browse},
	}
}

func (w *world) browse(page string) error {
	w.signIns.Add(1)
	form := strings.NewReader(url.Values{"email": {"ana@example.com"}}.Encode())
	request, err := http.NewRequestWithContext(w.t.Context(), http.MethodPost, page, form)
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	reply, err := w.server.Client().Do(request)
	if err != nil {
		return err
	}
	return reply.Body.Close()
}

func (w *world) token(refused string) string {
	w.t.Helper()
	token, err := w.keeper().Token(w.t.Context(), refused)
	equal(w.t, err, nil)
	return token
}

func equal[T comparable](t *testing.T, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("got %v, want %v", got, want)
	}
}

func wantNewToken(t *testing.T, got, earlier string) {
	t.Helper()
	if got == earlier {
		t.Fatal("got the earlier token again, want a new one")
	}
}

func TestSignInIsKeptPrivatelyForOneResource(t *testing.T) {
	w := newWorld(t)
	equal(t, w.token(""), w.token(""))
	equal(t, w.signIns.Load(), 1)
	info, err := os.Stat(w.keeper().Path())
	equal(t, err, nil)
	if runtime.GOOS != "windows" {
		equal(t, info.Mode().Perm(), 0o600)
	}
	other := w.keeper()
	other.Resource = w.server.URL + "/api"
	if other.Stored() {
		t.Error("another resource has a sign-in too, want none")
	}
}

func TestClientOutlastsASignOut(t *testing.T) {
	w := newWorld(t)
	w.token("")
	equal(t, w.keeper().Forget(), nil)
	w.token("")
	equal(t, w.signIns.Load(), 2)
	equal(t, w.registrations.Load(), 1)
}

func TestSavedNeverOpensABrowser(t *testing.T) {
	w := newWorld(t)
	_, err := w.keeper().Saved(t.Context(), "")
	equal(t, err, logincache.ErrSignedOut)
	w.token("")
	w.clock.Advance(31 * 24 * time.Hour)
	_, err = w.keeper().Saved(t.Context(), "")
	equal(t, err, logincache.ErrSignedOut)
	equal(t, w.signIns.Load(), 1)
}

func TestTokenIsRefreshedShortlyBeforeItExpires(t *testing.T) {
	w := newWorld(t)
	first := w.token("")
	w.clock.Set(time.Now().Add(time.Hour - 5*time.Minute))
	equal(t, w.token(""), first)
	w.clock.Advance(5*time.Minute - 25*time.Second)
	wantNewToken(t, w.token(""), first)
	equal(t, w.signIns.Load(), 1)
}

func TestKeepersThatAreRefusedTogetherRefreshOnce(t *testing.T) {
	w := newWorld(t)
	first, tokens := w.token(""), make([]string, 6)
	var group sync.WaitGroup
	for i := range tokens {
		group.Go(func() { tokens[i], _ = w.keeper().Token(t.Context(), first) })
	}
	clock.Await(t, &group)
	for _, token := range tokens {
		equal(t, token, w.token(first))
	}
	equal(t, w.refreshes.Load(), 1)
	equal(t, w.signIns.Load(), 1)
}

func TestIssuerOutageKeepsTheAuthorization(t *testing.T) {
	w := newWorld(t)
	first := w.token("")
	w.down.Store(true)
	w.clock.Set(time.Now().Add(time.Hour - 25*time.Second))
	equal(t, w.token(""), first)
	w.clock.Advance(time.Minute)
	_, err := w.keeper().Token(t.Context(), "")
	if !strings.Contains(fmt.Sprint(err), "503") {
		t.Fatalf("got %v, want the issuer's 503", err)
	}
	w.down.Store(false)
	wantNewToken(t, w.token(""), first)
	equal(t, w.signIns.Load(), 1)
}

func TestBrowserOpensAgainWhenTheAuthorizationIsGone(t *testing.T) {
	for name, lose := range map[string]func(*world) error{
		"ended":     func(w *world) error { w.clock.Advance(31 * 24 * time.Hour); return nil },
		"damaged":   func(w *world) error { return os.WriteFile(w.keeper().Path(), []byte(`{"token":`), 0o600) },
		"forgotten": func(w *world) error { return w.keeper().Forget() },
		"replaced":  func(w *world) error { return w.keeper().SignIn(w.t.Context()) },
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			running := w.keeper()
			first, err := running.Token(t.Context(), "")
			equal(t, errors.Join(err, lose(w)), nil)
			second, err := running.Token(t.Context(), "")
			equal(t, err, nil)
			wantNewToken(t, second, first)
			equal(t, w.signIns.Load(), 2)
		})
	}
}

// watched reports when its user first needs to wait.
type watched struct {
	context.Context
	waiting func()
}

func (c watched) Done() <-chan struct{} {
	c.waiting()
	return c.Context.Done()
}

func TestCallersWaitingOnAFailedSignInOpenNoMoreWindows(t *testing.T) {
	w, declined := newWorld(t), errors.New("declined")
	failures := make([]error, 4)
	// everyone ends when all callers have arrived, or if they never do.
	everyone, allArrived := context.WithTimeout(t.Context(), 30*time.Second)
	defer allArrived()
	var arrived atomic.Int32
	arrive := func() {
		if int(arrived.Add(1)) == len(failures) {
			allArrived()
		}
	}
	keeper := w.keeper()
	keeper.Browser.Open = func(string) error {
		w.signIns.Add(1)
		<-everyone.Done()
		return declined
	}

	var group sync.WaitGroup
	for i := range failures {
		group.Go(func() { _, failures[i] = keeper.Token(watched{t.Context(), sync.OnceFunc(arrive)}, "") })
	}
	clock.Await(t, &group)
	for _, err := range failures {
		if !errors.Is(err, declined) {
			t.Errorf("got %v, want %v", err, declined)
		}
	}
	equal(t, w.signIns.Load(), 1)
}
