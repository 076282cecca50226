package catalog

import (
	"context"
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
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// transportFor returns the way to a server, which adds one person's identity and grant to every request.
func (s *Set) transportFor(spec workspace.Server) http.RoundTripper {
	transport := s.Open
	if spec.Guarded {
		transport = s.Guarded
	}
	if spec.ForwardIdentity {
		transport = &identifying{Set: s, next: transport, who: spec.Identity, audience: audienceOf(spec.URL)}
	}
	if spec.ConnectionID != "" {
		transport = &granted{Set: s, next: transport, id: spec.ConnectionID}
	}
	return transport
}

// audienceOf is a server's URL less what may hold a key.
func audienceOf(serverURL string) string {
	parsed, err := url.Parse(serverURL)
	if err != nil {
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

type identifying struct {
	*Set
	next     http.RoundTripper
	who      auth.Identity
	audience string

	mu      sync.Mutex // Guards the fields below.
	jwt     string
	renewAt time.Time
}

func (t *identifying) RoundTrip(request *http.Request) (*http.Response, error) {
	jwt, err := t.current()
	if err != nil {
		return nil, err
	}
	return t.next.RoundTrip(withHeader(request, auth.IdentityHeader, jwt))
}

func (t *identifying) current() (_ string, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if now := t.Now(); t.jwt == "" || !now.Before(t.renewAt) {
		t.jwt, err = t.Witness.Sign(t.who, t.audience)
		t.renewAt = now.Add(auth.IdentityLifetime / 2)
	}
	return t.jwt, err
}

type granted struct {
	*Set
	next http.RoundTripper
	id   string

	mu sync.Mutex
	// lately is the current access token and the one before it.
	lately [2]string
}

// Credentials lets upstream keep them out of logs and errors.
func (t *granted) Credentials() []string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return []string{t.lately[0], t.lately[1]}
}

func (t *granted) remember(token string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if token != t.lately[0] {
		t.lately = [2]string{token, t.lately[0]}
	}
}

// RoundTrip sends a request again after a 401, which says that it did not run.
func (t *granted) RoundTrip(request *http.Request) (*http.Response, error) {
	for rejected := ""; ; {
		token, err := t.Connections.Vault.Token(request.Context(), t.id, rejected)
		if errors.Is(err, oauthclient.ErrAuthorizationEnded) {
			return nil, errors.Join(upstream.Problem("no longer accepts your account; connect it again"), err)
		} else if err != nil {
			return nil, errors.Join(upstream.Problem("cannot be reached, since your access to it could not be renewed; try again shortly"), err)
		}
		t.remember(token)
		attempt := withHeader(request, "Authorization", "Bearer "+token)
		if request.GetBody != nil {
			attempt.Body, _ = request.GetBody() // It reads from memory.
		}
		response, err := t.next.RoundTrip(attempt)
		if err != nil || response.StatusCode != http.StatusUnauthorized || rejected != "" {
			return response, err
		}
		_ = response.Body.Close() // It has no reader.
		rejected = token
	}
}

// locked stands for an oauth server to someone who has not connected it. The gateway answers calls to its tool.
type locked struct{ workspace.Server }

// connectName is the tool's own name. Without a prefix it needs the server's in it all the same.
func connectName(spec workspace.Server) string {
	if spec.NamePrefix() == "" {
		return withPrefix(spec.Slug, "connect")
	}
	return "connect"
}

func (l locked) Definition() wire.Raw {
	return wire.Fields(
		wire.Field("name", wire.String(connectName(l.Server))),
		wire.Field("description", wire.String("Gives the link at which the user connects their own "+l.Slug+" account. That server's tools appear once they have.")),
		wire.Field("inputSchema", wire.Raw(`{"type":"object","properties":{}}`)), wire.Field("annotations", wire.Raw(`{"readOnlyHint":true}`)))
}

func (locked) Run(context.Context, wire.Raw, func(int, int, string)) (wire.Object, error) {
	return nil, upstream.Problem("is not connected")
}
