package upstream

import (
	"context"
	"errors"
	"maps"
	"net/http"
	"net/url"
	"slices"

	"github.com/tollgate-mcp/tollgate/internal/upstream/openapi"
)

// API returns a REST API's operations, as its document has them now. want says how to fetch that, and the rest of it
// is filled in from the settings.
func (s *Server) API(ctx context.Context, library *openapi.Library, want openapi.Want) (*openapi.API, error) {
	endpoint, err := s.newEndpoint()
	if err != nil {
		return nil, err
	}
	want.Options = openapi.Options{
		Location: s.spec.OpenAPI,
		BaseURL:  s.spec.URL,
		Tags:     s.spec.Tags,
		// The secret's header is no argument even while the secret is not set.
		Headers: append(slices.Sorted(maps.Keys(endpoint.header)), s.spec.AuthHeader),
		Cookies: cookieNames(endpoint.header),
	}
	want.Header = http.Header{"User-Agent": endpoint.header["User-Agent"]}
	if s.HostsOwnDocument() {
		want.Header = endpoint.header
	}

	api, err := library.Get(ctx, want)
	if fault, ok := errors.AsType[openapi.Error](err); ok {
		return nil, errors.Join(Problem("has an OpenAPI document that "+fault), err)
	}
	if err != nil && !isA[Problem](err) {
		return nil, errors.Join(Problem("has an OpenAPI document whose host "+Describe(err)), err)
	}
	return api, err
}

// HostsOwnDocument reports whether the document is at the API's origin, and so may be sent the API's secrets.
func (s *Server) HostsOwnDocument() bool {
	document, documentErr := url.Parse(s.spec.OpenAPI)
	base, baseErr := url.Parse(s.spec.URL)
	return documentErr == nil && baseErr == nil && base.Host != "" && openapi.SameOrigin(document, base)
}

func cookieNames(header http.Header) (names []string) {
	for _, cookie := range (&http.Request{Header: header}).Cookies() {
		names = append(names, cookie.Name)
	}
	return names
}
