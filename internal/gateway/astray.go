package gateway

import (
	"net/http"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// IsAstray reports whether a request is that of an MCP client which was given a URL that people mistake for a
// workspace's: the bare origin, the usual path of HTTP+SSE, or a workspace's page in the dashboard.
func IsAstray(r *http.Request) bool {
	path := r.URL.Path
	if path == "/" || strings.HasPrefix(path, "/w/") {
		return speaksMCP(r)
	}
	return path == "/sse"
}

// speaksMCP looks for what no browser sends when it opens a page or posts a form.
func speaksMCP(r *http.Request) bool {
	sendsJSON := r.ContentLength != 0 && strings.HasPrefix(r.Header.Get("Content-Type"), wire.MediaJSON)
	takesEvents := strings.Contains(r.Header.Get("Accept"), wire.MediaEvents)
	return sendsJSON || takesEvents || r.Header.Get(wire.HeaderVersion) != ""
}

// ServeAstray tells such a client the right URL, and returns the status that it sent.
// A redirect would not do: clients lose their token on it, and ask the issuer for the wrong resource.
func (g *Gateway) ServeAstray(w http.ResponseWriter, r *http.Request) (status int) {
	transport := ""
	if r.URL.Path == "/sse" {
		transport = "/sse"
	}
	// After a 404, Claude Code shows words of its own, and other clients go on to try HTTP+SSE, which shows no body.
	kind := fault.NotFound
	if r.Method == http.MethodPost {
		kind = fault.Invalid
	}
	x := g.newExchange(w, r, auth.Resource{Path: r.URL.Path}, wire.MediaJSON)
	defer x.reply.close()
	// The path is also named by itself, because Claude Code garbles a URL that starts with the one that it was given.
	x.refuse(nil, fault.New(kind, "This URL is not an MCP endpoint. "+
		"Its path must be /mcp%[2]s, as in %[1]s/mcp%[2]s, or /ws/SLUG%[2]s for another workspace",
		g.Door.Gate.Auth.PublicURL, transport))
	return x.reply.status
}
