package openapi

import (
	"cmp"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// site is where an API's requests go, and what Tollgate supplies in each.
type site struct {
	// base may have a query, which then goes with every request.
	base *url.URL
	// location is the document's URL, or empty for a file. named is the server that the document names, or nil.
	location url.URL
	named    *url.URL
	// supplied holds the names of the parameters that are no arguments, by where they go.
	supplied map[string][]string
}

// String leaves out what may be secret.
func (s *site) String() string {
	return s.base.Scheme + "://" + s.base.Host + strings.TrimRight(s.base.EscapedPath(), "/")
}

// ErrNoServer is for a document that does not say where its API is, when the settings do not either.
const ErrNoServer Error = "names no server with a whole http or https URL, so the API's url must be given"

func (d *document) siteFor(options Options) (*site, error) {
	s := &site{}
	if location, err := url.Parse(options.Location); err == nil && IsURL(options.Location) {
		s.location = url.URL{Scheme: location.Scheme, Host: location.Host, Path: location.Path}
	}
	if d.isSwagger {
		s.named = s.absolute(d.swaggerServer(s.location))
	} else {
		// With no server, the document's own origin is meant.
		s.named = s.absolute(cmp.Or(firstServer(d.root.Get("servers")), "/"))
	}

	s.base = s.named
	if options.BaseURL != "" {
		s.base = s.absolute(options.BaseURL)
	}
	if s.base == nil {
		return nil, ErrNoServer
	}
	s.supplied = map[string][]string{
		openapi3.ParameterInHeader: options.Headers,
		openapi3.ParameterInCookie: options.Cookies,
	}
	for name := range s.base.Query() {
		s.supplied[openapi3.ParameterInQuery] = append(s.supplied[openapi3.ParameterInQuery], name)
	}
	return s, nil
}

// absolute resolves a server's URL against the document's. It gives nil if that leads to no web server.
func (s *site) absolute(server string) *url.URL {
	resolved, err := s.location.Parse(strings.TrimSpace(server))
	if err != nil || !IsURL(resolved.String()) || resolved.Hostname() == "" || strings.ContainsAny(server, "{}") {
		return nil
	}
	resolved.User = nil
	return resolved
}

// firstServer returns the URL of a list's first, with the defaults of its variables.
func firstServer(servers wire.Raw) string {
	listed := servers.Array()
	if len(listed) == 0 {
		return ""
	}
	server := listed[0].At("url").Text()
	for _, variable := range listed[0].At("variables").Object() {
		// A port is often written as a number.
		server = strings.ReplaceAll(server, "{"+variable.Key+"}", textOf(variable.Value.At("default")))
		if len(server) > maxURL {
			return ""
		}
	}
	return server
}

const maxURL = 2048

func (d *document) swaggerServer(location url.URL) string {
	var schemes []string
	_ = json.Unmarshal(d.root.Get("schemes"), &schemes) // Anything else is no scheme.
	scheme := cmp.Or(location.Scheme, "https")
	switch {
	case slices.Contains(schemes, "https"):
		scheme = "https"
	case slices.Contains(schemes, "http"):
		scheme = "http"
	}
	host := cmp.Or(d.root.Get("host").Text(), location.Host)
	return scheme + "://" + host + "/" + strings.TrimPrefix(d.root.Get("basePath").Text(), "/")
}

var errOwnServer = errors.New("it has a server of its own, and requests go to one origin only")

// baseOf returns the URL that an operation's path is added to. A server of its own may differ from the document's in
// its path, and in nothing else, since the secrets are meant for one origin.
func (s *site) baseOf(servers wire.Raw) (*url.URL, error) {
	server := firstServer(servers)
	if server == "" {
		return s.base, nil
	}
	own, err := cmp.Or(s.named, s.base).Parse(server)
	switch {
	case err != nil:
		return nil, errOwnServer
	case s.named == nil && own.IsAbs() && !SameOrigin(own, s.base):
		return s.base, nil // The document has no server for all, and the settings have named one.
	case !SameOrigin(own, cmp.Or(s.named, s.base)):
		return nil, errOwnServer
	case s.named != nil && strings.TrimRight(own.Path, "/") == strings.TrimRight(s.named.Path, "/"):
		return s.base, nil
	}
	moved := *s.base
	moved.Path = own.Path
	moved.RawPath = own.RawPath
	return &moved, nil
}

// reservedHeaders are no arguments. OpenAPI ignores the first three, and the others frame or redirect a request.
var reservedHeaders = strings.Fields(`Accept Content-Type Authorization
	Accept-Encoding Connection Content-Encoding Content-Length Cookie Expect Host Keep-Alive Proxy-Authorization Te Trailer
	Transfer-Encoding Upgrade Tollgate-Identity X-Http-Method X-Http-Method-Override X-Method-Override`)

// supplies reports whether a parameter is Tollgate's to fill in.
func (s *site) supplies(in, name string) bool {
	if in == openapi3.ParameterInHeader {
		// Servers that read headers through CGI take an underscore for a hyphen.
		name = http.CanonicalHeaderKey(strings.ReplaceAll(name, "_", "-"))
		if slices.Contains(reservedHeaders, name) || strings.HasPrefix(name, "X-Mcp-Secret-") {
			return true
		}
	}
	return slices.ContainsFunc(s.supplied[in], func(supplied string) bool {
		if in == openapi3.ParameterInHeader {
			supplied = strings.ReplaceAll(supplied, "_", "-")
		}
		return strings.EqualFold(supplied, name)
	})
}
