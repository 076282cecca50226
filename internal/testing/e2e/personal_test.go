package e2e

import (
	"encoding/json"
	"fmt"
	"testing"
	"time"

	"github.com/lestrrat-go/jwx/v2/jwk"
	"github.com/lestrrat-go/jwx/v2/jwt"
	"github.com/tidwall/gjson"
)

func (u *user) setOwn(tm *team, key, value string) *response {
	u.w.t.Helper()
	return u.do("POST", tm.path+"/secrets", fmt.Sprintf(`{"key":%q,"value":%q,"personal":true}`, key, value))
}

// keyed answers a call with the key that it was sent, and names its one tool after that key.
func keyed(t *testing.T) *mock {
	key := func(x *turn) string { return x.request.Header.Get("X-Mcp-Secret-Key") }
	return newMock(t).on("tools/call", func(x *turn) { x.say(key(x)) }).
		on("tools/list", func(x *turn) { x.result(`{"tools":[` + tool("key") + "," + tool("of_"+key(x)) + `]}`) })
}

func keyedTeam(t *testing.T, options ...option) *team {
	tm := teamWith(t, keyed(t), options...)
	tm.do("PATCH", tm.path+"/servers/up", `{"inject_secrets":["KEY"]}`).expect(200)
	tm.do("POST", tm.path+"/secrets", `{"key":"KEY","value":"shared"}`).expect(201)
	return tm
}

func TestPersonalSecretStandsInForItsOwnerAlone(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		tm := keyedTeam(t, database)
		w := tm.w
		ana := tm.agent()
		bo := tm.w.user("bo")
		member, bosAgent := tm.join(bo, "member")
		sees := func(c *client, key string) {
			t.Helper()
			equal(t, c.on(w).tools(), "up__key up__of_"+key)
			equal(t, c.on(w).call("up__key").said(), key)
		}
		sees(bosAgent, "shared")
		bo.setOwn(tm, "key", "first").expect(201)
		sees(bosAgent, "first")
		bo.setOwn(tm, "key", "bos-own").expect(201)
		sees(w.client("/ws/team", w.jwt(bo.email, "/ws/team")), "bos-own")
		sees(ana, "shared")
		ana.call("up__of_bos-own").fails(200, -32602, "Unknown tool")

		own := tm.path + "/secrets?personal=true"
		listed := bo.do("GET", own, "").has("secrets.#.[key,servers]", `[["KEY",["up"]]]`)
		lacks(t, listed.body()+tm.do("GET", "/api/audit", "").body()+w.log.String(), "bos-own")
		tm.do("GET", own, "").has("secrets", "[]")
		tm.do("DELETE", tm.path+"/secrets/"+listed.text("secrets.0.id")+"?personal=true", "").expect(404)
		w.restart()
		sees(bosAgent, "bos-own")
		bo.do("DELETE", tm.path+"/secrets/KEY?personal=true", "").expect(200)
		sees(bosAgent, "shared")

		bo.setOwn(tm, "KEY", "again").expect(201)
		tm.do("DELETE", member, "").expect(200)
		_, back := tm.join(bo, "member")
		sees(back, "shared")
	})
}

func TestPersonalSecretGoesOnlyWhereItsKeyWentWhenItWasSet(t *testing.T) {
	t.Parallel()
	tm := keyedTeam(t)
	bo := tm.w.user("bo")
	_, agent := tm.join(bo, "member")
	bo.setOwn(tm, "KEY", "own").expect(201)
	tm.link(tm.publish("later", keyed(t), ""), `,"inject_secrets":["KEY"]`)
	equal(t, agent.tools(), "up__key up__of_own later__key later__of_shared")
	moved := tm.do("GET", tm.path, "").text("servers.0.server_id")
	tm.do("PATCH", registry+"/"+moved, fmt.Sprintf(`{"external_url":%q}`, keyed(t).url)).expect(200)
	equal(t, agent.call("up__key").said(), "shared")
	bo.do("GET", tm.path+"/secrets?personal=true", "").has("secrets.0.servers", "[]")
	bo.setOwn(tm, "KEY", "own").expect(201)
	equal(t, agent.tools(), "up__key up__of_own later__key later__of_own")
}

func TestPersonalSecretThatCouldNotBeUsedIsRefused(t *testing.T) {
	t.Parallel()
	tm := keyedTeam(t)
	tm.link(tm.publish("bearer", newMock(t), `,"auth_type":"bearer","auth_secret_key":"TOKEN"`), `,"inject_secrets":["TOKEN","UNSENT"]`)
	tm.setOwn(tm, "OTHER", "v").expect(400, "no server of this workspace takes")
	tm.setOwn(tm, "UNSENT", "v").expect(400, "no server of this workspace takes")
	tm.setOwn(tm, "KEY", "").expect(400, "value is required")
	tm.setOwn(tm, "KEY", "a\nb").expect(400, "line break")
	tm.w.user("stranger").setOwn(tm, "KEY", "v").expect(404)
	tm.w.installation().setOwn(tm, "KEY", "v").expect(403, "Only a member")
	tm.setOwn(tm, "TOKEN", "v").expect(201)
}

// identityIn checks the identity of a server's latest such request as the server would, and returns its claims.
func (w *world) identityIn(up *mock, method string) gjson.Result {
	w.t.Helper()
	turns := up.received(method)
	sent := turns[len(turns)-1].request.Header.Values("Tollgate-Identity")
	equal(w.t, len(sent), 1)
	published := send(w.t, "GET", w.url+"/.well-known/jwks.json", "").expect(200).has("keys.#.[alg,d]", `[["ES256"]]`)
	token, err := jwt.ParseString(sent[0], jwt.WithKeySet(must(jwk.ParseString(published.body()))),
		jwt.WithIssuer(w.app.Settings.PublicURL), jwt.WithAudience(up.url), jwt.WithClock(jwt.ClockFunc(w.clock.Now)))
	if err != nil {
		w.t.Fatal(err)
	}
	equal(w.t, token.Expiration().Sub(token.IssuedAt()), 2*time.Minute)
	return gjson.ParseBytes(must(json.Marshal(token)))
}

func TestServerCanVerifyWhoIsCalling(t *testing.T) {
	t.Parallel()
	up := newMock(t, "t")
	server := up.as("up")
	server.URL = up.url + "?key=not-for-the-audience"
	server.ForwardIdentity = true
	server.Shared = true
	w := start(t, serving(server))
	eventually(t, "Tollgate reads the list for itself", func() bool { return len(up.received("tools/list")) > 0 })
	has(t, w.identityIn(up, "tools/list"), "[sub,email,plan,workspace]", `["tollgate"]`)
	w.license(`"email":"ana@example.com","plan":"pro"`)
	w.grant("bo@example.com")
	callsAs := func(c *client, want string) {
		t.Helper()
		c.call("up__t").has("result.structuredContent.name", `"t"`)
		has(t, w.identityIn(up, "tools/call"), "[sub,email,plan,workspace]", want)
	}
	ana := w.signInWith("user_1", "ana@example.com")
	callsAs(ana, `["user_1","ana@example.com","pro","default"]`)
	has(t, w.identityIn(up, "tools/list"), "sub", `"user_1"`)
	callsAs(w.signInWith("user_2", "bo@example.com"), `["user_2","bo@example.com","free","default"]`)
	w.clock.Advance(2 * time.Minute)
	callsAs(ana, `["user_1","ana@example.com","pro","default"]`)
	w.admin("PATCH", licenses+"/ana@example.com", `{"plan":"business"}`).expect(200)
	callsAs(ana, `["user_1","ana@example.com","business","default"]`)

	issued := w.admin("POST", workspaces+"/default/tokens", `{"name":"agent"}`)
	callsAs(w.client("/mcp", issued.text("token")), `["token:`+issued.text("id")+`","unlimited","default"]`)
	w.restart()
	has(t, w.identityIn(up, "tools/call"), "workspace", `"default"`)
}

func TestClientCannotSayWhoIsCalling(t *testing.T) {
	t.Parallel()
	up := newMock(t, "t")
	tm := teamWith(t, up)
	_, bo := tm.join(tm.w.user("bo"), "member")
	bo = bo.with("Tollgate-Identity", "ana")
	bo.call("up__t").expect(200)
	equal(t, len(up.received("tools/call")[0].request.Header.Values("Tollgate-Identity")), 0)
	tm.do("PATCH", tm.path+"/servers/up", `{"forward_identity":true}`).expect(200)
	tm.skill("s", `"steps":[{"id":"a","tool":"up__t"}]`)
	for _, name := range []string{"up__t", "s__run"} {
		bo.call(name).has("result.structuredContent.name", `"t"`)
		has(t, tm.w.identityIn(up, "tools/call"), "[email,workspace]", `["bo@example.com","team"]`)
	}
	tm.do("PATCH", tm.path+"/servers/s", `{"forward_identity":true}`).expect(400, "forward_identity")
}
