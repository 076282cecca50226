package auth

import (
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
)

const (
	// workspacesPath is followed by a workspace's slug.
	workspacesPath = "/ws/"
	// everyWorkspace is the key of oauth.extra_audiences that stands for each path under workspacesPath.
	everyWorkspace = "/ws/*"

	// A workspace's endpoint has aliases: its path with this before it, this after it, or both.
	aliasPrefix = "/api/gateway"
	aliasSuffix = "/sse"
)

// Resource is an OAuth protected resource, named by its path under the public URL.
// Each has an audience of its own, so a JWT for one does not open another.
type Resource struct {
	// Path is the path that the client used.
	Path string
	// Endpoint is the path that Path is an alias of, or Path itself.
	Endpoint string
	// Workspace is the slug of the workspace that is served there, or empty for the management API.
	Workspace string
}

func (r Resource) servesWorkspace() bool { return r.Workspace != "" }

// API is the management API's resource.
var API = Resource{Path: "/api", Endpoint: "/api"}

// WorkspaceResource returns the resource at a workspace's own URL.
func WorkspaceResource(slug string) Resource {
	path := workspacesPath + slug
	return Resource{Path: path, Endpoint: path, Workspace: slug}
}

// ResourceAt returns the resource that has this path, if any can. It does not ask whether the workspace exists.
func ResourceAt(path string) (res Resource, ok bool) {
	switch path {
	case API.Path:
		return API, true
	case "/mcp", "/mcp" + aliasSuffix:
		return Resource{Path: path, Endpoint: "/mcp", Workspace: config.DefaultWorkspace}, true
	}

	unprefixed := strings.TrimPrefix(path, aliasPrefix)
	rest, isWorkspace := strings.CutPrefix(unprefixed, workspacesPath)
	slug := strings.TrimSuffix(rest, aliasSuffix)
	if !isWorkspace || !config.ValidSlug(slug) {
		return Resource{}, false
	}
	endpoint := unprefixed[:len(workspacesPath)+len(slug)] // Slicing, unlike joining, allocates nothing.
	return Resource{Path: path, Endpoint: endpoint, Workspace: slug}, true
}

// checkAudience refuses a JWT unless one of its audiences names the resource (RFC 7519, section 4.1.3).
// A JWT with no audience is refused too (RFC 8725, section 3.9).
func (a *Authenticator) checkAudience(audiences []string, res Resource) error {
	for _, audience := range audiences {
		if a.isURLOf(audience, res) || a.isExtraAudienceOf(audience, res) {
			return nil
		}
	}
	wanted := a.PublicURL + res.Path
	a.Log.Warn("a JWT has the wrong audience", "expected", wanted, "received", audiences)
	if a.Builtin != nil {
		return fault.New(fault.Unauthenticated, "The token's aud is %.200q, not this resource. "+
			"Sign in again, and have the client ask for the resource %s", audiences, wanted)
	}
	return fault.New(fault.Unauthenticated, "The token's aud is %.200q, not this resource. "+
		"Register %s as a resource indicator at the issuer, and have the client ask for it", audiences, wanted)
}

// isURLOf reports whether the audience is the URL that the client used, or that of the endpoint behind it.
func (a *Authenticator) isURLOf(audience string, res Resource) bool {
	// Clients add or drop the final slash (RFC 8707 leaves it open), so both spellings name this resource.
	audience = strings.TrimSuffix(audience, "/")
	path, isHere := strings.CutPrefix(audience, a.PublicURL)
	if !isHere {
		return false
	}
	return path == res.Path || path == res.Endpoint
}

// isExtraAudienceOf reports whether oauth.extra_audiences lists the audience for the resource.
func (a *Authenticator) isExtraAudienceOf(audience string, res Resource) bool {
	extra := a.OAuth.ExtraAudiences
	if slices.Contains(extra[res.Endpoint], audience) {
		return true
	}
	return strings.HasPrefix(res.Endpoint, workspacesPath) && slices.Contains(extra[everyWorkspace], audience)
}
