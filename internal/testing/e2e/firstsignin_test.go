//go:build linux

package e2e

import (
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/fakeissuer"
)

func TestUnverifiedSignUpGetsInNowhere(t *testing.T) {
	t.Parallel()
	const ops = "ops@example.com"
	var verified atomic.Bool
	server := httptest.NewUnstartedServer(nil)
	url := "http://" + server.Listener.Addr().String()
	unmarking := must(fakeissuer.New(fakeissuer.Options{URL: url, Verified: func(string) bool { return verified.Load() }}))
	server.Config.Handler = unmarking
	server.Start()
	t.Cleanup(server.Close)
	w := start(t, func(c *config.Config) {
		c.OAuth.Issuer = url
		c.OAuth.Admins = []string{ops}
	})
	w.issuer = unmarking
	w.admin("POST", "/api/keys", `{"email":"`+ops+`"}`).expect(201)
	sh := newShell(t, withBrowser(ops)...)

	w.signIn(ops).ping().refusedAs("email_unverified")
	w.as(w.jwt(ops, "/api"), "GET", licenses, "").expect(403, "not verified")
	newVisitor(t, w.url).signIn(ops).expect(403, "not verified")
	sh.fail("login "+w.url, "not verified")
	w.admin("GET", licenses+"/refusals", "").expect(200, ops, "email_unverified")

	verified.Store(true)
	w.clock.Advance(5 * time.Second)
	newVisitor(t, w.url).signIn(ops).expect(200, "Sign out")
	sh.run("login "+w.url, `You are ops@example.com \(admin\)`)
}
