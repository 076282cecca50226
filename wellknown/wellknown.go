// Package wellknown builds what an OAuth protected resource publishes about itself: the metadata document of
// RFC 9728, and the WWW-Authenticate challenge that points to it. Any server may import it.
package wellknown

import (
	"encoding/json"
	"net/http"
	"net/url"
	"strings"
)

// Path is where metadata lives. A resource's own path is appended to it (RFC 9728, section 3.1).
const Path = "/.well-known/oauth-protected-resource"

// Metadata is a protected resource's metadata document. It serves itself over HTTP.
type Metadata struct {
	// Resource is the indicator (RFC 8707) that clients must ask tokens for.
	Resource string `json:"resource"`
	// AuthorizationServers holds issuers, each spelled exactly as it spells itself.
	AuthorizationServers   []string `json:"authorization_servers,omitempty"`
	BearerMethodsSupported []string `json:"bearer_methods_supported,omitempty"`
	ScopesSupported        []string `json:"scopes_supported,omitempty"`
	ResourceName           string   `json:"resource_name,omitempty"`
}

// ServeHTTP writes the document, readable from any origin.
func (m Metadata) ServeHTTP(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Access-Control-Allow-Origin", "*")
	_ = json.NewEncoder(w).Encode(m) // Only a client that left can make this fail.
}

// MetadataURL returns where the metadata of a resource lives.
func MetadataURL(resource *url.URL) string {
	location := url.URL{
		Scheme:   resource.Scheme,
		Host:     resource.Host,
		Path:     Path,
		RawQuery: resource.RawQuery,
	}
	if resource.Path != "/" {
		location.Path += resource.Path
	}
	return location.String()
}

// InvalidToken is the error code for a token that is expired, revoked or malformed (RFC 6750, section 3.1).
const InvalidToken = "invalid_token"

// Challenge is the value of a WWW-Authenticate header. Empty fields are left out.
type Challenge struct {
	// ResourceMetadata is the URL of the metadata document, as MetadataURL gives it.
	ResourceMetadata string
	Realm            string
	// Error stays empty when the request had no credential at all.
	Error string
	// Description explains Error to a developer.
	Description string
}

// String returns the header's value. Characters that a value cannot hold are replaced.
func (c Challenge) String() string {
	var params []string
	add := func(name, value string) {
		if value != "" {
			params = append(params, name+`="`+Describe(value)+`"`)
		}
	}
	add("resource_metadata", c.ResourceMetadata)
	add("realm", c.Realm)
	add("error", c.Error)
	add("error_description", c.Description)
	return strings.TrimSpace("Bearer " + strings.Join(params, ", "))
}

// Describe makes a text fit for an error_description, by replacing the characters that OAuth does not allow there.
func Describe(text string) string { return strings.Map(quotable, text) }

// quotable keeps to the characters that RFC 6750 allows in a value, which has no escapes.
func quotable(r rune) rune {
	switch {
	case r == '"':
		return '\''
	case r == '\\' || r < ' ' || r > '~':
		return '?'
	}
	return r
}
