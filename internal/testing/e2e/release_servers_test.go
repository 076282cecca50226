//go:build linux

package e2e

import (
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"testing"

	webhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/fakeissuer"
	"github.com/tollgate-mcp/tollgate/wellknown"
)

// A store binds approvals, personal secrets and grants to hashes of their servers' URLs, so these addresses are fixed.
// They lie below the ports that a system hands out.
const (
	releaseServersAddress = "127.0.0.1:29471"
	releaseServersURL     = "http://" + releaseServersAddress
	releaseAddress        = "127.0.0.1:29472"
)

// What every released store holds. The admin key and the master key are those of all tests.
const (
	crewURL  = "/ws/crew"
	crewPath = workspaces + "/crew"

	anasKey       = "ak_fake-of-ana"
	anasToken     = "mwt_fake-of-ana"
	bosToken      = "mwt_fake-of-bo"
	readersToken  = "mwt_fake-with-rules"
	revokedToken  = "mwt_fake-revoked"
	nobodysToken  = "mwt_fake-of-nobody"
	cysInvitation = "fake-invitation-of-cy"

	sharedSecret   = "fake-shared-secret"
	personalSecret = "fake-personal-secret"
	driveToken     = "fake-drive-token"
	firstDelivery  = "msg_first"
)

// startAmongReleaseServers returns a stopped world with an unused database, and runs what a released store names: an
// issuer, notes that answer with the secret they get, and a drive that takes each person's own grant.
func startAmongReleaseServers(t *testing.T, database option) (_ *world, notes *mock) {
	t.Helper()
	mux := http.NewServeMux()
	var listener net.Listener
	eventually(t, releaseServersAddress+" is free", func() bool {
		listener, _ = new(net.ListenConfig).Listen(bounded(t), "tcp", releaseServersAddress)
		return listener != nil
	})
	server := &httptest.Server{Listener: listener, Config: &http.Server{Handler: mux}}
	server.Start()
	t.Cleanup(server.Close)

	w := start(t, func(c *config.Config) {
		c.PublicURL = "http://" + releaseAddress
		c.Network.Allow = []string{"127.0.0.1/32"}
	})
	w.stop()
	w.settings.DataDir = t.TempDir()
	database(&w.settings)
	w.settings.OAuth.Issuer = releaseServersURL + "/issuer"
	w.issuer = must(fakeissuer.New(fakeissuer.Options{URL: w.settings.OAuth.Issuer, Now: w.clock.Now}))
	mux.Handle("/issuer/", w.issuer)

	notes = newMock(t, "read", "write", "erase")
	notes.on("tools/call", func(x *turn) { x.say(x.request.Header.Get("X-Mcp-Secret-Key")) })
	mux.Handle("/notes", notes)
	mountReleaseDrive(t, mux)
	return w, notes
}

// mountReleaseDrive gives grants that never expire, since a grant's expiry is judged by the machine's clock.
func mountReleaseDrive(t *testing.T, mux *http.ServeMux) {
	const drive, oauth = releaseServersURL + "/drive", releaseServersURL + "/oauth"
	files := newMock(t, "files").on("tools/call", func(x *turn) { x.say(x.request.Header.Get("Authorization")) })
	mux.HandleFunc("/drive", func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") == "" {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		files.ServeHTTP(w, r)
	})
	mux.Handle(wellknown.Path+"/drive", wellknown.Metadata{Resource: drive, AuthorizationServers: []string{oauth}})
	mux.HandleFunc("/.well-known/oauth-authorization-server/oauth", func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `{"issuer":%q,"authorization_endpoint":%q,"token_endpoint":%q,`+
			`"code_challenge_methods_supported":["S256"]}`, oauth, oauth+"/authorize", oauth+"/token")
	})
	mux.HandleFunc("/oauth/authorize", func(w http.ResponseWriter, r *http.Request) {
		back := url.Values{"code": {"fake-code"}, "state": {r.FormValue("state")}}
		http.Redirect(w, r, r.FormValue("redirect_uri")+"?"+back.Encode(), http.StatusFound)
	})
	mux.HandleFunc("/oauth/token", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		fmt.Fprintf(w, `{"access_token":%q,"token_type":"Bearer"}`, driveToken)
	})
}

// jwtOfAnother is for /mcp, with this email and a sub that no account has.
func (w *world) jwtOfAnother(email string) string {
	audience := []string{w.settings.PublicURL + "/mcp"}
	return must(w.issuer.Mint(fakeissuer.Claims{Subject: "another", Email: email, Audience: audience}))
}

// deliverToCrew posts to the webhook of the crew's skill.
func (w *world) deliverToCrew(secret, id string) *response {
	w.t.Helper()
	const body = `{"name":"Hook"}`
	triggers := w.admin("GET", crewPath+"/servers/welcome/triggers", "").expect(200)
	path := must(url.Parse(triggers.text(`triggers.#(type=="webhook").url`))).Path
	now := w.clock.Now()
	signature := must(must(webhooks.NewWebhook(secret)).Sign(id, now, []byte(body)))
	header := []string{"webhook-id", id, "webhook-timestamp", fmt.Sprint(now.Unix()), "webhook-signature", signature}
	return send(w.t, "POST", w.url+path, body, header...).expect(202)
}
