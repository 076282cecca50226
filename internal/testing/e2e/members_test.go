package e2e

import (
	"testing"
)

func TestInvitationIsForOnePersonOnceAndExpires(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		w := start(t, database)
		tm := w.user("ana").team("Team")
		bo := w.user("bo")
		accept := func(u *user, invited *response) *response {
			return u.do("POST", "/api/invitations/"+invited.text("code")+"/accept", "")
		}
		tm.invite("bo", "member").expect(400, "email")
		tm.invite(bo.email, "boss").expect(400, "role")
		expired := tm.invite("BO@example.com", "member").expect(201).has("status", `"invited"`)
		w.clock.Advance(w.settings.Limits.InvitationLifetime)
		accept(bo, expired).expect(410)
		w.client("/ws/team", w.jwt(bo.email, "/ws/team")).ping().expect(403)
		invited := tm.invite(bo.email, "member").expect(201)
		accept(bo, expired).expect(404)
		accept(w.user("eve"), invited).expect(403)
		bo.do("GET", tm.path, "").expect(404)
		w.client("/ws/team", accept(bo, invited).expect(200).has("role", `"member"`).text("token")).ping().expect(200)
		accept(bo, invited).expect(404)
		tm.invite(bo.email, "admin").expect(409)
		bo.do("GET", tm.path+"/members", "").has("members.#.[email,role,status]", `[["ana@example.com","owner","active"],["bo@example.com","member","active"]]`)
	})
}

func TestInvitedPersonCanJustSignIn(t *testing.T) {
	t.Parallel()
	w := start(t)
	tm := w.user("ana").team("Team")
	tm.invite("bo@example.com", "member").expect(201)
	signedIn := func() *response { return w.client("/ws/team", w.jwt("bo@example.com", "/ws/team")).ping() }
	signedIn().fails(403, -32000, "no license")
	w.grant("bo@example.com")
	signedIn().expect(200)
	w.clock.Advance(2 * w.settings.Limits.InvitationLifetime)
	signedIn().expect(200)
}

func TestRemovalEndsAllOfAMembersAccessForGood(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		w := start(t, database)
		tm := w.user("ana").team("Team")
		bo := w.user("bo")
		member, agent := tm.join(bo, "member")
		minted := w.client("/ws/team", w.as(agent.bearer, "POST", "/workspaces/team/tokens", "").expect(201).text("auth_token"))
		signedIn := w.client("/ws/team", w.jwt(bo.email, "/ws/team"))
		owners := tm.agent()
		stream := signedIn.listen()
		bo.do("GET", tm.path+"/tokens", "").has("tokens.#.email", `["bo@example.com","bo@example.com"]`)
		bo.do("DELETE", tm.path+"/tokens/"+tm.do("GET", tm.path+"/tokens", "").text("tokens.2.id"), "").expect(404)
		bo.do("POST", tm.path+"/tokens", `{"name":"a","manage_tokens":true}`).expect(403)

		tm.do("DELETE", member, "").expect(200)
		signedIn.ping().expect(403)
		equal(t, stream.body(), "")
		bo.do("GET", tm.path, "").expect(404)
		tm.join(bo, "member")
		agent.ping().expect(401)
		minted.ping().expect(401)
		owners.ping().expect(200)
	})
}

func TestNobodyGivesOrTakesARoleAboveTheirOwn(t *testing.T) {
	t.Parallel()
	w := start(t)
	tm := w.user("ana").team("Team")
	admin := w.user("admin")
	second := w.user("second")
	self, _ := tm.join(admin, "admin")
	owner, _ := tm.join(second, "owner")
	admin.do("POST", tm.path+"/members", `{"email":"x@example.com","role":"owner"}`).expect(403)
	admin.do("POST", tm.path+"/members", `{"email":"x@example.com"}`).expect(201).has("role", `"member"`)
	admin.do("PATCH", self, `{"role":"owner"}`).expect(403)
	admin.do("PATCH", owner, `{"role":"member"}`).expect(403)
	admin.do("DELETE", owner, "").expect(403)
	admin.do("DELETE", tm.path, "").expect(403)
	second.do("DELETE", tm.path+"/members/ana@example.com", "").expect(409)

	manager := admin.do("POST", "/registry/register", `{"id":"team"}`).expect(200).text("auth_token")
	w.as(manager, "GET", "/workspaces/team/tokens", "").has("count", "3")
	second.do("PATCH", self, `{"role":"member"}`).expect(200)
	w.as(manager, "GET", "/workspaces/team/tokens", "").has("count", "1")
	admin.do("DELETE", self, "").expect(200)
}
