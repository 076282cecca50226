package e2e

import (
	"regexp"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
)

func (tm *team) visit() *visitor { return newVisitor(tm.w.t, tm.w.url).withKey(tm.key) }

func TestAddByURLKeepsItsBearerToItselfAndLeavesNothingIfItFails(t *testing.T) {
	t.Parallel()
	up, other := newMock(t, "t"), newMock(t, "t")
	tm := start(t, allowLoopback, roomyPlan).user("ana").team("Team")
	v := tm.visit()
	page := v.post("/w/team", "do", "add-url", "name", "Up", "url", up.url, "auth", "bearer", "bearer", strings.Repeat("secret", 6000)).expect(400, up.url)
	lacks(t, page.body(), "secretsecret")
	tm.do("GET", registry, "").has("total", "0")

	tm.link(tm.publish("other", other, ""), `,"inject_secrets":["UP_TOKEN"]`)
	tm.do("POST", tm.path+"/secrets", `{"key":"SERVER_TOKEN","value":"kept"}`).expect(201)
	for _, name := range []string{"Up", "日本語", "Поиск"} {
		v.post("/w/team", "do", "add-url", "name", name, "url", up.url, "auth", "bearer", "bearer", "its own").expect(200)
	}
	agent := tm.agent()
	matches(t, agent.tools(), `^other__t up__t server__t server-\w{4}__t$`)
	agent.call("up__t")
	agent.call("other__t")
	equal(t, secretsSent(up)+secretsSent(other), "map[Authorization:[Bearer its own]]map[]")
	tm.do("GET", tm.path+"/secrets", "").has("secrets.#", "4")

	second := tm.team("Second")
	v.post("/w/second", "do", "add-url", "name", "Up", "url", up.url).expect(200)
	equal(t, second.agent().tools(), "up__t")
}

func TestInvitingAgainKeepsAMembersRules(t *testing.T) {
	t.Parallel()
	tm := start(t).user("ana").team("Team")
	id := tm.do("POST", tm.path+"/members", `{"email":"bo@example.com","role":"admin","deny":["up__*"]}`).expect(201).text("id")
	tm.visit().post("/w/team/members", "do", "new-link", "subject", id).expect(200, "/join/")
	tm.do("GET", tm.path+"/members", "").has("members.1.[role,deny]", `["admin",["up__*"]]`)
	tm.visit().post("/w/team/members", "do", "invite", "email", "bo@example.com", "role", "member", "deny", "").expect(200, "/join/")
	tm.do("GET", tm.path+"/members", "").has("members.1.[role,deny]", `["member",["up__*"]]`)
}

func TestToolThatChangedUnderItsFormIsNotRunWithLess(t *testing.T) {
	t.Parallel()
	up := newMock(t).offer(`{"name":"t","inputSchema":{"properties":{"dry_run":{"type":"boolean"},"a":{"type":"string"}}}}`)
	tm := teamWith(t, up)
	v := tm.visit()
	v.post("/w/team/tools/up__t", "do", "run", "argument.a", "hello", "argument.rehearse", "true").expect(409, "has changed", "hello")
	equal(t, len(up.received("tools/call")), 0)
	tm.do("PATCH", tm.path+"/servers/up", `{"enabled":false}`).expect(200)
	v.post("/w/team/tools/up__t", "do", "run", "argument.a", "a long text").expect(404, "Unknown tool", "a long text")
}

func TestSavingUnchangedChangesNothing(t *testing.T) {
	t.Parallel()
	tm := teamWith(t, newMock(t, "t"))
	function := tm.function("fn", "export default () =>\r\n1", "")
	tm.skill("skill", `"steps":[{"id":"a","tool":"up__t","if":"${input.n > 1 && input.n < 5}","arguments":{"path":"C:\\u003c"}}]`)
	tm.w.license(`"email":"bo@example.com","workspaces":[],"expires_at":4102444801,"plan":"gold"`)
	b := tm.w.browse().signInWithKey(tm.key)
	revisions := func() string { return tm.do("GET", tm.path, "").text("servers.#.revision") }
	before := revisions()
	b.open("/functions/" + function).follow("Save and deploy").shows("is live").open("/skills/skill")
	matches(t, b.value("Steps"), regexp.QuoteMeta(`input.n > 1 && input.n < 5`)+".*"+regexp.QuoteMeta(`C:\\u003c`))
	b.follow("Save").shows("saved").open("/registry/ana/up").follow("Save").shows("saved")
	equal(t, revisions(), before)
	tm.do("GET", "/api/audit", "").has("entries.0.action", `"server.update"`)

	b.signInWithKey(adminKey).open("/licenses/bo@example.com").follow("Save").shows("saved")
	tm.w.admin("GET", licenses+"/bo@example.com", "").has("[workspaces,expires_at,plan]", `[[],4102444801,"gold"]`)
	b.fill("Only these workspaces", "").follow("Save")
	tm.w.admin("GET", licenses+"/bo@example.com", "").has("workspaces", "null")
}

func TestLicensedPersonWithAKeyFollowsAConnectLinkInTheBrowser(t *testing.T) {
	t.Parallel()
	w := start(t, serving(newDrive(t).declared()))
	link := linkIn(t, w.person("ana@example.com").call("drive__connect").said())
	b := w.browse().open(link).fill("API key", w.keyFor("ana@example.com").key).press("Sign in with a key")
	eventually(t, "the server's issuer is reached", func() bool {
		at, _ := chromedp.Run(b.bounded(), chromedp.Location()) // It fails between pages.
		return strings.Contains(at, "/interaction/")
	})
}

func TestLicenseServerHasADashboardOfItsOwn(t *testing.T) {
	t.Parallel()
	w := start(t)
	ana := w.user("ana")
	w.licensesOnly = true
	w.settings.License.Secret = []string{masterKey}
	w.restart()
	newVisitor(t, w.url).withKey(ana.key).get("/").expect(200, "My license")
	admin := newVisitor(t, w.url).withKey(adminKey)
	admin.get("/").expect(200, "Active licenses")
	lacks(t, admin.get("/licenses").expect(200, "1 license").body(), "Registry")
	admin.get("/audit").expect(200, "license.grant")
}
