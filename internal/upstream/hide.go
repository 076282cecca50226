package upstream

import (
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/upstream/openapi"
)

const (
	// shortestSecret keeps a value such as "1" or "true" from being hidden wherever it occurs.
	shortestSecret = 6
	// maxQuoted is how many characters of a server's text are shown or logged.
	maxQuoted = 1000
)

// credentialSource is a Transport that adds credentials of its own to requests.
type credentialSource interface {
	// Credentials returns those that it has added lately.
	Credentials() []string
}

// hide takes the server's credentials out of a text, since servers quote those that they refuse.
// Only then does it cut the text short, so that the cut cannot leave half a secret.
func (s *Server) hide(text string) string {
	return fmt.Sprintf("%.*s", maxQuoted, s.withoutSecrets(text))
}

func (s *Server) withoutSecrets(text string) string {
	var secrets []string
	for _, secret := range s.credentials() {
		if len(secret) >= shortestSecret {
			secrets = append(secrets, openapi.Spellings(secret)...)
		}
	}
	// The longest go first. Once a short one, such as a user's name, is gone from a longer one, that no longer matches.
	slices.SortFunc(secrets, func(a, b string) int { return len(b) - len(a) })
	for _, secret := range secrets {
		text = strings.ReplaceAll(text, secret, "[hidden]")
	}
	return text
}

// credentials lists whatever in the server's settings may be one, and those that its Transport has added lately.
func (s *Server) credentials() []string {
	var all []string
	if source, ok := s.Transport.(credentialSource); ok {
		all = append(all, source.Credentials()...)
	}
	for name, value := range s.spec.Headers {
		_, afterScheme, _ := strings.Cut(value, " ")
		all = append(all, value, afterScheme)
		if strings.EqualFold(name, "Cookie") {
			for cookie := range strings.SplitSeq(value, ";") {
				_, secret, _ := strings.Cut(cookie, "=")
				all = append(all, strings.TrimSpace(secret))
			}
		}
	}
	all = slices.Concat(all, credentialsIn(s.spec.URL), credentialsIn(s.spec.OpenAPI))
	return slices.AppendSeq(all, maps.Values(s.spec.Env))
}

func credentialsIn(address string) (all []string) {
	target, err := url.Parse(address)
	if err != nil {
		return nil
	}
	if user := target.User; user != nil {
		password, _ := user.Password()
		all = append(all, user.Username(), password, basicCredential(user))
	}
	all = append(all, target.RawQuery)
	for _, values := range target.Query() {
		all = append(all, values...)
	}
	return all
}

// hiddenError is an error whose text has lost its secrets.
type hiddenError struct {
	cause error
	text  string
}

func (e hiddenError) Error() string { return e.text }

func (e hiddenError) Unwrap() error { return e.cause }
