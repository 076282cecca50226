package openapi

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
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
	// keys takes those in the query of base out of a text, or is nil.
	keys *strings.Replacer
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

	if s.named != nil {
		s.named.RawQuery = "" // OpenAPI allows none, and it would be no part of what is approved.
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
	s.keys = keysIn(s.base.RawQuery)
	return s.supplying(s.base.RawQuery), nil
}

// supplying returns a copy in which the parameters of a query are no arguments either.
func (s *site) supplying(query string) *site {
	fixed, _ := url.ParseQuery(query) // It gives the pairs that it can read.
	inQuery := slices.Clone(s.supplied[openapi3.ParameterInQuery])
	more := *s
	more.supplied = maps.Clone(s.supplied)
	more.supplied[openapi3.ParameterInQuery] = slices.AppendSeq(inQuery, maps.Keys(fixed))
	return &more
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
	if len(server) > maxURL {
		return ""
	}
	defaults := map[string]string{}
	for _, variable := range listed[0].At("variables").Object() {
		// A port is often written as a number.
		defaults["{"+variable.Key+"}"] = textOf(variable.Value.At("default"))
	}
	server = placeholder.ReplaceAllStringFunc(server, func(variable string) string {
		if value, isKnown := defaults[variable]; isKnown && len(value) <= maxURL {
			return value
		}
		return variable
	})
	if len(server) > maxURL {
		return ""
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

var errOwnServer = errors.New("it has a server of its own, and requests go only to the API's base URL")

// baseOf returns the URL that an operation's path is added to. A server of its own must be at or below the document's,
// since the secrets are meant for the base URL alone.
func (s *site) baseOf(servers wire.Raw) (*url.URL, error) {
	server := firstServer(servers)
	if server == "" {
		return s.base, nil
	}
	forAll := cmp.Or(s.named, s.base)
	own, err := forAll.Parse(server)
	if err != nil {
		return nil, errOwnServer
	}
	if s.named == nil && !SameOrigin(own, s.base) {
		return s.base, nil // The document has no server for all, and the settings have named one.
	}
	below, isBelow := strings.CutPrefix(folderOf(own), folderOf(forAll))
	if !SameOrigin(own, forAll) || !isBelow || climbs(below) {
		return nil, errOwnServer
	}
	moved := *s.base
	moved.RawPath = folderOf(s.base) + below
	moved.Path, _ = url.PathUnescape(moved.RawPath) // Both parts are escaped paths.
	return &moved, nil
}

// folderOf returns a URL's escaped path, with one slash at its end.
func folderOf(u *url.URL) string { return strings.TrimRight(u.EscapedPath(), "/") + "/" }

// reservedHeaders are no arguments. OpenAPI ignores the first three, and the others frame or redirect a request.
var reservedHeaders = strings.Fields(`Accept Content-Type Authorization
	Accept-Encoding Connection Content-Encoding Content-Length Cookie Expect Host Keep-Alive Proxy-Authorization Te Trailer
	Transfer-Encoding Upgrade Tollgate-Identity X-Http-Method X-Http-Method-Override X-Method-Override`)

// lookalikes spells alike the names that some servers cannot tell apart: CGI those of headers, and PHP the others.
var lookalikes = map[string]*strings.Replacer{
	openapi3.ParameterInHeader: strings.NewReplacer("_", "-"),
	openapi3.ParameterInQuery:  strings.NewReplacer(".", "_", " ", "_"),
	openapi3.ParameterInCookie: strings.NewReplacer(".", "_", " ", "_"),
}

// supplies reports whether a parameter in a header, the query or a cookie is Tollgate's to fill in.
func (s *site) supplies(in, name string) bool {
	name = lookalikes[in].Replace(name)
	if in == openapi3.ParameterInHeader {
		name = http.CanonicalHeaderKey(name)
		if slices.Contains(reservedHeaders, name) || strings.HasPrefix(name, "X-Mcp-Secret-") {
			return true
		}
	}
	return slices.ContainsFunc(s.supplied[in], func(supplied string) bool {
		return strings.EqualFold(lookalikes[in].Replace(supplied), name)
	})
}

// checkName refuses a name that an argument brings, as an object's member or a form's field, if it is supplied.
func (s *site) checkName(in, argument, name string) error {
	stem, _, _ := strings.Cut(name, "[")
	if s.supplies(in, stem) {
		return fmt.Errorf("the argument %q cannot set %.80q", argument, name)
	}
	return nil
}
