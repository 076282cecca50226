package workspace

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// This file is how secrets reach a server. Its errors begin with a secret's name, and never hold a value.

// injectSecrets puts the workspace's secrets into a link's target. A secret that cannot be used makes this one link
// unavailable, and leaves the rest of the workspace working.
func (s *Service) injectSecrets(link *Link, secrets []store.Secret) {
	link.bare = link.Target
	if link.Problem != "" {
		return
	}
	target, err := s.withSecrets(link, secrets, nil)
	link.Target = target
	if err != nil {
		link.Status = LinkUnavailable
		link.Problem = "The secret " + err.Error()
	}
}

// withSecrets returns a link's target with the secrets that the link names, and no others.
// own holds a member's personal secrets, which stand in for the workspace's.
func (s *Service) withSecrets(link *Link, secrets []store.Secret, own map[string]string) (Server, error) {
	values, err := s.reveal(secrets, link.InjectSecrets)
	if err != nil {
		return Server{}, err
	}
	maps.Copy(values, own)

	server := link.Server
	target := link.bare
	switch {
	case len(values) == 0 || server.AuthType == config.AuthNone:
		return target, nil
	case server.AuthType == config.AuthOAuth:
		target.ClientSecret = cmp.Or(target.ClientSecret, strings.TrimSpace(values[server.AuthSecretKey]))
	case server.URL != "" || server.OpenAPI != "":
		target.Headers, err = secretHeaders(server, values, target.Headers)
		if err != nil {
			return Server{}, err
		}
	}

	if target.Hosted != nil {
		// Every member's target is made from the same bare one, so its spec is copied and not changed.
		spec := *target.Hosted
		spec.Secrets = values
		spec.Headers = target.Headers
		target.Hosted = &spec
	}
	return target, nil
}

// reveal opens the secrets that have one of these names, and returns their values by name.
func (s *Service) reveal(secrets []store.Secret, names []string) (map[string]string, error) {
	values := map[string]string{}
	for _, secret := range secrets {
		if !slices.Contains(names, secret.Name) {
			continue
		}
		value, err := s.secrets.Open(secret.Sealed, secret.WorkspaceID, secret.Name)
		if err != nil {
			return nil, fmt.Errorf("%s was sealed under another master key. Set it again", secret.Name)
		}
		values[secret.Name] = string(value)
	}
	return values, nil
}

// secretHeaders puts secrets in the form that a server takes, beside its fixed headers.
func secretHeaders(server store.Server, secrets, fixed map[string]string) (map[string]string, error) {
	headers := map[string]string{}
	for name, value := range fixed {
		headers[http.CanonicalHeaderKey(name)] = value
	}
	for key, value := range secrets {
		name, scheme := headerFor(server, key)
		if name == "" {
			continue
		}
		value = strings.TrimSpace(value)
		if !httpguts.ValidHeaderFieldValue(value) {
			return nil, fmt.Errorf("%s holds a line break or control character, which no HTTP header can carry", key)
		}
		headers[http.CanonicalHeaderKey(name)] = scheme + value
	}
	return headers, nil
}

// headerFor returns the header that carries a secret to a server, and what goes before the value.
// The name is empty if the server does not get that secret.
func headerFor(server store.Server, key string) (name, scheme string) {
	switch {
	case server.AuthType == config.AuthBearer && server.AuthSecretKey == key:
		return "Authorization", "Bearer "
	case server.AuthType == config.AuthHeader && server.AuthSecretKey == key:
		return server.AuthHeader, ""
	case server.AuthType == config.AuthSecretHeaders:
		return "X-Mcp-Secret-" + strings.ReplaceAll(key, "_", "-"), ""
	}
	return "", ""
}
