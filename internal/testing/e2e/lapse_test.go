package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	webhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/cli/doctor"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/fakeissuer"
)

func TestOwnerWhoLosesTheirLicenseRaisesNoAllowance(t *testing.T) {
	t.Parallel()
	const own = licenses + "/ana@example.com"
	losses := map[string]func(w *world){
		"suspended": func(w *world) { w.admin("PATCH", own, `{"status":"suspended"}`).expect(200) },
		"expired":   func(w *world) { w.clock.Advance(time.Minute) },
		"deleted":   func(w *world) { w.admin("DELETE", own, "").expect(200) },
		"passed on": func(w *world) { w.admin("PATCH", own, `{"email":"cy@example.com"}`).expect(200) },
	}
	for name, lose := range losses {
		t.Run(name, func(t *testing.T) {
			onBothDatabases(t, func(t *testing.T, database option) {
				noExport := config.Plan{Rules: config.Rules{Deny: []string{"*export"}}}
				tm := teamWith(t, newMock(t, "t", "export"), database, withPlan("tiny", noExport))
				w := tm.w
				w.clock.Set(time.Date(2031, time.July, 1, 0, 0, 0, 0, time.UTC))
				_, member := tm.join(w.user("bo"), "member")
				terms := fmt.Sprintf(`{"plan":"tiny","monthly_calls":1,"expires_at":%d}`, w.clock.Now().Unix()+60)
				w.admin("PATCH", own, terms).expect(200)
				lose(w)
				equal(t, member.tools(), "up__t")
				member.call("up__t").expect(200)
				member.call("up__t").expect(429, "allowance of 1 ")
				w.admin("GET", "/api/usage?email=ana@example.com", "").has("monthly_calls", "1", "license", "").expect(200, `"lapsed":"`)
			})
		})
	}
}

func TestOwnerWhoLosesTheirSeatRaisesNoAllowance(t *testing.T) {
	t.Parallel()
	up := newMock(t, "t")
	w := start(t, allowLoopback)
	w.admin("POST", licenses, `{"domain":"example.org","seats":1,"monthly_calls":0}`).expect(201)
	ana := &user{w: w, key: w.jwt("ana@example.org", "/api")}
	tm := ana.team("Team")
	tm.link(ana.publish("up", up, ""), "")
	_, member := tm.join(w.user("bo"), "member")
	w.admin("DELETE", licenses+"/example.org/seats/ana@example.org", "").expect(200)
	member.call("up__t").expect(429, "allowance of 0 ")
}

func TestOwnerWhomAnotherLicenseServerDropsRaisesNoAllowance(t *testing.T) {
	t.Parallel()
	secret := []string{"a secret of twenty-four bytes or more"}
	keeper := start(t, func(c *config.Config) { c.License.Secret = secret })
	keeper.admin("POST", licenses, `{"email":"ana@example.com","monthly_calls":1}`).expect(201)
	keeper.grant("bo@example.com")
	w := start(t, allowLoopback, func(c *config.Config) {
		c.License.URL = keeper.url
		c.License.Secret = secret
	})
	ana := w.keyFor("ana@example.com")
	tm := ana.team("Team")
	tm.link(ana.publish("up", newMock(t, "t"), ""), "")
	_, member := tm.join(w.keyFor("bo@example.com"), "member")
	keeper.admin("DELETE", licenses+"/ana@example.com", "").expect(200)
	w.restart()
	member = member.at(w.url + "/ws/team")
	member.call("up__t").expect(200)
	member.call("up__t").expect(429, "allowance of 1 ")
}

func TestStreamEndsWhenItsLicenseTokenOrSignInRunsOut(t *testing.T) {
	t.Parallel()
	// With a recheck only once a day, nothing but the expiry itself can end the stream.
	w := start(t, sellingToCustomers, func(c *config.Config) { c.License.CacheTTL = 24 * time.Hour })
	soon := w.clock.Now().Add(10 * time.Second)
	w.admin("POST", licenses, fmt.Sprintf(`{"email":"ending@example.com","expires_at":%d}`, soon.Unix())).expect(201)
	ana := w.user("ana")
	token := ana.do("POST", defaultWorkspace+"/tokens", `{"name":"brief","expires_in":10}`).text("token")
	jwt := must(w.issuer.Mint(fakeissuer.Claims{Email: ana.email, Audience: []string{w.url + "/mcp"}, Lifetime: 10 * time.Second}))
	lasting := ana.in("default").agent()
	var streams []*response
	for _, bearer := range []string{w.jwt("ending@example.com", "/mcp"), token, jwt} {
		streams = append(streams, w.client("/mcp", bearer).listen(), w.client("/mcp", bearer).speaking(modern, "{}").listen())
	}
	lasting.listen()
	w.clock.Advance(10 * time.Second)
	eventually(t, "only the lasting stream is open", func() bool {
		return strings.Contains(send(t, "GET", w.url+"/metrics", "", "X-API-Key", adminKey).body(), "open_streams 1\n")
	})
	for _, stream := range streams {
		stream.body()
	}
}

// webhook is a trigger that takes signed requests.
type webhook struct {
	w           *world
	url, secret string
}

func (tm *team) webhook(link string) webhook {
	made := tm.do("POST", tm.path+"/servers/"+link+"/triggers", `{"type":"webhook"}`).expect(201)
	return webhook{w: tm.w, url: made.text("url"), secret: made.text("secret")}
}

func (h webhook) deliver(id string) *response {
	now := h.w.clock.Now()
	signature := must(must(webhooks.NewWebhook(h.secret)).Sign(id, now, []byte("{}")))
	return send(h.w.t, "POST", h.url, "{}", "Webhook-Id", id, "Webhook-Timestamp", fmt.Sprint(now.Unix()), "Webhook-Signature", signature)
}

func TestWebhookThatWillNotRunSaysWhyAndCanBeSentAgain(t *testing.T) {
	t.Parallel()
	up := newMock(t, "t")
	tm := teamWith(t, up)
	tm.skill("s", `"steps":[{"id":"a","tool":"up__t"}]`)
	hook := tm.webhook("s")
	const own = licenses + "/ana@example.com"

	tm.w.admin("PATCH", own, `{"status":"suspended"}`).expect(200)
	hook.deliver("a").expect(403, "suspended").has("reason", `"suspended"`, "started", "")
	tm.w.admin("PATCH", own, `{"status":"active","monthly_calls":0}`).expect(200)
	hook.deliver("a").expect(429, "monthly allowance")
	tm.w.admin("PATCH", own, `{"monthly_calls":null}`).expect(200)
	tm.do("PATCH", tm.path+"/servers/s", `{"enabled":false}`).expect(200)
	hook.deliver("a").expect(400, "Unknown tool: s__run")
	tm.do("PATCH", tm.path+"/servers/s", `{"enabled":true}`).expect(200)

	hook.deliver("a").expect(202).has("started", "true")
	eventually(t, "it has run", func() bool {
		return tm.do("GET", skills+"/s/runs", "").text("runs.#.status") == `["ok","failed","failed","failed"]`
	})
	tm.w.admin("PATCH", own, `{"monthly_calls":0}`).expect(200)
	hook.deliver("a").expect(202).has("started", "false")
}

func TestUnlimitedLicenseIsCalledSoWhereverItShows(t *testing.T) {
	t.Parallel()
	w := start(t, freeCalls(3))
	w.admin("POST", licenses, `{"email":"ana@example.com"}`).expect(201, "are unlimited").has("unlimited", "true")
	w.admin("POST", licenses, `{"email":"bo@example.com","plan":"free"}`).has("unlimited", "false", "warnings", "")
	w.admin("GET", licenses, "").has("licenses.#.unlimited", "[false,true]")
	ana := w.keyFor("ana@example.com")
	ana.do("GET", "/api/usage", "").has("unlimited", "true")
	w.keyFor("bo@example.com").do("GET", "/api/usage", "").has("unlimited", "false", "license.plan", `"free"`)
	newVisitor(t, w.url).withKey(ana.key).get("/account").expect(200, "calls in licensed workspaces are unlimited")
	findings := fmt.Sprint(doctor.Run(bounded(t), w.app.Settings, doctor.Extras{Credential: ana.key}))
	for _, want := range []string{"warn licenses with no plan are unlimited in licensed workspaces (active now: 1)", "with unlimited calls"} {
		if !strings.Contains(findings, want) {
			t.Errorf("the doctor does not say %q: %s", want, findings)
		}
	}
}

func TestServerAndThePlansRuleForItGoLiveTogether(t *testing.T) {
	t.Parallel()
	old, added := newMock(t, "t"), newMock(t, "t")
	w := start(t, serving(old.as("old")))
	ana := w.person("ana@example.com")
	// This request has passed the gate under the old plans, and names its tool only after the reload.
	finish := ana.beginPost(`{"jsonrpc":"2.0","id":1,"method":"tools/call",`)
	deny := config.Plan{Rules: config.Rules{Deny: []string{"added__*"}}}
	equal(t, w.reload(serving(old.as("old"), added.as("added")), withPlan("free", deny)), nil)
	equal(t, w.agent().tools(), "old__t added__t")

	equal(t, ana.tools(), "old__t")
	ana.call("added__t").expect(200, "Unknown tool")
	if answer := finish(`"params":{"name":"added__t"}}`); !strings.Contains(answer, "Unknown tool") {
		t.Errorf("a request from before the reload got %s, want an unknown tool", answer)
	}
	equal(t, len(added.received("tools/call")), 0)
}
