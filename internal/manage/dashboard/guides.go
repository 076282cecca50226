package dashboard

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"html/template"
	"net/url"

	"github.com/tollgate-mcp/tollgate/internal/base/names"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// guide tells a person how to connect one client by signing in.
type guide struct {
	Client string
	// Before is the first step. It leads up to Command or Link, if the guide has one.
	Before  string
	Command string
	// Link opens the client, which then offers to add the server.
	Link template.URL
	// After is the last step.
	After string
}

// entryName is what a client is told to call the server. It is short, since clients add it to each tool's name.
func (v *visit) entryName() string {
	const longest = 16
	return cmp.Or(names.Slug(v.site.Settings.Brand.Name, longest), "tools")
}

// guidesFor takes a name that needs no quoting in a shell.
func guidesFor(name, mcpURL string) []guide {
	const inTerminal = "Run this in a terminal."
	return []guide{
		{
			Client: "Claude",
			Before: "In the app or on the web, open Customize, then Connectors, and choose Add custom connector.",
			After:  "Paste the URL above and add it. Then choose Connect, and sign in.",
		},
		{
			Client:  "Claude Code",
			Before:  inTerminal,
			Command: fmt.Sprintf("claude mcp add --transport http %[1]s %[2]q\nclaude mcp login %[1]s", name, mcpURL),
			After:   "Sign in when your browser opens.",
		},
		{
			Client: "Cursor",
			Before: "Open this link on the computer that has Cursor.",
			Link:   cursorLink(name, mcpURL),
			After:  "Confirm there, and sign in when it asks.",
		},
		{
			Client: "VS Code",
			Before: "Open this link on the computer that has VS Code.",
			Link:   vsCodeLink(name, mcpURL),
			After:  "Confirm there, and sign in when it asks.",
		},
		{
			Client:  "Codex",
			Before:  inTerminal,
			Command: fmt.Sprintf("codex mcp add %s --url %q", name, mcpURL),
			After:   "Sign in when your browser opens.",
		},
		{
			Client:  "Gemini CLI",
			Before:  inTerminal,
			Command: fmt.Sprintf("gemini mcp add --scope user --transport http %s %q", name, mcpURL),
			After:   "Then type /mcp auth " + name + " in its chat.",
		},
		{
			Client:  "Other",
			Before:  "Add the URL above as a remote MCP server. If your client can only start commands, give it this one.",
			Command: fmt.Sprintf("npx mcp-remote %q", mcpURL),
			After:   "Sign in when your browser opens.",
		},
	}
}

// cursorLink carries the server's entry of mcp.json in base64.
func cursorLink(name, mcpURL string) template.URL {
	entry := wire.Fields(wire.Field("url", wire.String(mcpURL)))
	query := url.Values{"name": {name}, "config": {base64.StdEncoding.EncodeToString(entry)}}
	return template.URL("cursor://anysphere.cursor-deeplink/mcp/install?" + query.Encode())
}

// vsCodeLink has the server's entry, with its name, as the whole query.
func vsCodeLink(name, mcpURL string) template.URL {
	entry := wire.Fields(
		wire.Field("name", wire.String(name)),
		wire.Field("type", wire.String("http")),
		wire.Field("url", wire.String(mcpURL)),
	)
	return template.URL("vscode:mcp/install?" + url.QueryEscape(string(entry)))
}
