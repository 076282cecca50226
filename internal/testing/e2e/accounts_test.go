package e2e

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/lestrrat-go/jwx/v2/jwk"
	"github.com/lestrrat-go/jwx/v2/jws"
	"github.com/lestrrat-go/jwx/v2/jwt"
	"github.com/modelcontextprotocol/go-sdk/auth"
	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/testing/interop"
	"github.com/tollgate-mcp/tollgate/wellknown"
)

// drive is an SDK server that oidc-provider guards. Each person there has a tool of their own.
type drive struct {
	url      string
	provider *interop.Issuer
	// last is the latest token that it took, and refused one that it no longer takes.
	last, refused atomic.Value
	calls         atomic.Int64
	quotesToken   atomic.Bool
}

func newDrive(t *testing.T, providerFlags ...string) *drive {
	d := &drive{provider: interop.StartIssuer(t, providerFlags...)}
	mux := http.NewServeMux()
	origin := serve(t, mux)
	d.url = origin + "/mcp"
	keys := must(jwk.ParseString(send(t, "GET", d.provider.URL+"/jwks", "").body()))
	verify := func(_ context.Context, raw string, _ *http.Request) (*auth.TokenInfo, error) {
		token, err := jwt.ParseString(raw, jwt.WithKeySet(keys, jws.WithInferAlgorithmFromKey(true)), jwt.WithAudience(d.url))
		if err != nil || d.refused.Load() == raw {
			return nil, auth.ErrInvalidToken
		}
		d.last.Store(raw)
		return &auth.TokenInfo{UserID: token.Subject(), Expiration: token.Expiration()}, nil
	}
	mux.Handle(wellknown.Path+"/mcp", wellknown.Metadata{Resource: d.url, AuthorizationServers: []string{d.provider.URL}, ScopesSupported: []string{"email"}})
	mux.Handle("/mcp", auth.RequireBearerToken(verify, &auth.RequireBearerTokenOptions{ResourceMetadataURL: origin + wellknown.Path + "/mcp"})(
		mcp.NewStreamableHTTPHandler(func(r *http.Request) *mcp.Server {
			who := auth.TokenInfoFromContext(r.Context()).UserID
			server := mcp.NewServer(&mcp.Implementation{Name: "drive"}, nil)
			if d.quotesToken.Load() {
				server.AddReceivingMiddleware(func(mcp.MethodHandler) mcp.MethodHandler {
					return func(context.Context, string, mcp.Request) (mcp.Result, error) {
						return nil, errors.New("no use for " + r.Header.Get("Authorization"))
					}
				})
			}
			for _, name := range []string{"whoami", "files_of_" + who} {
				mcp.AddTool(server, &mcp.Tool{Name: name}, func(context.Context, *mcp.CallToolRequest, struct{}) (*mcp.CallToolResult, any, error) {
					d.calls.Add(1)
					return &mcp.CallToolResult{Content: []mcp.Content{&mcp.TextContent{Text: who}}}, nil, nil
				})
			}
			return server
		}, &mcp.StreamableHTTPOptions{Stateless: true})))
	return d
}

func (d *drive) declared() config.Server {
	return config.Server{Slug: "drive", URL: d.url, AuthType: config.AuthOAuth}
}

var connectLink = regexp.MustCompile(`http\S+/connect\?link=[\w%.=-]+`)

func linkIn(t *testing.T, text string) string {
	t.Helper()
	matches(t, text, connectLink.String())
	return connectLink.FindString(text)
}

// connect has a licensed person connect the account that they have at the drive.
func (w *world) connect(email, login string) *client {
	w.t.Helper()
	person := w.person(email)
	v := newVisitor(w.t, w.url)
	v.signIn(email).expect(200)
	v.passProvider(v.get(linkIn(w.t, person.call("drive__connect").said())), login).expect(200, "drive account is connected")
	return person
}

func TestEachPersonReachesAnOAuthServerWithTheirOwnAccount(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		d := newDrive(t)
		w := start(t, database, serving(d.declared()))
		ana := w.connect("ana@example.com", "ana")
		bo := w.connect("bo@example.com", "bo")
		cy := w.person("cy@example.com")
		for range 2 {
			equal(t, ana.tools(), "drive__files_of_ana drive__whoami")
			equal(t, bo.tools(), "drive__files_of_bo drive__whoami")
			equal(t, cy.tools(), "drive__connect")
			equal(t, ana.call("drive__whoami").said(), "ana")
			equal(t, bo.call("drive__whoami").said(), "bo")
			bo.call("drive__files_of_ana").fails(200, -32602, "Unknown tool")
			linkIn(t, cy.call("drive__whoami").failed("not connected").said())
		}
		w.agent().call("drive__connect").failed("acts for nobody")

		anasKey, bosKey := w.jwt("ana@example.com", "/api"), w.jwt("bo@example.com", "/api")
		id := w.as(anasKey, "GET", "/api/connections", "").has("connections.#.server", `["drive"]`).text("connections.0.id")
		w.as(bosKey, "DELETE", "/api/connections/"+id, "").expect(404)
		w.as(anasKey, "DELETE", "/api/connections/"+id, "").expect(200)
		equal(t, ana.tools(), "drive__connect")
		w.restart()
		equal(t, bo.at(w.url+"/mcp").call("drive__whoami").said(), "bo")
	})
}

func TestConnectLinkWorksOnlyForItsPersonAndInItsBrowser(t *testing.T) {
	t.Parallel()
	d := newDrive(t)
	w := start(t, serving(d.declared()))
	w.grant("bo@example.com")
	ana := w.person("ana@example.com")
	anas := newVisitor(t, w.url)
	bos := newVisitor(t, w.url)
	link := linkIn(t, ana.call("drive__connect").said())
	bos.get(link).expect(200, signInPage)
	bos.signIn("bo@example.com")
	bos.get(link).expect(403, "made for another person")

	anas.get("/login/start?next=" + url.QueryEscape(strings.TrimPrefix(link, w.url)))
	anas.stopAt("/auth")
	atProvider := anas.post(anas.at.String(), "email", "ana@example.com").expect(303).header.Get("Location")
	matches(t, atProvider, "code_challenge_method=S256.*resource="+regexp.QuoteMeta(url.QueryEscape(d.url)))
	// Had this worked, Ana would hold the account of whoever she sent the address to.
	bos.passProvider(bos.get(atProvider), "bo").expect(400, "another browser")
	anas.get("/connect/callback?state=guessed&code=x").expect(400, "Start it again")
	anas.get("/connect/callback?code=x&"+must(url.Parse(atProvider)).RawQuery).expect(502, "not connected")
	anas.get(link[:len(link)-3]).expect(410, "cut short")
	w.clock.Advance(time.Hour)
	anas.get(link).expect(410, "expired")
	w.admin("GET", "/api/connections", "").has("connections", "[]")
}

func TestClientWithURLElicitationIsAskedToOpenTheLink(t *testing.T) {
	t.Parallel()
	const capable = `{"elicitation":{"url":{}}}`
	w := start(t, serving(newDrive(t).declared()))
	ana := w.person("ana@example.com")
	v := newVisitor(t, w.url)
	older := ana.speaking("2025-11-25", capable)
	stream := older.listen()
	linkIn(t, older.call("drive__whoami").fails(200, -32042, "Connect your drive account").text("error.data.elicitations.0.url"))
	newer := ana.speaking(modern, capable)
	asked := newer.call("drive__whoami").has("result.resultType", `"input_required"`)
	v.signIn("ana@example.com")
	v.passProvider(v.get(asked.text("result.inputRequests.@values.0.params.url")), "ana").expect(200)
	has(t, stream.next(), "method", `"notifications/tools/list_changed"`)
	answer := fmt.Sprintf(`"inputResponses":{%s:{"action":"accept"}}`, asked.get("result.inputRequests.@keys.0").Raw)
	if state := asked.get("result.requestState"); state.Exists() {
		answer += `,"requestState":` + state.Raw
	}
	equal(t, newer.call("drive__whoami", answer).said(), "ana")
}

func TestGrantIsRenewedOnceForAllReplicas(t *testing.T) {
	t.Parallel()
	d := newDrive(t)
	w := start(t, onPostgres(t), serving(d.declared()))
	ana := w.connect("ana@example.com", "ana")
	urls := []string{w.url, w.replica().url}
	for _, url := range urls {
		equal(t, ana.at(url+"/mcp").call("drive__whoami").said(), "ana")
	}
	d.refused.Store(d.last.Load())
	concurrently(t, 16, func(i int) {
		if reply := ana.at(urls[i%2] + "/mcp").call("drive__whoami"); reply.text("result.content.0.text") != "ana" {
			t.Errorf("got %s, want the answer ana", reply.body())
		}
	})
	equal(t, d.calls.Load(), 18)
	d.provider.Await("granted refresh_token")
	equal(t, strings.Count(d.provider.Output(), "granted refresh_token"), 1)
}

func TestTokenThatIsAboutToExpireIsRenewedBeforeItIsUsed(t *testing.T) {
	t.Parallel()
	d := newDrive(t, "--first-token-seconds", "5")
	equal(t, start(t, serving(d.declared())).connect("ana@example.com", "ana").call("drive__whoami").said(), "ana")
	d.provider.Await("granted refresh_token")
}

func TestMembersTokenUsesTheAccountThatTheyConnectInTheDashboard(t *testing.T) {
	t.Parallel()
	d := newDrive(t)
	tm := start(t, allowLoopback).user("ana").team("Team")
	tm.link(tm.publish("drive", &mock{url: d.url}, `,"auth_type":"oauth"`), "")
	bo := tm.w.user("bo")
	member, agent := tm.join(bo, "member")
	tm.do("PATCH", tm.path, `{"access":"tokens"}`).expect(200)
	v := newVisitor(t, tm.w.url)
	v.signIn(bo.email)
	v.passProvider(v.get(linkIn(t, v.get("/w/team").body())), "bo").expect(200, "is connected")
	equal(t, agent.call("drive__whoami").said(), "bo")
	v.get("/w/team/tools").expect(200, "drive__files_of_bo")
	equal(t, tm.agent().tools(), "drive__connect")
	v.get("/account/connections").expect(200, "Disconnect")
	tm.do("DELETE", member, "").expect(200)
	v.get("/account/connections").expect(200, "Nothing is connected")
}

func TestTenantsServerCannotSendTollgateInwardToSignIn(t *testing.T) {
	t.Parallel()
	var inwardRequests atomic.Int64
	tm := start(t).user("ana").team("Team")
	inward := serve(t, http.HandlerFunc(func(http.ResponseWriter, *http.Request) { inwardRequests.Add(1) }))
	link := tm.link(tm.publish("drive", &mock{url: inward}, `,"auth_type":"oauth"`), "")
	tm.visit().get(tm.do("POST", link+"/connect", "").expect(200).text("url")).expect(502, "network.allow")
	equal(t, inwardRequests.Load(), 0)
}

func TestAccessTokenThatAServerQuotesIsHidden(t *testing.T) {
	t.Parallel()
	d := newDrive(t)
	w := start(t, serving(d.declared()))
	d.quotesToken.Store(true)
	said := w.connect("ana@example.com", "ana").call("drive__whoami").body() + w.log.String()
	matches(t, said, `no use for Bearer \[hidden\]`)
	lacks(t, said, d.last.Load().(string)[:100])
}

func TestRulesOnALinkCoverItsConnectToolAndAreAnnounced(t *testing.T) {
	t.Parallel()
	d := newDrive(t)
	tm := start(t, allowLoopback).user("ana").team("Team")
	link := tm.link(tm.publish("drive", &mock{url: d.url}, `,"auth_type":"oauth"`), "")
	agent := tm.agent().speaking(modern, "{}")
	equal(t, agent.tools(), "drive__connect")
	stream := agent.listen()
	tm.do("PATCH", link, `{"deny":["drive__*"]}`).expect(200)
	has(t, stream.next(), "method", `"notifications/tools/list_changed"`)
	equal(t, agent.tools(), "")
	agent.call("drive__connect").fails(200, -32602, "Unknown tool")
	tm.do("PATCH", link, `{"deny":[],"allow":["drive__whoami"]}`).expect(200)
	equal(t, agent.tools(), "drive__connect")
}
