package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/fakeissuer"
)

// The paths of the management API that many tests use.
const (
	workspaces       = "/api/community/mcp/workspaces"
	defaultWorkspace = workspaces + "/default"
	registry         = "/api/community/mcp"
	functions        = "/api/community/functions"
	skills           = "/api/community/skills"
	licenses         = "/api/licenses"
)

// as calls the management API with an API key, a token or a JWT, and holds the reply to the API's description.
func (w *world) as(credential, method, path, body string) *response {
	w.t.Helper()
	header := []string{"Authorization", "Bearer " + credential}
	if strings.HasPrefix(credential, "ak_") {
		header = []string{"X-API-Key", credential}
	}
	reply := send(w.t, method, w.url+path, body, header...)
	w.checkAgainstOpenAPI(method, path, reply)
	return reply
}

// admin calls the management API with the admin key.
func (w *world) admin(method, path, body string) *response {
	w.t.Helper()
	return w.as(adminKey, method, path, body)
}

// grant gives a person a license with no plan and no end.
func (w *world) grant(email string) {
	w.t.Helper()
	w.license(fmt.Sprintf(`"email":%q`, email))
}

// license grants one with these JSON members.
func (w *world) license(members string) (path string) {
	w.t.Helper()
	granted := w.admin("POST", licenses, "{"+members+"}").expect(http.StatusCreated)
	return licenses + "/" + granted.text("id")
}

// jwt returns what the issuer gives a person who signs in for the resource at path.
func (w *world) jwt(email, path string) string {
	claims := fakeissuer.Claims{Email: email, Audience: []string{w.app.Settings.PublicURL + path}}
	return must(w.issuer.Mint(claims))
}

// signIn returns a person's client of /mcp, whether or not they have a license.
func (w *world) signIn(email string) *client { return w.client("/mcp", w.jwt(email, "/mcp")) }

// signInWith is signIn with a chosen sub.
func (w *world) signInWith(subject, email string) *client {
	claims := fakeissuer.Claims{Subject: subject, Email: email, Audience: []string{w.url + "/mcp"}}
	return w.client("/mcp", must(w.issuer.Mint(claims)))
}

// person grants a license, and returns its holder's client of /mcp.
func (w *world) person(email string) *client {
	w.t.Helper()
	w.grant(email)
	return w.signIn(email)
}

// agent returns a client with a new token of the default workspace.
func (w *world) agent() *client {
	w.t.Helper()
	return w.agentOf("default")
}

// agentOf returns a client with a new token, which the admin key made for nobody.
func (w *world) agentOf(slug string) *client {
	w.t.Helper()
	tokens := workspaces + "/" + slug + "/tokens"
	issued := w.admin("POST", tokens, `{"name":"agent"}`).expect(http.StatusCreated)
	agent := w.client("/ws/"+slug, issued.text("token"))
	agent.revoke = func() {
		w.admin("DELETE", tokens+"/"+issued.text("id"), "").expect(http.StatusOK)
	}
	return agent
}

// user is a person with an API key.
type user struct {
	w     *world
	email string
	key   string
}

// user returns NAME@example.com, with a license.
func (w *world) user(name string) *user {
	w.t.Helper()
	email := name + "@example.com"
	w.grant(email)
	return w.keyFor(email)
}

// keyFor makes an API key for a person, and grants them nothing.
func (w *world) keyFor(email string) *user {
	w.t.Helper()
	made := w.admin("POST", "/api/keys", fmt.Sprintf(`{"email":%q}`, email)).expect(http.StatusCreated)
	return &user{w: w, email: email, key: made.text("key")}
}

// do calls the management API with the user's key.
func (u *user) do(method, path, body string) *response {
	u.w.t.Helper()
	return u.w.as(u.key, method, path, body)
}

// publish registers a mock. more is further members of the request, each after a comma.
func (u *user) publish(slug string, up *mock, more string) (id string) {
	u.w.t.Helper()
	body := fmt.Sprintf(`{"name":"The %s server","slug":%q,"external_url":%q,"publish":true%s}`, slug, slug, up.url, more)
	return u.do("POST", registry, body).expect(http.StatusCreated).text("id")
}

// team is a workspace, with the user who acts in it: as a rule, its owner.
type team struct {
	*user
	id   string
	slug string
	// path is the workspace's place in the management API.
	path string
}

// team makes a workspace that the user owns.
func (u *user) team(name string) *team {
	u.w.t.Helper()
	made := u.do("POST", workspaces, fmt.Sprintf(`{"name":%q}`, name)).expect(http.StatusCreated)
	return &team{
		user: u,
		id:   made.text("id"),
		slug: made.text("slug"),
		path: workspaces + "/" + made.text("id"),
	}
}

// teamWith starts a world in which Ana owns the workspace "team", whose one server is "up".
func teamWith(t *testing.T, up *mock, options ...option) *team {
	t.Helper()
	w := start(t, append(options, allowLoopback, roomyPlan)...)
	tm := w.user("ana").team("Team")
	tm.link(tm.publish("up", up, ""), "")
	return tm
}

// in returns a workspace that the user did not make, as they reach it.
func (u *user) in(slug string) *team {
	return &team{user: u, slug: slug, path: workspaces + "/" + slug}
}

// managed returns a workspace as the admin key manages it.
func (w *world) managed(slug string) *team {
	administrator := &user{w: w, key: adminKey}
	return administrator.in(slug)
}

// installation is the default workspace, as the admin key manages it.
func (w *world) installation() *team { return w.managed("default") }

// link adds a server to the workspace. more is further members of the request, each after a comma.
func (tm *team) link(serverID, more string) (path string) {
	tm.w.t.Helper()
	servers := tm.path + "/servers"
	added := tm.do("POST", servers, fmt.Sprintf(`{"server_id":%q%s}`, serverID, more)).expect(http.StatusCreated)
	return servers + "/" + added.text("ws_server_id")
}

// agent returns a client with a new token of the user's.
func (tm *team) agent() *client {
	tm.w.t.Helper()
	issued := tm.do("POST", tm.path+"/tokens", `{"name":"agent"}`).expect(http.StatusCreated)
	return tm.w.client("/ws/"+tm.slug, issued.text("token"))
}

func (tm *team) invite(email, role string) *response {
	tm.w.t.Helper()
	return tm.do("POST", tm.path+"/members", fmt.Sprintf(`{"email":%q,"role":%q}`, email, role))
}

// join has a user invited and accept. It returns the path of the new member, and a client with their token.
func (tm *team) join(u *user, role string) (path string, _ *client) {
	tm.w.t.Helper()
	invited := tm.invite(u.email, role).expect(http.StatusCreated)
	joined := u.do("POST", "/api/invitations/"+invited.text("code")+"/accept", "").expect(http.StatusOK)
	path = tm.path + "/members/" + invited.text("id")
	return path, tm.w.client("/ws/"+tm.slug, joined.text("token"))
}
