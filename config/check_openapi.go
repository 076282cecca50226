package config

import (
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/base/names"
)

// checkOpenAPI looks only at the settings. The document is read when the server is first listed.
func (r *report) checkOpenAPI(server Server, at setting) {
	if server.OpenAPI == "" {
		r.require(len(server.Tags) == 0, at.child("tags"), "goes only with openapi")
		return
	}
	if strings.Contains(server.OpenAPI, "://") {
		r.require(names.IsHTTPURL(server.OpenAPI), at.child("openapi"), "must be a file, or a URL that starts with http:// or https://")
	}
	r.require(!slices.Contains(server.Tags, ""), at.child("tags"), "must not list an empty tag")
	r.require(server.Protocol == "", at.child("protocol"), "is for MCP servers, and cannot go with openapi")
	// A person's own access token must not follow a document to wherever a manager approves.
	r.require(server.AuthType != AuthOAuth || server.URL != "", at.child("auth_type"), "is oauth, and so needs the API's url")
}
