package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/config"
)

// access is a route with the statuses that nobody, a stranger, a member, a token and the owner get from it.
type access struct {
	route, body string
	statuses    [5]int
}

var (
	public      = [5]int{200, 200, 200, 200, 200}
	adminsOnly  = [5]int{401, 403, 403, 401, 403}
	anyAccount  = func(ok int) [5]int { return [5]int{401, ok, ok, 401, ok} }
	anyMember   = func(ok int) [5]int { return [5]int{401, 404, ok, 401, ok} }
	managers    = func(ok int) [5]int { return [5]int{401, 404, 403, 401, ok} }
	authorOnly  = [5]int{401, 404, 404, 401, 200}
	inWorkspace = [5]int{401, 403, 200, 200, 200}
)

// In each row the owner comes last, and the rows that destroy something come after those that need it.
var accessTable = []access{
	{"GET /healthz", "", public},
	{"HEAD /healthz", "", public},
	{"GET /readyz", "", public},
	{"HEAD /readyz", "", public},
	{"GET /.well-known/oauth-protected-resource", "", public},
	{"GET /.well-known/oauth-protected-resource/*", "", public},
	{"GET /.well-known/jwks.json", "", public},
	{"POST /register", "", [5]int{404, 404, 404, 401, 404}},
	{"GET /login", "", public},
	{"POST /login", "", [5]int{400, 400, 400, 400, 400}},
	{"GET /login/start", "", [5]int{303, 303, 303, 303, 303}},
	{"GET /login/callback", "", [5]int{400, 400, 400, 400, 400}},
	{"GET /static/:name", "", public},
	{"GET /brand/colors.css", "", public},
	{"GET /brand/plans.css", "", public},
	{"GET /pricing", "", [5]int{404, 404, 404, 404, 404}}, // Nothing is on sale here.
	{"GET /metrics", "", adminsOnly},
	{"GET /api/openapi.json", "", public},
	{"GET /api/v1/cli/client", "", [5]int{200, 200, 200, 401, 200}},
	{"GET /admin/workspaces/:id/test-token", "", [5]int{200, 200, 200, 401, 200}},
	{"POST /api/v1/cli/validate", "", anyAccount(200)},
	{"POST /api/keys", "", anyAccount(201)},
	{"GET /api/keys", "", anyAccount(200)},
	{"DELETE /api/keys/:id", "", authorOnly},
	{"GET /api/usage", "", anyAccount(200)},
	{"GET /api/me/license", "", anyAccount(200)},
	{"GET /api/me/usage", "", anyAccount(200)},
	{"GET /api/me/license", "", anyAccount(200)},
	{"GET /api/me/export", "", anyAccount(200)},
	{"POST /api/erasures", `{"email":"x@example.com"}`, adminsOnly},
	{"GET /api/me/keys", "", anyAccount(200)},
	{"DELETE /api/me/keys/:id", "", authorOnly},
	{"GET /api/tokens", "", anyAccount(200)},
	{"DELETE /api/tokens/:id", "", authorOnly},
	// These four need the built-in issuer, whose own tests say who may use them.
	{"GET /api/connected-clients", "", anyAccount(409)},
	{"DELETE /api/connected-clients/:id", "", anyAccount(409)},
	{"POST /api/sign-out", "", anyAccount(409)},
	{"POST /api/signing-keys/rotate", "", anyAccount(409)},
	{"GET /api/audit", "", anyAccount(200)},
	{"POST /api/licenses", `{"email":"x@example.com"}`, adminsOnly},
	{"GET /api/licenses", "", adminsOnly},
	{"GET /api/licenses/:id", "", adminsOnly},
	{"PATCH /api/licenses/:id", "", adminsOnly},
	{"DELETE /api/licenses/:id", "", adminsOnly},
	{"POST /api/licenses/:id/unbind", "", adminsOnly},
	{"GET /api/overview", "", adminsOnly},
	{"GET /api/licenses/:id/history", "", adminsOnly},
	{"GET /api/licenses/:id/seats", "", adminsOnly},
	{"DELETE /api/licenses/:id/seats/:seatId", "", adminsOnly},
	{"GET /api/licenses/refusals", "", adminsOnly},
	{"POST /api/licenses/import", "x@example.com", adminsOnly},
	{"GET /api/licenses/export", "", adminsOnly},
	{"POST /api/license-keys", `{"plan":"pro"}`, adminsOnly},
	{"GET /api/license-keys", "", adminsOnly},
	{"DELETE /api/license-keys/:id", "", adminsOnly},
	{"POST /api/license-keys/redeem", `{"key":"none"}`, anyAccount(404)},
	{"GET /api/deliveries", "", adminsOnly},
	{"POST /api/deliveries/:id/resend", "", adminsOnly},
	// These need a Stripe account, and the tests of package billing say who may use them.
	{"GET /api/billing", "", anyAccount(409)},
	{"POST /api/billing/checkout", `{"price":"p"}`, anyAccount(409)},
	{"POST /api/billing/portal", "", anyAccount(409)},
	{"POST /api/billing/seats", `{"email":"x@example.com"}`, anyAccount(409)},
	{"GET /api/billing/seats", "", anyAccount(409)},
	{"DELETE /api/billing/seats", "", anyAccount(409)},
	{"DELETE /api/billing/seats/:email", "", anyAccount(409)},
	{"GET /api/billing/purchases", "", anyAccount(409)},
	{"POST /api/billing/purchases/:id/move", `{"email":"x@example.com"}`, anyAccount(409)},
	{"POST /api/billing/sync", "", anyAccount(409)},
	{"POST /v1/check", `{"email":"owner@example.com"}`, [5]int{401, 401, 401, 401, 401}},

	{"POST /api/community/mcp", `{"name":"New","external_url":"https://a.example"}`, anyAccount(201)},
	{"GET /api/community/mcp", "", anyAccount(200)},
	{"GET /api/community/mcp/:user/:slug", "", [5]int{404, 404, 404, 401, 200}},
	{"PATCH /api/community/mcp/:id", "", authorOnly},
	{"POST /api/community/mcp/:id/publish", "", authorOnly},

	{"POST /api/community/functions", `{"name":"Other","url":"https://a.example"}`, anyAccount(201)},
	{"GET /api/community/functions", "", anyAccount(200)},
	{"GET /api/community/functions/:id", "", authorOnly},
	{"PATCH /api/community/functions/:id", "", authorOnly},
	{"POST /api/community/functions/:id/deploy", "", authorOnly},
	{"POST /api/community/functions/:id/run", "", authorOnly},
	{"GET /api/community/functions/:id/logs", "", authorOnly},
	{"DELETE /api/community/functions/:id", "", authorOnly},
	{"POST /api/community/skills", `{"name":"Another","steps":[{"id":"a","tool":"up__t"}]}`, anyAccount(201)},
	{"GET /api/community/skills", "", anyAccount(200)},
	{"GET /api/community/skills/:id", "", authorOnly},
	{"PATCH /api/community/skills/:id", "", authorOnly},
	{"GET /api/community/skills/:id/runs", "", authorOnly},
	{"POST W/:id/servers/:wsServerId/triggers", `{"type":"webhook"}`, managers(201)},
	{"GET W/:id/servers/:wsServerId/triggers", "", managers(200)},
	{"POST /hooks/:id", "", [5]int{401, 401, 401, 401, 401}},
	{"DELETE W/:id/servers/:wsServerId/triggers/:triggerId", "", managers(200)},
	{"DELETE /api/community/skills/:id", "", authorOnly},
	{"POST W/:id/tools/:name", "", anyMember(200)},

	{"POST W", `{"name":"Another"}`, anyAccount(201)},
	{"POST /workspaces", `{"name":"Another"}`, anyAccount(201)},
	{"GET W", "", anyAccount(200)},
	{"GET W/:id", "", anyMember(200)},
	{"PATCH W/:id", "", managers(200)},
	{"GET W/:id/tools", "", anyMember(200)},
	{"GET W/:id/analytics", "", managers(200)},
	{"GET W/:id/calls", "", anyMember(200)},
	{"POST W/:id/servers", `{"server_id":"@owner/new"}`, managers(404)},
	{"PATCH W/:id/servers/:wsServerId", "", managers(200)},
	{"POST W/:id/servers/:wsServerId/test", "", managers(200)},
	{"POST W/:id/servers/:wsServerId/approve", "", managers(200)},
	{"GET W/:id/servers/:wsServerId/changes", "", managers(200)},
	{"POST W/:id/servers/:wsServerId/connect", "", anyMember(200)},
	{"GET /api/connections", "", anyAccount(200)},
	{"DELETE /api/connections/:id", "", anyAccount(404)},
	{"POST W/:id/secrets", `{"key":"KEY","value":"v"}`, managers(201)},
	{"GET W/:id/secrets", "", managers(200)},
	{"DELETE W/:id/secrets/:secretId", "", managers(200)},
	{"POST W/:id/members", `{"email":"guest@example.com"}`, managers(201)},
	{"GET W/:id/members", "", anyMember(200)},
	{"PATCH W/:id/members/:memberId", `{"role":"admin"}`, managers(200)},
	{"POST /api/invitations/:code/accept", "", [5]int{401, 403, 403, 401, 403}},
	{"DELETE W/:id/members/:memberId", "", managers(200)},
	{"POST W/:id/tokens", `{"name":"t"}`, anyMember(201)},
	{"GET W/:id/tokens", "", anyMember(200)},
	{"POST /registry/register", `{"id":"team"}`, managers(200)},
	{"GET /workspaces/:id/tokens", "", [5]int{401, 404, 200, 200, 200}},
	{"POST /workspaces/:id/tokens", "", [5]int{401, 404, 201, 201, 201}},
	{"DELETE /workspaces/:id/tokens/:tokenId", "", [5]int{401, 404, 404, 404, 200}},
	{"DELETE W/:id/tokens/:tokenId", "", authorOnly},
}

var lastRows = []access{
	{"DELETE W/:id/servers/:wsServerId", "", managers(200)},
	{"DELETE /api/community/mcp/:id", "", authorOnly},
	{"DELETE W/:id", "", managers(200)},
}

func gatewayRows() (rows []access) {
	const ping = `{"jsonrpc":"2.0","id":1,"method":"ping"}`
	for base, statuses := range map[string][5]int{"/mcp": {401, 200, 200, 401, 200}, "/ws/:slug": inWorkspace, "/api/gateway/ws/:slug": inWorkspace} {
		rows = append(rows, access{"ANY " + base, ping, statuses}, access{"ANY " + base + "/sse", ping, statuses}, access{"POST " + base + "/tools/:name", "", statuses})
		for _, vendor := range []string{"openai", "gemini", "anthropic"} {
			rows = append(rows, access{"GET " + base + "/" + vendor + "-tools", "", statuses})
		}
	}
	return rows
}

func TestEveryRouteAdmitsOnlyWhomItShould(t *testing.T) {
	t.Parallel()
	up := newMock(t, "t")
	w := start(t, allowLoopback, serving(up.as("up")), func(c *config.Config) {
		c.Dev.TestTokens = true
		c.License.Secret = []string{masterKey}
	})
	owner, member, stranger := w.user("owner"), w.user("member"), w.user("stranger")
	tm := owner.team("Team")
	server := owner.publish("up", up, "")
	tm.link(server, "")
	tm.link(owner.publish("own", up, `,"auth_type":"oauth"`), "")
	tm.join(member, "member")
	token := tm.agent().bearer
	skill := tm.skill("skill", `"steps":[{"id":"a","tool":"up__t"}]`)
	hook := tm.do("POST", tm.path+"/servers/skill/triggers", `{"type":"webhook"}`).text("id")
	fill := strings.NewReplacer(
		"/static/:name", "/static/app.css",
		"/api/me/keys/:id", "/api/me/keys/"+owner.do("POST", "/api/keys", "").text("id"),
		"/api/tokens/:id", "/api/tokens/"+tm.do("POST", tm.path+"/tokens", `{"name":"own"}`).text("id"),
		functions+"/:id", functions+"/"+tm.function("fn", "export default () => 1", ""), skills+"/:id", skills+"/"+skill, "/hooks/:id", "/hooks/"+hook,
		":wsServerId/triggers", "skill/triggers", ":wsServerId/connect", "own/connect", ":triggerId", hook,
		licenses+"/:id", licenses+"/"+owner.email, "/api/keys/:id", "/api/keys/"+owner.do("POST", "/api/keys", "").text("id"), registry+"/:id", registry+"/"+server, ":user/:slug", "owner/up",
		":tokenId", tm.do("POST", tm.path+"/tokens", `{"name":"spare"}`).text("id"), ":code", tm.invite("other@example.com", "member").text("code"),
		":id", tm.id, ":slug", "team", ":wsServerId", "up", ":secretId", "KEY", ":memberId", "guest@example.com", ":name", "up__t", "*", "mcp")

	covered := map[string]bool{}
	for _, row := range slices.Concat(accessTable, gatewayRows(), lastRows) {
		method, pattern, _ := strings.Cut(strings.Replace(row.route, " W", " "+workspaces, 1), " ")
		covered[method+" "+pattern] = true
		audience := "/api"
		if strings.HasPrefix(pattern, "/mcp") {
			audience = "/mcp"
		} else if strings.Contains(pattern, "/ws/") {
			audience = "/ws/team"
		}
		var got [5]int
		for i, bearer := range []string{"", w.jwt(stranger.email, audience), w.jwt(member.email, audience), token, w.jwt(owner.email, audience)} {
			got[i] = send(t, strings.Replace(method, "ANY", "POST", 1), w.url+fill.Replace(pattern), row.body, "Authorization", "Bearer "+bearer).status
		}
		if got != row.statuses {
			t.Errorf("%s: nobody, a stranger, a member, a token and the owner got %v, want %v", row.route, got, row.statuses)
		}
	}
	for _, route := range w.app.Routes() {
		if name := fmt.Sprint(route.Method, " ", route.Path); !covered[name] && !covered["ANY "+route.Path] {
			// The dashboard's pages take a session, and no bearer.
			if to := send(t, route.Method, w.url+route.Path, "", "X-API-Key", adminKey).header.Get("Location"); !strings.HasPrefix(to, "/login") {
				t.Errorf("%s is missing from the table", name)
			}
		}
	}
}
