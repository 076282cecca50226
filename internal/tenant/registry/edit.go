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

// MaxSlug is the most characters in a slug or a prefix. It is short, since one goes before each tool's name.
const MaxSlug = 32

// Edit is a change to a server. Nil fields stay as they are.
//
// A new field of store.Server that its author can set needs a field here, and a line in applyTo.
type Edit struct {
	Name          *string
	Description   *string
	URL           *string
	OpenAPI       *string
	AuthType      *string
	AuthSecretKey *string
	AuthHeader    *string
	Visibility    *string
	ConfigSchema  *string
	Tags          []string
	Published     *bool
}

// setIfGiven copies one field of an edit, unless it is nil.
func setIfGiven[T any](field, given *T) {
	if given != nil {
		*field = *given
	}
}

// setListIfGiven is setIfGiven for a list, or for raw JSON.
func setListIfGiven[L ~[]T, T any](field *L, given L) {
	if given != nil {
		*field = given
	}
}

func (e Edit) applyTo(server *store.Server, by auth.Caller, now time.Time) error {
	if err := e.move(server, by); err != nil {
		return err
	}
	setIfGiven(&server.Name, e.Name)
	setIfGiven(&server.Description, e.Description)
	setIfGiven(&server.AuthType, e.AuthType)
	setIfGiven(&server.AuthSecretKey, e.AuthSecretKey)
	if server.AuthType != config.AuthHeader {
		server.AuthHeader = "" // It leaves with its auth_type. One that this edit gives is refused below.
	}
	setIfGiven(&server.AuthHeader, e.AuthHeader)
	setIfGiven(&server.Visibility, e.Visibility)
	setIfGiven(&server.ConfigSchema, e.ConfigSchema)
	setListIfGiven(&server.Tags, e.Tags)
	setIfGiven(&server.Published, e.Published)

	server.Name = strings.TrimSpace(server.Name)
	server.AuthSecretKey = SecretName(server.AuthSecretKey)
	server.AuthHeader = strings.TrimSpace(server.AuthHeader)
	server.UpdatedAt = now
	return check(server)
}

// move gives a server its URL and its document. Whether those may reach a private address depends on who gave them,
// so an administrator lifts the guard only by replacing all that another person has given.
func (e Edit) move(server *store.Server, by auth.Caller) error {
	switch {
	case e.URL != nil && server.Hosted():
		return fault.New(fault.Invalid, "external_url is for servers, and this is a %s", server.Kind)
	case e.OpenAPI != nil && server.Hosted():
		return fault.New(fault.Invalid, "openapi is for servers, and this is a %s", server.Kind)
	}
	hasMoved := false
	keepsOne := false
	for field, given := range map[*string]*string{&server.URL: e.URL, &server.OpenAPI: e.OpenAPI} {
		if given != nil && strings.TrimSpace(*given) != *field {
			*field = strings.TrimSpace(*given)
			hasMoved = true
		} else if *field != "" {
			keepsOne = true
		}
	}
	if hasMoved {
		server.Guarded = !by.Admin || (server.Guarded && keepsOne)
		server.Tools = nil
	}
	return nil
}

// check refuses an entry that lacks something, or whose fields do not go together.
func check(server *store.Server) error {
	followsDocument := server.OpenAPI != "" && server.URL == ""
	switch {
	case server.Name == "":
		return fault.New(fault.Invalid, "name is required")
	case server.OpenAPI != "" && !isWebURL(server.OpenAPI):
		return fault.New(fault.Invalid, "openapi must start with https:// or http://; only the settings file can name a file")
	case followsDocument && server.AuthType == config.AuthOAuth:
		return fault.New(fault.Invalid, "external_url, the API's base URL, is required with auth_type oauth")
	case !server.Hosted() && !followsDocument && !isWebURL(server.URL):
		return fault.New(fault.Invalid, "external_url is required, and must start with https:// or http://")
	case server.Hosted() && server.AuthType == config.AuthOAuth:
		return fault.New(fault.Invalid, "auth_type oauth is for servers, and this is a %s", server.Kind)
	case server.AuthType == config.AuthBearer && server.AuthSecretKey == "":
		return fault.New(fault.Invalid,
			"auth_secret_key is required with auth_type bearer: it names the secret that is the bearer")
	case server.AuthType == config.AuthHeader:
		return checkAuthHeader(server)
	case server.AuthHeader != "":
		return fault.New(fault.Invalid, "auth_header goes only with auth_type header")
	}
	return nil
}

func checkAuthHeader(server *store.Server) error {
	if server.AuthHeader == "" {
		return fault.New(fault.Invalid,
			"auth_header is required with auth_type header: it names the header, such as X-Api-Key")
	}
	if err := config.CheckAuthHeader(server.AuthHeader); err != nil {
		return fault.New(fault.Invalid, "auth_header %s", err.Error())
	}
	if server.AuthSecretKey == "" {
		return fault.New(fault.Invalid,
			"auth_secret_key is required with auth_type header: it names the secret that the header carries")
	}
	return nil
}

func isWebURL(text string) bool {
	target, err := url.Parse(text)
	if err != nil || target.Hostname() == "" {
		return false
	}
	return target.Scheme == "http" || target.Scheme == "https"
}

// Origin returns where a server or its document is, less the path and query, which may hold its author's key.
func Origin(address string) string {
	target, err := url.Parse(address)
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

// CheckPrefix refuses a value that cannot go before a tool's name. field is what the refusal calls it.
func CheckPrefix(field, value string) error {
	if len(value) > MaxSlug || !prefixPattern.MatchString(value) {
		return fault.New(fault.Invalid,
			"%s must be 1 to %d lower-case letters and digits, with single hyphens or underscores between them",
			field, MaxSlug)
	}
	return nil
}
