//go:build linux

package e2e

import (
	"crypto/rand"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"golang.org/x/sys/unix"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/fakeissuer"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pgtest"
)

func TestKillLosesNoAcknowledgedWrite(t *testing.T) {
	t.Parallel()
	for name, database := range map[string]func(testing.TB) string{"sqlite": func(testing.TB) string { return "" }, "postgres": pgtest.URL} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			settings := servingURL(newMock(t, "t").url)
			env := "TOLLGATE_DATABASE_URL=" + database(t)
			server := runBinary(t, dir, settings, env)
			agent, revoked := server.agent(), server.agent()
			calls := underLoad(t, agent.url, "up__t", always(agent.bearer))
			var granted atomic.Int64
			var granting sync.WaitGroup
			ctx := bounded(t)
			granting.Go(func() {
				for n := range 100_000 {
					request := must(http.NewRequestWithContext(ctx, http.MethodPost, server.URL+licenses, strings.NewReader(fmt.Sprintf(`{"email":"p%d@example.com"}`, n))))
					request.Header.Set("X-API-Key", adminKey)
					if reply, err := web.Do(request); err != nil || reply.Body.Close() != nil || reply.StatusCode != http.StatusCreated {
						return
					}
					granted.Add(1)
				}
			})
			calls.sees(200, "ok")
			eventually(t, "there are grants", func() bool { return granted.Load() > 20 })
			recorded := server.admin("GET", workspaces+"/default/analytics", "").get("calls").Int()
			server.admin("DELETE", workspaces+"/default/tokens/"+server.admin("GET", workspaces+"/default/tokens", "").text("tokens.1.id"), "").expect(200)
			server.Signal(syscall.SIGKILL)
			finishes(t, "the granting to end", granting.Wait)
			calls.stop()
			_ = server.Wait()

			server = runBinary(t, dir, settings, env)
			revoked.at(server.URL + "/mcp").ping().expect(401)
			agent.at(server.URL + "/mcp").ping().expect(200)
			kept := server.admin("GET", licenses, "").get("count").Int()
			atLeast(t, kept, granted.Load())
			atMost(t, kept, granted.Load()+1) // The last may have been stored and not answered.
			atLeast(t, recorded, 200)
			atLeast(t, server.admin("GET", workspaces+"/default/analytics", "").get("calls").Int(), recorded)
		})
	}
}

func TestPostgresCrashIs503AndThenRecovery(t *testing.T) {
	// It runs alone, because another test could take a port that it leaves free for a moment.
	postgres := pgtest.Start(t)
	settings := servingURL(newMock(t, "t").url)
	env := []string{"TOLLGATE_DATABASE_URL=" + postgres.URL(), "TOLLGATE_MASTER_KEY=" + masterKey}
	server := runBinary(t, t.TempDir(), settings, env...)
	other := runBinary(t, t.TempDir(), settings, env...)
	agent := server.agent()
	calls := underLoad(t, agent.url, "up__t", always(agent.bearer))
	calls.sees(100, "ok")
	postgres.Crash(t)
	calls.sees(100, "503")
	send(t, "GET", server.URL+"/readyz", "").expect(503)
	send(t, "GET", server.URL+"/healthz", "").expect(200)
	atLeast(t, server.metric(`http_requests_total{route="/mcp",status="503"}`), 100)
	postgres.Restart(t)
	calls.sees(100, "ok")
	calls.gotOnly("503", "ok")
	eventually(t, "every call is recorded", func() bool {
		return server.admin("GET", workspaces+"/default/analytics", "").get("calls").Int() == int64(calls.stop()["ok"])
	})
	stream := agent.at(server.URL + "/mcp/sse").listen()
	endpoint := other.URL + stream.line("data: ")
	eventually(t, "the replicas have found each other again", func() bool { return agent.at(endpoint).ping().status == 202 })
	stream.hangUp()
	server.leaksNothing()
}

// unreliable stands before a server, and can be made to fail in its place.
type unreliable struct {
	*httptest.Server
	inner    http.Handler
	fault    atomic.Pointer[http.HandlerFunc]
	requests atomic.Int64
}

func newUnreliable(t *testing.T, inner func(url string) http.Handler) *unreliable {
	u := &unreliable{}
	u.Server = httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		u.requests.Add(1)
		if fault := u.fault.Load(); fault != nil {
			(*fault)(w, r)
		} else {
			u.inner.ServeHTTP(w, r)
		}
	}))
	u.inner = inner("http://" + u.Listener.Addr().String())
	u.Start()
	t.Cleanup(func() {
		u.CloseClientConnections()
		finishes(t, "the server's handlers to end", u.Close)
	})
	return u
}

var faults = map[string]http.HandlerFunc{
	"down": func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
	"slow": func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		<-r.Context().Done()
	},
	"rubbish": func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, `{"active":true,"keys":7`) },
}

func newUnreliableIssuer(t *testing.T) (*unreliable, func(server running, claims fakeissuer.Claims) string) {
	u := newUnreliable(t, func(url string) http.Handler { return must(fakeissuer.New(fakeissuer.Options{URL: url})) })
	return u, func(server running, claims fakeissuer.Claims) string {
		claims.Audience = []string{server.URL + "/mcp"}
		return must(u.inner.(*fakeissuer.Issuer).Mint(claims))
	}
}

func TestFailingIssuerStopsOnlySignInsAndOnlyMeanwhile(t *testing.T) {
	t.Parallel()
	for name, fault := range faults {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			as, mint := newUnreliableIssuer(t)
			as.fault.Store(&fault)
			server := runBinary(t, t.TempDir(), servingURL(newMock(t, "t").url), "TOLLGATE_OAUTH_ISSUER="+as.URL, "TOLLGATE_OAUTH_ADMINS=ana@example.com")
			agents := underLoad(t, server.URL+"/mcp", "up__t", always(server.agent().bearer))
			agents.sees(50, "ok")
			people := underLoad(t, server.URL+"/mcp", "up__t", always(mint(server, fakeissuer.Claims{Email: "ana@example.com"})))
			people.sees(50, "503")
			agents.gotOnly("ok")
			atMost(t, as.requests.Load(), 9)
			as.fault.Store(nil)
			people.sees(50, "ok")
			people.gotOnly("503", "ok")
			server.leaksNothing()
		})
	}
}

func TestFailingLicenseServerIs503AndThenRecovery(t *testing.T) {
	t.Parallel()
	vendor := runBinary(t, t.TempDir(), "license: {secret: "+masterKey+"}")
	vendor.admin("POST", licenses, `{"email":"ana@example.com"}`).expect(201)
	as, mint := newUnreliableIssuer(t)
	licenser := newUnreliable(t, func(string) http.Handler { return proxyTo(vendor.URL) })
	server := runBinary(t, t.TempDir(), servingURL(newMock(t, "t").url)+fmt.Sprintf("license: {url: %q, secret: %s, cache_ttl: 100ms, timeout: 500ms}", licenser.URL, masterKey),
		"TOLLGATE_OAUTH_ISSUER="+as.URL)
	people := underLoad(t, server.URL+"/mcp", "up__t", always(mint(server, fakeissuer.Claims{Email: "ana@example.com"})))
	people.sees(50, "ok")
	agent := server.agent()
	for _, fault := range faults {
		licenser.fault.Store(&fault)
		people.sees(50, "503")
		agent.call("up__t").has("error", "")
		licenser.fault.Store(nil)
		people.sees(50, "ok")
	}
	people.gotOnly("503", "ok")
	server.leaksNothing()
}

func TestServerThatHangsFlapsOrRestartsCostsOnlyItsOwnCalls(t *testing.T) {
	t.Parallel()
	up := newMock(t, "t")
	flaky := newUnreliable(t, func(string) http.Handler { return up })
	server := runBinary(t, t.TempDir(), fmt.Sprintf("workspaces: {default: {servers: {up: {url: %q, call_timeout: 500ms, list_timeout: 2s}, sound: {url: %q}}}}", flaky.URL, newMock(t, "t").url))
	bearer := always(server.agent().bearer)
	theirs := underLoad(t, server.URL+"/mcp", "up__t", bearer)
	others := underLoad(t, server.URL+"/mcp", "sound__t", bearer)
	theirs.sees(50, "ok")
	for _, fault := range faults {
		flaky.fault.Store(&fault)
		theirs.sees(8, "error")
		flaky.fault.Store(nil)
		up.change(func() { clear(up.sessions) })
		flaky.CloseClientConnections()
		theirs.sees(50, "ok")
	}
	theirs.gotOnly("error", "ok")
	others.gotOnly("ok")
	ran := map[string]bool{}
	for _, call := range up.received("tools/call") {
		if n := call.message.Get("params.arguments.n").Raw; call.ran {
			if ran[n] {
				t.Fatalf("call %s ran twice, want once at most", n)
			}
			ran[n] = true
		}
	}
	atLeast(t, len(ran), 200)
	server.leaksNothing()
}

func TestSlowAndDeafClientsAreCutOffWhileOthersAreServed(t *testing.T) {
	// It runs alone, because on a crowded machine its short timeout would run out by accident.
	up := newMock(t, "t", "flood")
	up.on("tools/call", func(x *turn) {
		if x.message.Get("params.name").String() == "flood" {
			x.say(strings.Repeat("a", 24<<20))
		} else {
			x.result(`{"structuredContent":` + x.message.Get("params").Raw + `}`)
		}
	})
	server := runBinary(t, t.TempDir(), servingURL(up.url), "TOLLGATE_LIMITS_CLIENT_TIMEOUT=2s")
	agent := server.agent()
	calls := underLoad(t, agent.url, "up__t", always(agent.bearer))
	const body = `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"up__flood"}}`
	head := fmt.Sprintf("POST /mcp HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer %s\r\nContent-Length: %d\r\n\r\n", agent.bearer, len(body))
	dial := func(atOnce, slowly string) net.Conn {
		conn := must(new(net.Dialer).DialContext(bounded(t), "tcp", strings.TrimPrefix(server.URL, "http://")))
		t.Cleanup(func() { _ = conn.Close() })
		equal(t, conn.SetDeadline(time.Now().Add(patience)), nil)
		must(io.WriteString(conn, atOnce))
		go func() {
			for i := range len(slowly) {
				if _, err := io.WriteString(conn, slowly[i:i+1]); err != nil || t.Context().Err() != nil {
					return
				}
				time.Sleep(time.Second)
			}
		}()
		return conn
	}
	slowHead, slowBody := dial("", head), dial(head, body)
	dial(head+body, "")
	answer, _ := io.ReadAll(slowBody)
	startsWith(t, string(answer), "HTTP/1.1 408")
	contains(t, string(answer), "limits.client_timeout")
	answer, err := io.ReadAll(slowHead)
	lacks(t, string(answer), "200 OK")
	lacks(t, fmt.Sprint(err), "timeout") // The server hung up before the test's own deadline.
	calls.sees(50, "ok")
	calls.gotOnly("ok")
	server.leaksNothing()
}

// A limit on the size of files stands in for the full disk, since it needs no privilege.
func TestFullDiskRefusesChangesAndLosesNothing(t *testing.T) {
	t.Parallel()
	server := runBinary(t, t.TempDir(), servingURL(newMock(t, "t").url))
	agent := server.agent()
	calls := underLoad(t, agent.url, "up__t", always(agent.bearer))
	calls.sees(50, "ok")
	limitFiles := func(size uint64) {
		equal(t, unix.Prlimit(server.PID(), unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: size, Max: unix.RLIM_INFINITY}, nil), nil)
	}
	limitFiles(0)
	server.admin("POST", licenses, `{"email":"ana@example.com"}`).expect(503)
	server.Await("usage is not all saved yet")
	calls.sees(50, "ok")
	server.admin("GET", licenses, "").has("count", "0")
	limitFiles(unix.RLIM_INFINITY)
	server.admin("POST", licenses, `{"email":"ana@example.com"}`).expect(201)
	calls.gotOnly("ok")
	server.admin("GET", workspaces+"/default/analytics", "").has("calls", fmt.Sprint(calls.stop()["ok"]))
	server.admin("GET", "/api/usage", "").has("calls", fmt.Sprint(calls.stop()["ok"]))
}

func TestFloodOfUnknownCredentialsCostsTheDatabaseAndTheIssuerLittle(t *testing.T) {
	// It runs alone, because the look-ups that it counts grow with the time that it takes.
	database := pgtest.URL(t)
	as, mint := newUnreliableIssuer(t)
	server := runBinary(t, t.TempDir(), servingURL(newMock(t, "t").url), "TOLLGATE_DATABASE_URL="+database, "TOLLGATE_OAUTH_ISSUER="+as.URL,
		"TOLLGATE_OAUTH_ADMINS=ana@example.com", "TOLLGATE_LOG_LEVEL=error")
	agent := server.agent()
	began := time.Now()
	stranger := must(fakeissuer.New(fakeissuer.Options{URL: as.URL}))
	forged := must(stranger.Mint(fakeissuer.Claims{Email: "ana@example.com", Audience: []string{agent.url}}))
	tokens := underLoad(t, agent.url, "up__t", func() string { return "mwt_" + rand.Text() })
	keyIDs := underLoad(t, agent.url, "up__t", always(forged))
	tokens.sees(3000, "401")
	agent.call("up__t").has("error", "").expect(200)
	agent.with("Authorization", "Bearer "+mint(server, fakeissuer.Claims{Email: "ana@example.com"})).call("up__t").expect(200)
	server.agent().call("up__t").expect(200)
	tokens.gotOnly("401")
	keyIDs.gotOnly("401")
	if most := 3 * (2 + int64(time.Since(began)/(5*time.Second))); as.requests.Load() > most {
		t.Errorf("the issuer got %d requests, want %d at most", as.requests.Load(), most)
	}

	// A connection reports its counts when it ends.
	server.Signal(syscall.SIGTERM)
	equal(t, server.Wait(), nil)
	conn := must(pgx.Connect(bounded(t), database))
	defer conn.Close(bounded(t))
	var lookUps, others int
	eventually(t, "the counts are in", func() bool {
		equal(t, conn.QueryRow(bounded(t), `SELECT seq_scan + idx_scan, (SELECT COUNT(*) - 1 FROM pg_stat_activity WHERE datname = current_database())
			FROM pg_stat_user_tables WHERE relname = 'tokens'`).Scan(&lookUps, &others), nil)
		return others == 0 && lookUps > 200
	})
	if lookUps > 700 {
		t.Errorf("%d unknown tokens cost %d look-ups", tokens.stop()["401"], lookUps)
	}
}
