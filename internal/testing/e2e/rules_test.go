package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/tollgate-mcp/tollgate/config"
)

// notebook has three tools, of which only the first is marked read-only.
func notebook(t *testing.T) *mock {
	return newMock(t).offer(`{"name":"read_note","annotations":{"readOnlyHint":true}}`, tool("write_note"), tool("drop_note"))
}

// agentWith takes the token's rules as members of the request.
func (tm *team) agentWith(rules string) *client {
	tm.w.t.Helper()
	return tm.w.client("/ws/"+tm.slug, tm.do("POST", tm.path+"/tokens", `{"name":"agent",`+rules+`}`).expect(201).text("token"))
}

func planWith(name string, rules config.Rules) option {
	return withPlan(name, config.Plan{Rules: rules})
}

func (c *client) search(query string) string {
	c.t.Helper()
	return c.call("search_tools", fmt.Sprintf(`"arguments":{"query":%q}`, query)).expect(200).words("result.structuredContent.tools.#.name")
}

// ruledAt has each way to give a team's caller the same rules. Those of a plan are in the settings already.
var ruledAt = map[string]func(tm *team, rules string) *client{
	"token": (*team).agentWith,
	"plan":  func(tm *team, _ string) *client { return tm.agent() },
	"member": func(tm *team, rules string) *client {
		path, bo := tm.join(tm.w.user("bo"), "member")
		tm.do("PATCH", path, "{"+rules+"}").expect(200)
		return bo
	},
	"link": func(tm *team, rules string) *client {
		tm.do("PATCH", tm.path+"/servers/up", "{"+rules+"}").expect(200)
		return tm.agent()
	},
}

func TestRulesHoldOnEveryWayToATool(t *testing.T) {
	t.Parallel()
	for place, ruled := range ruledAt {
		t.Run(place, func(t *testing.T) {
			up := notebook(t)
			options := []option{}
			if place == "plan" {
				options = append(options, planWith("Enterprise", config.Rules{Deny: []string{"*__drop_*"}}))
			}
			tm := teamWith(t, up, options...)
			tm.skill("good", `"steps":[{"id":"a","tool":"up__write_note"}]`)
			tm.skill("bad", `"steps":[{"id":"a","tool":"up__drop_note"}]`)
			c := ruled(tm, `"deny":["*__drop_*"]`)
			const allowed = "up__read_note up__write_note good__run bad__run"
			equal(t, c.tools(), allowed)
			equal(t, c.speaking(modern, "{}").tools(), allowed)
			equal(t, c.at(c.url+"/anthropic-tools").do("GET", "").words("#.name"), allowed)
			c.call("up__drop_note").fails(200, -32602, "Unknown tool")
			c.post(`[{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"up__drop_note"}}]`).expect(200, "Unknown tool")
			c.at(c.url+"/tools/up__drop_note").post("").expect(404, "Unknown tool")
			c.call("bad__run").failed("Unknown tool")

			tm.do("PATCH", tm.path, `{"tool_search":true}`).expect(200)
			equal(t, c.search("drop write"), "up__write_note")
			c.call("call_tool", `"arguments":{"name":"up__drop_note"}`).fails(200, -32602, "Unknown tool")
			equal(t, len(up.received("tools/call")), 0)
			c.call("good__run").has("result.structuredContent.name", `"write_note"`)
		})
	}
}

func TestEveryRuleThatAppliesMustPass(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		tm := teamWith(t, newMock(t, "a", "b", "c", "d", "e"), database, planWith("enterprise", config.Rules{Deny: []string{"up__a"}}))
		tm.do("PATCH", tm.path+"/servers/up", `{"allow":["up__[a-d]"]}`).expect(200)
		bo := &team{user: tm.w.user("bo"), slug: tm.slug, path: tm.path}
		invited := tm.do("POST", tm.path+"/members", `{"email":"bo@example.com","deny":["*b"]}`).expect(201).has("deny", `["*b"]`)
		bo.do("POST", "/api/invitations/"+invited.text("code")+"/accept", "").expect(200)
		agent := bo.agentWith(`"allow":["up__*"],"deny":["up__c"]`)
		equal(t, agent.tools(), "up__d")
		equal(t, tm.agent().tools(), "up__b up__c up__d")
		equal(t, tm.w.client("/ws/team", tm.w.jwt(bo.email, "/ws/team")).tools(), "up__c up__d")
		equal(t, bo.do("GET", tm.path+"/tools", "").words("tools.#.name"), "up__c up__d")
		bo.do("POST", tm.path+"/tools/up__b", "").expect(400, "Unknown tool")

		member := tm.path + "/members/" + bo.email
		bo.do("PATCH", member, `{"deny":[]}`).expect(403)
		tm.do("PATCH", member, `{"role":"admin"}`).expect(200)
		equal(t, agent.tools(), "up__d")
		tm.do("PATCH", member, `{"deny":[]}`).expect(200)
		tm.do("GET", tm.path+"/members", "").has("members.1.[role,deny]", `["admin",[]]`)
		equal(t, agent.tools(), "up__b up__d")
	})
}

func TestReadOnlyTokenAndThoseMintedFromItGetOnlyMarkedTools(t *testing.T) {
	t.Parallel()
	tm := teamWith(t, notebook(t))
	parent := tm.agentWith(`"read_only":true,"allow":["up__*"]`)
	minted := tm.w.as(parent.bearer, "POST", "/workspaces/team/tokens", `{"read_only":false,"allow":[]}`).expect(201).text("auth_token")
	for _, c := range []*client{parent, tm.w.client("/ws/team", minted)} {
		equal(t, c.tools(), "up__read_note")
		c.call("up__read_note").has("result.structuredContent.name", `"read_note"`)
		c.call("up__write_note").fails(200, -32602, "Unknown tool")
	}
	tm.do("GET", tm.path+"/tokens", "").has("tokens.1.[allow,deny,read_only]", `[["up__*"],[],true]`)
}

func TestPlanIsTheCallersWhereLicensesLetInAndElseTheOwners(t *testing.T) {
	t.Parallel()
	up := notebook(t)
	w := start(t, allowLoopback, serving(up.as("up")), planWith("free", config.Rules{ReadOnly: true}))
	const all = "up__read_note up__write_note up__drop_note"
	w.license(`"email":"pro@example.com","plan":"Pro"`)
	free := w.user("free")
	pro := w.keyFor("pro@example.com")
	equal(t, w.signIn(free.email).tools(), "up__read_note")
	equal(t, w.signIn(pro.email).tools(), all)
	equal(t, w.agent().tools(), all)

	tm := pro.team("Team")
	tm.link(pro.publish("up", up, ""), "")
	_, guest := tm.join(free, "member")
	equal(t, guest.tools(), all)
	w.admin("PATCH", tm.path, `{"access":"licensed"}`).expect(200)
	equal(t, guest.tools(), "up__read_note")
	w.admin("PATCH", licenses+"/"+free.email, `{"plan":"pro"}`).expect(200)
	equal(t, guest.tools(), all)
}

func TestDeniedToolLooksLikeAnUnknownOneEvenWhileItsServerFails(t *testing.T) {
	t.Parallel()
	up, hidden := newMock(t, "open", "secret"), newMock(t, "secret")
	w := start(t, serving(up.as("up"), hidden.as("hidden")))
	agent := w.installation().agentWith(`"allow":["up__*"],"deny":["*__secret"]`)
	everything := w.agent()
	alike := func(denied, unknown string) {
		t.Helper()
		for _, call := range []func(string) *response{
			func(name string) *response { return agent.call(name) },
			func(name string) *response { return agent.at(agent.url + "/tools/" + name).post("") },
		} {
			got, want := call(denied), call(unknown)
			equal(t, fmt.Sprint(got.status, strings.ReplaceAll(got.body(), denied, unknown)), fmt.Sprint(want.status, want.body()))
		}
	}
	equal(t, everything.tools(), "up__open up__secret hidden__secret")
	alike("up__secret", "up__none")
	alike("hidden__secret", "nowhere__none")

	for _, m := range []*mock{up, hidden} {
		m.on("*", func(x *turn) { x.WriteHeader(http.StatusBadGateway) })
	}
	w.clock.Advance(w.settings.Limits.ListTTL)
	eventually(t, "both failures show", func() bool { return len(everything.request("tools/list", "").get(problems).Array()) == 2 })
	alike("up__secret", "up__none")
	alike("hidden__secret", "nowhere__none")
	alike("hidden__none", "nowhere__none")
	agent.request("tools/list", "").has(problems, `["The server \"up\" answered HTTP 502: Bad Gateway"]`)
}

func TestPromptsAndResourcesFollowTheirServer(t *testing.T) {
	t.Parallel()
	fixture := func(slug string) config.Server { return overHTTP(t, slug, newSDKServer(), mcp.StreamableHTTPOptions{}) }
	closed := fixture("closed")
	closed.Deny = []string{"*"}
	w := start(t, serving(fixture("a"), fixture("b"), closed))
	for rules, want := range map[string]string{
		`"deny":["b__*"]`: "a", `"allow":["b__echo"]`: "b", `"allow":["a__"]`: "a", `"allow":["a__none"]`: "",
		`"deny":["a__echo","*_"]`: "a b", `"allow":["*__echo"]`: "a b", `"read_only":true`: "a b",
	} {
		agent := w.installation().agentWith(rules)
		equal(t, strings.ReplaceAll(agent.request("prompts/list", "").words("result.prompts.#.name"), "__docs", ""), want)
		equal(t, len(agent.request("resources/list", "").get("result.resources").Array()), len(strings.Fields(want)))
		equal(t, len(agent.request("resources/templates/list", "").get("result.resourceTemplates").Array()), len(strings.Fields(want)))
		instructions := agent.request("initialize", "").text("result.instructions")
		checkAnswer := func(answered bool, method, params string) {
			t.Helper()
			if reply := agent.request(method, params); reply.get("result").Exists() != answered {
				t.Fatalf("under %s, %s with %s got %s; a result is wanted: %t", rules, method, params, reply.body(), answered)
			}
		}
		for _, slug := range []string{"a", "b", "closed"} {
			visible := strings.Contains(want, slug)
			if visible {
				contains(t, instructions, "## "+slug)
			} else {
				lacks(t, instructions, "## "+slug)
			}
			checkAnswer(visible, "prompts/get", `"name":"`+slug+`__docs"`)
			checkAnswer(visible, "completion/complete", `"ref":{"type":"ref/prompt","name":"`+slug+`__docs"},"argument":{"name":"topic","value":""}`)
			checkAnswer(visible, "resources/read", `"uri":"ui://`+slug+`/x/app.html"`)
		}
		checkAnswer(want != "", "resources/read", `"uri":"ui://x/app.html"`)
		read := func(slug string) string {
			return agent.request("resources/read", `"uri":"ui://`+slug+`/x/app.html"`).body()
		}
		equal(t, strings.ReplaceAll(read("closed"), "closed", "none"), read("none"))
	}
}

func TestHandshakeUnderRulesDoesNotWaitForAHangingServer(t *testing.T) {
	t.Parallel()
	w := start(t, serving(newMock(t).on("*", (*turn).hang).as("up")))
	agent := w.installation().agentWith(`"allow":["up__t"]`)
	began := time.Now()
	agent.request("initialize", "").has("result.capabilities.prompts", `{"listChanged":true}`)
	if took := time.Since(began); took >= w.settings.Limits.ListTimeout {
		t.Errorf("the handshake took %v, want less than the list timeout of %v", took, w.settings.Limits.ListTimeout)
	}
}

func TestNewRulesReachAnOpenStreamAndSilenceItsSubscriptions(t *testing.T) {
	t.Parallel()
	w := start(t, serving(watchable(t).as("shut"), watchable(t).as("open")))
	tm := w.installation()
	member, bo := tm.join(w.user("bo"), "member")
	stream := bo.speaking(modern, "{}").request("subscriptions/listen", `"notifications":{"promptsListChanged":true,"resourceSubscriptions":["note://shut/a","note://open/a"]}`)
	eventually(t, "it hears of the resource", func() bool { return stream.next().Get("params.uri").String() == "note://shut/a" })
	tm.do("PATCH", member, `{"deny":["shut__*"]}`).expect(200)
	eventually(t, "it hears of its prompts", func() bool { return stream.next().Get("method").String() == "notifications/prompts/list_changed" })
	heard := map[string]int{}
	for heard["note://open/a"] < 10 {
		heard[stream.next().Get("params.uri").String()]++
	}
	atMost(t, heard["note://shut/a"], 1) // One may have been on its way.
}

func TestMalformedRulesAreRefusedByName(t *testing.T) {
	t.Parallel()
	tm := teamWith(t, newMock(t, "t"))
	member, _ := tm.join(tm.w.user("bo"), "member")
	spare := tm.publish("spare", newMock(t), "")
	for _, at := range [][3]string{
		{"POST", tm.path + "/tokens", `"name":"t",`}, {"POST", tm.path + "/members", `"email":"cy@example.com",`}, {"PATCH", member, ""},
		{"POST", tm.path + "/servers", `"server_id":"` + spare + `",`}, {"PATCH", tm.path + "/servers/up", ""},
	} {
		for _, glob := range []string{"", "up__[", "up__[]", "up__[a-]", "a b", "a,b", "up__{a,b}", "up__.*", `up\`, strings.Repeat("a", 129)} {
			tm.do(at[0], at[1], fmt.Sprintf(`{%s"allow":["none"],"deny":["ok",%q]}`, at[2], glob)).expect(400, "deny[1] must be")
		}
		for rules, field := range map[string]string{
			`"allow":["["],"deny":["["]`: "allow[0]", `"allow":"up__t"`: "allow", `"denied":["up__t"]`: "denied", `"read_only":"yes"`: "read_only",
			`"deny":[` + strings.Repeat(`"a",`, 1000) + `"a"]`: "deny has more than 1000",
		} {
			tm.do(at[0], at[1], "{"+at[2]+rules+"}").expect(400, field)
		}
	}
	equal(t, tm.w.client("/ws/team", tm.w.jwt("bo@example.com", "/ws/team")).tools(), "up__t")
	tm.do("GET", tm.path+"/tokens", "").has("tokens.#", "1")
}
