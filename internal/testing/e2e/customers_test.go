package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
)

func TestCustomerBuildsNothingUnlessTheyManageAWorkspace(t *testing.T) {
	t.Parallel()
	w := start(t, sellingToCustomers)
	ana := w.user("ana")
	making := map[string]string{
		workspaces:    `{"name":"Mine"}`,
		"/workspaces": `{"name":"Agent"}`,
		registry:      `{"name":"Server","external_url":"https://mcp.example.invalid"}`,
		functions:     `{"name":"f","code":"export default () => 1"}`,
		skills:        `{"name":"s","steps":[{"id":"a","tool":"up__t"}]}`,
	}
	member, _ := w.installation().join(ana, "member")
	for path, body := range making {
		ana.do("POST", path, body).expect(403, "owner or admin of a workspace").has("reason", `"customer"`)
	}
	w.admin("PATCH", member, `{"role":"admin"}`).expect(200)
	for path, body := range making {
		ana.do("POST", path, body).expect(201)
	}

	for _, own := range []string{"mine", "agent"} {
		ana.do("DELETE", workspaces+"/"+own, "").expect(200)
	}
	w.admin("PATCH", member, `{"role":"member"}`).expect(200)
	ana.do("PATCH", functions+"/f", `{"code":"export default () => 2"}`).expect(403)
	ana.do("POST", functions+"/f/run", "").expect(403)
	ana.do("POST", functions+"/f/deploy", "").expect(403)
	ana.do("DELETE", functions+"/f", "").expect(200)
}

func TestCustomerIssuesTokensWhereTheyMaySignIn(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		licensed := config.Workspace{Access: config.AccessLicensed}
		w := start(t, database, sellingToCustomers, serving(newMock(t, "t").as("up")),
			declaring("extra", licensed), declaring("staff", config.Workspace{}))
		ana, bo := w.user("ana"), w.user("bo")
		agent := ana.in("default").agent()
		agent.call("up__t").expect(200)
		ana.do("POST", defaultWorkspace+"/tools/up__t", "").expect(200)
		w.as(agent.bearer, "POST", "/workspaces/default/tokens", "").expect(201)
		ana.do("GET", workspaces, "").has("workspaces.#.slug", `["default","extra"]`)
		ana.do("POST", workspaces+"/staff/tokens", `{"name":"x"}`).expect(404)
		w.managed("staff").invite(ana.email, "member").expect(201)
		ana.in("staff").agent().ping().expect(200)
		ana.do("POST", defaultWorkspace+"/tokens", `{"name":"x","manage_tokens":true}`).expect(403)
		ana.do("POST", defaultWorkspace+"/secrets", `{"key":"K","value":"v"}`).expect(403)

		bo.do("GET", defaultWorkspace+"/tokens", "").has("tokens", "[]")
		bo.do("GET", defaultWorkspace+"/calls", "").has("calls", "[]")
		bo.do("DELETE", defaultWorkspace+"/tokens/"+ana.do("GET", defaultWorkspace+"/tokens", "").text("tokens.0.id"), "").expect(404)

		w.admin("PATCH", licenses+"/bo@example.com", `{"workspaces":["extra"]}`).expect(200)
		bo.do("POST", defaultWorkspace+"/tokens", `{"name":"x"}`).expect(403, "does not open this workspace")
		bo.do("GET", workspaces, "").has("workspaces.#.slug", `["extra"]`)

		// The token needs the right to sign in, and making it has given no other.
		w.admin("PATCH", defaultWorkspace, `{"access":"members"}`).expect(200)
		agent.ping().expect(403, "not a member")
		w.admin("PATCH", defaultWorkspace, `{"access":"licensed"}`).expect(200)
		agent.ping().expect(200)
		w.admin("PATCH", licenses+"/ana@example.com", `{"status":"suspended"}`).expect(200)
		agent.ping().expect(403, "suspended")
	})
}

func TestBuilderStillNeedsAnInvitationForAToken(t *testing.T) {
	t.Parallel()
	start(t).user("ana").do("POST", defaultWorkspace+"/tokens", `{"name":"x"}`).expect(404)
}

func TestCustomerKeepsPersonalSecretsWithoutBecomingAMember(t *testing.T) {
	t.Parallel()
	up := newMock(t, "t")
	server := up.as("up")
	server.InjectSecrets = []string{"KEY"}
	w := start(t, sellingToCustomers, serving(server))
	ana, bo := w.user("ana"), w.user("bo")
	const secrets = defaultWorkspace + "/secrets"
	ana.do("POST", secrets, `{"key":"KEY","value":"hers","personal":true}`).expect(201)
	ana.do("GET", secrets+"?personal=true", "").has("secrets.#.key", `["KEY"]`)
	bo.do("GET", secrets+"?personal=true", "").has("secrets", "[]")
	for i, tt := range []struct {
		who  *user
		want string
	}{{ana, "hers"}, {bo, ""}} {
		tt.who.in("default").agent().call("up__t").expect(200)
		equal(t, up.received("tools/call")[i].request.Header.Get("X-Mcp-Secret-Key"), tt.want)
	}
	w.admin("GET", defaultWorkspace+"/members", "").has("members", "[]")
	w.admin("PATCH", defaultWorkspace, `{"access":"members"}`).expect(200)
	w.client("/mcp", w.jwt(ana.email, "/mcp")).ping().expect(403, "not a member")

	w.installation().join(ana, "member")
	ana.do("DELETE", secrets+"/KEY?personal=true", "").expect(200)
}

func TestCustomersCallsCountAgainstTheirOwnLicenseEverywhere(t *testing.T) {
	t.Parallel()
	up := newMock(t, "t", "export")
	servers := []config.Server{up.as("up")}
	free := config.Plan{MonthlyCalls: new(config.Allowance(4)), Rules: config.Rules{Deny: []string{"*export"}}}
	w := start(t, sellingToCustomers, withPlan("free", free), serving(servers...),
		declaring("club", config.Workspace{Access: config.AccessMembers, Servers: servers}),
		declaring("bots", config.Workspace{Access: config.AccessTokens, Servers: servers}),
		func(c *config.Config) { c.OAuth.Admins = []string{"ops@example.com"} })
	ana := w.user("ana")
	ops := w.keyFor("ops@example.com")
	admins := ops.team("Admins")
	admins.link(ops.publish("up", up, ""), "")
	ways := []*client{w.client("/mcp", w.jwt(ana.email, "/mcp"))}
	for _, workspace := range []*team{w.managed("club"), w.managed("bots"), admins} {
		_, agent := workspace.join(ana, "member")
		ways = append(ways, agent)
	}
	for _, way := range ways {
		equal(t, way.tools(), "up__t")
		way.call("up__t").expect(200)
	}
	for _, way := range ways {
		way.call("up__t").expect(429, "allowance of 4")
	}
	ana.do("GET", "/api/usage", "").has("[plan,calls,monthly_calls,unmetered_calls,unlimited,max_tokens,max_workspaces]", `["free",4,4,0,false,10,0]`)
	w.admin("GET", licenses+"/ana@example.com", "").has("unlimited", "false", "warnings", "")
	w.agent().call("up__export").expect(200)
}

func TestPlanBoundsAPersonsLiveTokensHoweverTheyAreMade(t *testing.T) {
	t.Parallel()
	w := start(t, withPlan("free", config.Plan{Tokens: new(config.Allowance(2))}))
	ana := w.user("ana")
	first, second := ana.team("First"), ana.team("Second")
	agent := first.agent()
	second.do("POST", second.path+"/tokens", `{"name":"brief","expires_in":60}`).expect(201)
	code := w.installation().invite(ana.email, "member").text("code")

	const refusal = "the free plan allows 2 live tokens"
	ana.do("POST", first.path+"/tokens", `{"name":"x"}`).expect(403, refusal)
	ana.do("POST", "/api/invitations/"+code+"/accept", "").expect(403, refusal)
	ana.do("POST", "/registry/register", `{"workspace_id":"first"}`).expect(429, refusal)
	w.as(agent.bearer, "POST", "/workspaces/first/tokens", "").expect(429, refusal)
	ana.do("GET", "/api/usage", "").has("[tokens,max_tokens]", "[2,2]")
	w.clock.Advance(time.Minute)
	ana.do("POST", "/api/invitations/"+code+"/accept", "").expect(200)
}

func TestPlansRateIsOneLimitForAllOfAPersonsCredentials(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		w := start(t, database, sellingToCustomers, serving(newMock(t, "t").as("up")),
			withPlan("free", config.Plan{RequestsPerMinute: new(config.Allowance(5))}),
			func(c *config.Config) { c.Limits.RequestsPerMinute = 2 })
		ana, bo := w.user("ana"), w.user("bo")
		first, second := ana.in("default").agent(), ana.in("default").agent()
		first.ping().expect(200)
		first.ping().expect(200)
		first.ping().expect(429).has("error.data.reason", `"limits.requests_per_minute"`)
		second.ping().expect(200)
		w.client("/mcp", w.jwt(ana.email, "/mcp")).ping().expect(200)
		ana.do("POST", defaultWorkspace+"/tools/up__t", "").expect(200)

		second.ping().expect(429, "the free plan allows 5 requests a minute", "together. Try again in ")
		second.ping().expect(429).has("error.data.reason", `"requests_per_minute"`)
		ana.do("POST", defaultWorkspace+"/tools/up__t", "").expect(429)
		bo.in("default").agent().ping().expect(200)
		// Someone whose token has leaked is at the limit, and must be able to revoke it.
		leaked := ana.do("GET", defaultWorkspace+"/tokens", "").text("tokens.0.id")
		ana.do("DELETE", defaultWorkspace+"/tokens/"+leaked, "").expect(200)
		w.clock.Advance(70 * time.Second)
		second.ping().expect(200)
	})
}

func TestPlainMemberOfALicensedWorkspaceLearnsOfNobodyElse(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		up := newMock(t, "t")
		w := start(t, database, allowLoopback, serving(up.as("up")))
		ana, other, staff := w.user("ana"), w.user("zora"), w.user("staff")
		shop := w.installation()
		shop.join(ana, "member")
		shop.join(staff, "owner")
		_, agent := shop.join(other, "member")
		agent.call("up__t").expect(200)
		entry := other.publish("hers", up, `,"visibility":"team"`)
		staff.publish("ours", up, `,"visibility":"team"`)

		ana.do("GET", defaultWorkspace+"/members", "").has("members.#.email", `["ana@example.com"]`)
		staff.do("GET", defaultWorkspace+"/members", "").has("members.#", "3")
		ana.do("GET", registry, "").has("servers.#.slug", `["@staff/ours"]`)
		ana.do("GET", registry+"/zora/hers", "").expect(404)
		own := ana.team("Own")
		own.do("POST", own.path+"/servers", fmt.Sprintf(`{"server_id":%q}`, entry)).expect(403)
		browser := newVisitor(t, w.url).withKey(ana.key)
		for _, part := range []string{"", "/tools", "/tokens", "/secrets", "/members", "/analytics", "/calls"} {
			seen := ana.do("GET", defaultWorkspace+part, "").body()
			if part != "/calls" {
				seen += browser.get("/w/default" + part).body()
			}
			if strings.Contains(seen, "zora") {
				t.Errorf("%q tells of another member:\n%s", part, seen)
			}
		}
		nobody := ana.do("DELETE", defaultWorkspace+"/members/nobody@example.com", "").expect(403).body()
		for _, member := range []*user{other, staff} {
			equal(t, ana.do("DELETE", defaultWorkspace+"/members/"+member.email, "").body(), nobody)
		}
	})
}

func TestMembersOfAClosedWorkspaceAreATeamOnlyAmongBuilders(t *testing.T) {
	t.Parallel()
	w := start(t, declaring("club", config.Workspace{}))
	ana := w.user("ana")
	w.managed("club").join(ana, "member")
	w.managed("club").join(w.user("bo"), "member")
	ana.do("GET", workspaces+"/club/members", "").has("members.#", "2")
	equal(t, w.reload(sellingToCustomers), nil)
	ana.do("GET", workspaces+"/club/members", "").has("members.#.email", `["ana@example.com"]`)
}

func TestDashboardOffersACustomerOnlyWhatTheyMayDo(t *testing.T) {
	t.Parallel()
	w := start(t, sellingToCustomers, serving(newMock(t, "t").as("up")))
	browser := newVisitor(t, w.url).withKey(w.user("ana").key)
	pages := browser.get("/").expect(200, "Your account").body() +
		browser.get("/w").expect(200, `href="/w/default"`).body() +
		browser.get("/w/default").expect(200).body()
	for _, offer := range []string{"New workspace", `href="/registry"`, "/members"} {
		if strings.Contains(pages, offer) {
			t.Errorf("a customer is offered %s", offer)
		}
	}
	browser.post("/w/default/tokens", "do", "issue", "name", "Mine").expect(200, "mwt_")
	browser.get("/functions/new").expect(403)
	browser.get("/account").expect(200, "Mine", "Up to 10", "of 5,000 tool calls")
}
