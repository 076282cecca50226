package dashboard

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// issuedToken is a new token, written out for the usual clients.
type issuedToken struct {
	api.IssuedToken
	Snippets []snippet
}

// snippet is text to paste into one client, and says where it goes.
type snippet struct {
	Client, Where, Text string
	// isBridged is set if it runs "tollgate connect".
	isBridged bool
}

func showIssued(token api.IssuedToken) *issuedToken {
	shown := &issuedToken{IssuedToken: token}
	// There is one server, named for the workspace, unless the token was refused.
	for name, server := range token.MCPJSON.Servers {
		shown.Snippets = snippetsFor(name, server, token.Token)
	}
	return shown
}

// showIssuedToCustomer names the product, and leaves out the bridge, since a customer has no tollgate command.
func showIssuedToCustomer(token api.IssuedToken, product, mcpURL string) *issuedToken {
	shown := &issuedToken{IssuedToken: token}
	for _, server := range token.MCPJSON.Servers {
		server.URL = mcpURL
		all := snippetsFor(product, server, token.Token)
		shown.Snippets = slices.DeleteFunc(all, func(s snippet) bool { return s.isBridged })
		shown.Snippets[0].Client = "Most clients"
	}
	return shown
}

// snippetsFor needs no quoting of its own: a slug, a token and public_url hold nothing that a shell or TOML would read.
func snippetsFor(name string, server api.ClientServer, token string) []snippet {
	settings := func(section string, members ...wire.Member) string {
		servers := wire.Fields(wire.Field(name, wire.Fields(members...)))
		return indented(json.RawMessage(wire.Fields(wire.Field(section, servers))))
	}
	transport := wire.Field("type", wire.String(server.Type))
	url := wire.String(server.URL)
	bearer := server.Headers["Authorization"]
	headers := wire.Field("headers", wire.Fields(wire.Field("Authorization", wire.String(bearer))))
	const (
		claudeCode = `claude mcp add --transport http %s %q --header "Authorization: %s"`
		codex      = "[mcp_servers.%s]\nurl = %q\nhttp_headers = { Authorization = %q }"
	)
	return []snippet{
		{
			Client: "mcp_json",
			Where:  "Claude Code, Cursor, Gemini CLI, the MCP Inspector and most other clients",
			Text:   settings("mcpServers", transport, wire.Field("url", url), headers),
		},
		{
			Client: "Claude Code",
			Where:  "Run it in a terminal",
			Text:   fmt.Sprintf(claudeCode, name, server.URL, bearer),
		},
		{
			Client:    "Claude Desktop",
			Where:     "claude_desktop_config.json, with tollgate installed",
			isBridged: true,
			Text: settings("mcpServers",
				wire.Field("command", wire.String("tollgate")),
				wire.Field("args", wire.Strings([]string{"connect", server.URL})),
				wire.Field("env", wire.Fields(wire.Field("TOLLGATE_TOKEN", wire.String(token)))),
			),
		},
		{
			Client: "VS Code",
			Where:  ".vscode/mcp.json",
			Text:   settings("servers", transport, wire.Field("url", url), headers),
		},
		{
			Client: "Windsurf",
			Where:  "mcp_config.json",
			Text:   settings("mcpServers", wire.Field("serverUrl", url), headers),
		},
		{
			Client: "Codex",
			Where:  "~/.codex/config.toml",
			Text:   fmt.Sprintf(codex, name, server.URL, bearer),
		},
	}
}
