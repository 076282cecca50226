package auth

import (
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
)

// Resource is an OAuth protected resource, named by its path under the public URL.
type Resource struct {
	// Path is the one that the client used.
	Path string
	// Endpoint is the path that Path is an alias of, or Path itself.
	Endpoint string
	// Workspace is the slug of the workspace that is served there, or empty for the management API.
	Workspace string
}

// API is the management API's resource.
var API = Resource{Path: "/api", Endpoint: "/api"}

// WorkspaceResource returns the resource at a workspace's own URL.
func WorkspaceResource(slug string) Resource {
	return Resource{Path: "/ws/" + slug, Endpoint: "/ws/" + slug, Workspace: slug}
}

// ResourceAt returns the resource whose path this is.
func ResourceAt(path string) (res Resource, ok bool) {
	switch path {
	case API.Path:
		return API, true
	case "/mcp", "/mcp/sse":
		return Resource{Path: path, Endpoint: "/mcp", Workspace: config.DefaultWorkspace}, true
	}
	const workspaces = "/ws/"
	endpoint := strings.TrimPrefix(path, "/api/gateway")
	rest, ok := strings.CutPrefix(endpoint, workspaces)
	slug := strings.TrimSuffix(rest, "/sse")
	if !ok || !config.ValidSlug(slug) {
		return Resource{}, false
	}
	return Resource{Path: path, Endpoint: endpoint[:len(workspaces)+len(slug)], Workspace: slug}, true
}

func (a *Authenticator) checkAudience(audiences []string, res Resource) error {
	if slices.ContainsFunc(audiences, func(audience string) bool { return a.names(audience, res) }) {
		return nil
	}
	wanted := a.PublicURL + res.Path
	a.Log.Warn("a JWT has the wrong audience", "expected", wanted, "received", audiences)
	return fault.New(fault.Unauthenticated, "The token's aud is %.200q, not this resource. Register %s as a resource indicator at the issuer, "+
		"and have the client ask for it", audiences, wanted)
}

func (a *Authenticator) names(audience string, res Resource) bool {
	// Clients add or drop the final slash (RFC 8707 leaves it open), so both spellings name this resource.
	if path, ok := strings.CutPrefix(strings.TrimSuffix(audience, "/"), a.PublicURL); ok && (path == res.Path || path == res.Endpoint) {
		return true
	}
	extra := a.OAuth.ExtraAudiences
	return slices.Contains(extra[res.Endpoint], audience) ||
		strings.HasPrefix(res.Endpoint, "/ws/") && slices.Contains(extra["/ws/*"], audience)
}
