package registry

import (
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// MaxSlug is short, since a slug goes before each tool's name.
const MaxSlug = 32

// Edit is a change to a server. Nil fields stay as they are.
type Edit struct {
	Name, Description, URL, AuthType, AuthSecretKey, Visibility, ConfigSchema *string
	Tags                                                                      []string
	Published                                                                 *bool
}

func set[T any](field, value *T) {
	if value != nil {
		*field = *value
	}
}

func (e Edit) applyTo(server *store.Server, by auth.Caller, now time.Time) error {
	if e.URL != nil && server.Hosted() {
		return fault.New(fault.Invalid, "external_url is for servers, and this is a %s", server.Kind)
	}
	if e.URL != nil && strings.TrimSpace(*e.URL) != server.URL {
		server.URL, server.Guarded, server.Tools = strings.TrimSpace(*e.URL), !by.Admin, nil
	}
	if e.Tags != nil {
		server.Tags = e.Tags
	}
	set(&server.Name, e.Name)
	set(&server.Description, e.Description)
	set(&server.AuthType, e.AuthType)
	set(&server.AuthSecretKey, e.AuthSecretKey)
	set(&server.Visibility, e.Visibility)
	set(&server.ConfigSchema, e.ConfigSchema)
	set(&server.Published, e.Published)
	server.Name, server.AuthSecretKey, server.UpdatedAt = strings.TrimSpace(server.Name), SecretName(server.AuthSecretKey), now
	switch {
	case server.Name == "":
		return fault.New(fault.Invalid, "name is required")
	case !server.Hosted() && !isWebURL(server.URL):
		return fault.New(fault.Invalid, "external_url is required, and must start with https:// or http://")
	case server.Hosted() && server.AuthType == config.AuthOAuth:
		return fault.New(fault.Invalid, "auth_type oauth is for servers, and this is a %s", server.Kind)
	case server.AuthType == config.AuthBearer && server.AuthSecretKey == "":
		return fault.New(fault.Invalid, "auth_secret_key is required with auth_type bearer: it names the secret that is the bearer")
	}
	return nil
}

func isWebURL(text string) bool {
	target, err := url.Parse(text)
	return err == nil && target.Hostname() != "" && (target.Scheme == "http" || target.Scheme == "https")
}

// Origin returns where a server is, less the path and query, which may hold its author's key.
func Origin(server store.Server) string {
	target, err := url.Parse(server.URL)
	if err != nil || target.Host == "" {
		return ""
	}
	return target.Scheme + "://" + target.Host
}

var notInSecretName = regexp.MustCompile(`[^A-Z0-9_]`)

// SecretName is the one spelling of a secret's key: "github-token" is GITHUB_TOKEN.
func SecretName(key string) string {
	return notInSecretName.ReplaceAllString(strings.ToUpper(strings.TrimSpace(key)), "_")
}

var prefixPattern = regexp.MustCompile(`^[a-z0-9]+([_-][a-z0-9]+)*$`)

// CheckPrefix refuses a value that cannot go before a tool's name.
func CheckPrefix(field, value string) error {
	if len(value) > MaxSlug || !prefixPattern.MatchString(value) {
		return fault.New(fault.Invalid, "%s must be 1 to %d lower-case letters and digits, with single hyphens or underscores between them", field, MaxSlug)
	}
	return nil
}
