package e2e

import (
	"testing"

	"github.com/tollgate-mcp/tollgate/config"
)

func TestRefusedTokenFindsNoSignInAndIsToldWhy(t *testing.T) {
	t.Parallel()
	w := start(t, declaring("other", config.Workspace{}))
	revoked := w.admin("POST", workspaces+"/default/tokens", `{"name":"old"}`).expect(201)
	w.admin("DELETE", workspaces+"/default/tokens/"+revoked.text("id"), "").expect(200)
	for token, why := range map[string]string{
		revoked.text("token"):     "The token was revoked",
		"mwt_unknown":             "The token is not known",
		w.agentOf("other").bearer: "The token opens only " + w.url + "/ws/other",
	} {
		challenge := w.client("/mcp", token).ping().expect(401).header.Get("WWW-Authenticate")
		startsWith(t, challenge, `Bearer realm="tollgate", error="invalid_token"`)

		// These are the requests with which the TypeScript SDK goes on.
		asSDK := []string{"Authorization", "Bearer " + token, "MCP-Protocol-Version", "2025-11-25"}
		for _, path := range []string{metadataPath + "/mcp", metadataPath} {
			equal(t, send(t, "GET", w.url+path, "", asSDK...).expect(404).header.Get("Cache-Control"), "no-store")
		}
		send(t, "POST", w.url+"/register", "{}", asSDK[:2]...).expect(401, why)
		lacks(t, w.log.String(), token)
	}
	send(t, "GET", w.url+metadataPath, "", "Authorization", "Bearer a.b.c", "MCP-Protocol-Version", "2025-11-25").expect(200)
}

func TestSpentAllowanceIsAResultOnlyForASignInWithExplainInChat(t *testing.T) {
	t.Parallel()
	const why = "allowance of 0 tool calls is used up"
	for _, explain := range []bool{false, true} {
		up := newMock(t, "t")
		w := start(t, serving(up.as("up")), sellingToCustomers, func(c *config.Config) { c.License.ExplainInChat = explain })
		ana := w.user("ana")
		token := ana.do("POST", workspaces+"/default/tokens", `{"name":"mine"}`).expect(201).text("token")
		w.admin("PATCH", licenses+"/"+ana.email, `{"monthly_calls":0}`).expect(200)

		w.client("/mcp", token).call("up__t").expect(429, why)
		w.signIn(ana.email).at(w.url+"/mcp/tools/up__t").post("").expect(429, why)
		for _, revision := range []string{"2025-11-25", modern} {
			reply := w.signIn(ana.email).speaking(revision, "{}").call("up__t")
			if explain {
				reply.expect(200, why).has("result.isError", "true")
			} else {
				reply.expect(429, why)
			}
		}
		equal(t, len(up.received("tools/call")), 0)
	}
}
