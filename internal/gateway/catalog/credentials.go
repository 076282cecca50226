package catalog

import (
	"cmp"
	"errors"
	"maps"
	"net/http"
	"net/url"
	"sync"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
)

// transportFor returns the way to a server, which adds one person's identity and access token to every request.
// own may be nil.
func (s *Set) transportFor(spec workspace.Server, own *ownTLS) http.RoundTripper {
	transport := s.Open
	switch {
	case spec.Guarded:
		transport = s.Guarded
	case own != nil:
		transport = own
	}
	if spec.ForwardIdentity {
		transport = &identifying{
			set:      s,
			next:     transport,
			who:      spec.Identity,
			audience: audienceOf(spec.URL),
		}
	}
	if spec.ConnectionID != "" {
		transport = &authorizing{
			set:          s,
			next:         transport,
			connectionID: spec.ConnectionID,
			fixedScopes:  len(spec.Scopes) > 0,
		}
	}
	return transport
}

// audienceOf is a server's URL less what may hold a key.
func audienceOf(serverURL string) string {
	parsed, err := url.Parse(serverURL)
	if err != nil || serverURL == "" {
		return ""
	}
	return parsed.Scheme + "://" + parsed.Host + parsed.EscapedPath()
}

func withHeader(request *http.Request, name, value string) *http.Request {
	changed := *request
	changed.Header = maps.Clone(request.Header)
	changed.Header[name] = []string{value}
	return &changed
}

// identifying tells a server who calls, in a JWT that Tollgate signs.
type identifying struct {
	set  *Set
	next http.RoundTripper
	who  auth.Identity
	// audience is empty for a REST API whose document says where it is.
	audience string

	mu        sync.Mutex // Guards the fields below.
	jwt       string
	signedFor string
	renewAt   time.Time
}

func (t *identifying) RoundTrip(request *http.Request) (*http.Response, error) {
	jwt, err := t.current(cmp.Or(t.audience, upstream.BaseURLOf(request)))
	if err != nil {
		return nil, err
	}
	return t.next.RoundTrip(withHeader(request, auth.IdentityHeader, jwt))
}

// current returns a JWT that has at least half of its life before it.
func (t *identifying) current(audience string) (string, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	now := t.set.Now()
	if t.signedFor == audience && now.Before(t.renewAt) {
		return t.jwt, nil
	}
	jwt, err := t.set.Witness.Sign(t.who, audience)
	if err != nil {
		return "", err
	}
	t.jwt = jwt
	t.signedFor = audience
	t.renewAt = now.Add(auth.IdentityLifetime / 2)
	return jwt, nil
}

// authorizing sends the access token of a person's connection.
type authorizing struct {
	set          *Set
	next         http.RoundTripper
	connectionID string
	// fixedScopes is set when the link says which scopes to ask for, so that the server cannot ask for more.
	fixedScopes bool

	mu       sync.Mutex // Guards the access tokens below.
	latest   string
	previous string
}

// Credentials lets upstream keep the access tokens out of logs and errors.
func (t *authorizing) Credentials() []string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return []string{t.latest, t.previous}
}

func (t *authorizing) remember(token string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if token != t.latest {
		t.previous = t.latest
		t.latest = token
	}
}

// RoundTrip sends a request once more, with a new token, after a 401, which says that it did not run.
func (t *authorizing) RoundTrip(request *http.Request) (*http.Response, error) {
	response, token, err := t.send(request, "")
	if err == nil && response.StatusCode == http.StatusUnauthorized {
		_ = response.Body.Close() // It has no reader.
		response, _, err = t.send(request, token)
	}
	if err != nil {
		return nil, err
	}
	if address := t.urlToWiden(request, response); address != "" {
		_ = response.Body.Close()
		return nil, upstream.Mendable{Problem: "needs more access to your account; allow that", URL: address}
	}
	return response, nil
}

// urlToWiden returns where the person can add the scopes that a response misses (RFC 6750, section 3.1), or "".
func (t *authorizing) urlToWiden(request *http.Request, response *http.Response) string {
	if response.StatusCode != http.StatusForbidden || t.fixedScopes {
		return ""
	}
	challenge := oauthclient.ReadChallenge(response)
	if challenge.Code != "insufficient_scope" {
		return ""
	}
	// After an error, the server's own refusal stands.
	address, _ := t.set.Connections.URLToWiden(request.Context(), t.connectionID, challenge.Scopes)
	return address
}

// ended has the URL in it, since the request that finds the connection ended may be a list, or a prompt.
func (t *authorizing) ended() error {
	return upstream.Mendable{
		Problem: "no longer accepts your account; connect it again",
		URL:     t.set.Connections.URLToReplace(t.connectionID),
	}
}

// send uses any access token but the rejected one, and returns the one that it used.
func (t *authorizing) send(request *http.Request, rejected string) (*http.Response, string, error) {
	token, err := t.set.Connections.Vault.Token(request.Context(), t.connectionID, rejected)
	if errors.Is(err, oauthclient.ErrAuthorizationEnded) {
		return nil, "", errors.Join(t.ended(), err)
	}
	if err != nil {
		problem := upstream.Problem("cannot be reached, since your access to it could not be renewed; try again shortly")
		return nil, "", errors.Join(problem, err)
	}
	t.remember(token)
	attempt := withHeader(request, "Authorization", "Bearer "+token)
	if request.GetBody != nil {
		attempt.Body, _ = request.GetBody() // It reads from memory.
	}
	response, err := t.next.RoundTrip(attempt)
	return response, token, err
}
