package dashboard

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

type tokensPage struct {
	inWorkspace
	Tokens listing[api.Token]
	Issued *issuedToken
}

func (s *site) mountTokens() {
	page[tokensPage]{path: workspacePath + "/tokens", template: "tokens", load: func(v *visit, p *tokensPage) {
		p.open(v)
		tokens := get[api.TokenList](v, v.workspaceAPI("tokens")).Tokens
		slices.Reverse(tokens)
		p.Tokens = pageIn(v, tokens)
	}, actions: map[string]func(*visit, *tokensPage){
		"issue": func(v *visit, p *tokensPage) {
			wanted := api.NewToken{Name: v.text("name"), ExpiresIn: *cmp.Or(v.number("expires_in"), new(int64)), ManageTokens: *v.checked("manage_tokens"), RulesChange: v.rules()}
			p.Issued = showIssued(post[api.IssuedToken](v, v.workspaceAPI("tokens"), wanted))
		},
		"revoke": func(v *visit, _ *tokensPage) {
			remove(v, v.workspaceAPI("tokens", v.subject()))
			v.done("The token is revoked.")
		},
	}}.mount(s)
}

// issuedToken is a new token, written out for the usual clients.
type issuedToken struct {
	api.IssuedToken
	Snippets []snippet
}

type snippet struct{ Client, Where, Text string }

// showIssued needs no quoting of its own: a slug, a token and public_url hold nothing that a shell or TOML would read.
func showIssued(token api.IssuedToken) *issuedToken {
	shown := &issuedToken{IssuedToken: token}
	for name, server := range token.MCPJSON.Servers {
		settings := func(section string, members ...wire.Member) string {
			return indented(json.RawMessage(wire.Fields(wire.Field(section, wire.Fields(wire.Field(name, wire.Fields(members...)))))))
		}
		url, bearer := wire.String(server.URL), server.Headers["Authorization"]
		headers := wire.Field("headers", wire.Fields(wire.Field("Authorization", wire.String(bearer))))
		shown.Snippets = []snippet{
			{"mcp_json", "Cursor, and most other clients", settings("mcpServers", wire.Field("url", url), headers)},
			{"Claude Code", "Run it in a terminal", fmt.Sprintf(`claude mcp add --transport http %s %q --header "Authorization: %s"`, name, server.URL, bearer)},
			{"Claude Desktop", "claude_desktop_config.json, with tollgate installed", settings("mcpServers",
				wire.Field("command", wire.String("tollgate")), wire.Field("args", wire.Strings([]string{"connect", server.URL})),
				wire.Field("env", wire.Fields(wire.Field("TOLLGATE_TOKEN", wire.String(token.Token)))))},
			{"VS Code", ".vscode/mcp.json", settings("servers", wire.Field("type", wire.String("http")), wire.Field("url", url), headers)},
			{"Windsurf", "mcp_config.json", settings("mcpServers", wire.Field("serverUrl", url), headers)},
			{"Codex", "~/.codex/config.toml", fmt.Sprintf("[mcp_servers.%s]\nurl = %q\nhttp_headers = { Authorization = %q }", name, server.URL, bearer)},
		}
	}
	return shown
}
