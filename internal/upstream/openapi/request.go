package openapi

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/getkin/kin-openapi/openapi3"
	"golang.org/x/net/http/httpguts"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// Request is what a call sends, less the headers that Tollgate supplies.
type Request struct {
	Method string
	URL    *url.URL
	Header http.Header
	Body   []byte
	// baseQuery is that of the API's base URL.
	baseQuery string
}

// RedirectedTo returns the request for another URL of its origin. That gets the base URL's query too, which may hold the key.
func (r Request) RedirectedTo(target url.URL) Request {
	present := target.Query()
	for parameter := range strings.SplitSeq(r.baseQuery, "&") {
		escaped, _, _ := strings.Cut(parameter, "=")
		name, _ := url.QueryUnescape(escaped) // One that is malformed has no name.
		if name != "" && !present.Has(name) {
			target.RawQuery = strings.TrimPrefix(target.RawQuery+"&"+parameter, "&")
		}
	}
	r.URL = &target
	return r
}

// Request turns a tool's arguments into a request. An error is for the model, and says what to change.
func (o *Operation) Request(arguments wire.Raw) (Request, error) {
	given, err := o.check(arguments)
	if err != nil {
		return Request{}, err
	}
	request := Request{Method: o.method, Header: http.Header{"Accept": {o.accept}}, baseQuery: o.base.RawQuery}
	request.URL, err = o.urlWith(given)
	if err != nil {
		return Request{}, err
	}
	if err := o.addHeaders(request.Header, given); err != nil {
		return Request{}, err
	}
	if value := given.Get(bodyArgument); value != nil && o.body != nil {
		contentType, content, err := o.body.encode(value, o.checkField)
		if err != nil {
			return Request{}, err
		}
		request.Header.Set("Content-Type", contentType)
		request.Body = content
	}
	return request, nil
}

// checkField goes by the query, since many servers look for a parameter in a form as well.
func (o *Operation) checkField(name string) error {
	return o.site.checkName(openapi3.ParameterInQuery, bodyArgument, name)
}

// check returns the arguments that count. Models write null for one that they mean to leave out.
func (o *Operation) check(arguments wire.Raw) (wire.Object, error) {
	given := slices.DeleteFunc(arguments.Object(), func(member wire.Member) bool { return member.Value.IsNull() })
	seen := make(map[string]bool, len(given))
	for _, member := range given {
		if seen[member.Key] {
			return nil, fmt.Errorf("the argument %.80q is given twice", member.Key)
		}
		if !o.takes(member.Key) {
			return nil, fmt.Errorf("there is no argument %.80q. %s", member.Key, o.listArguments())
		}
		seen[member.Key] = true
	}
	validator, err := o.validator()
	if err != nil {
		return nil, fmt.Errorf("the tool's schema %w", err)
	}
	return given, validator.Check(given.Raw())
}

func (o *Operation) takes(argument string) bool {
	isBody := argument == bodyArgument && o.body != nil
	return isBody || slices.ContainsFunc(o.parameters, func(p *parameter) bool { return p.argument == argument })
}

func (o *Operation) listArguments() string {
	var names []string
	for _, p := range o.parameters {
		names = append(names, p.argument)
	}
	if o.body != nil {
		names = append(names, bodyArgument+" (which holds the fields of the request's body)")
	}
	if len(names) == 0 {
		return "The tool takes none"
	}
	return "The tool takes " + strings.Join(names, ", ")
}

// valueIn returns a parameter's argument, or nil.
func (p *parameter) valueIn(given wire.Object) wire.Raw {
	value := given.Get(p.argument)
	if value == nil || !p.asJSON {
		return value
	}
	var compact bytes.Buffer
	_ = json.Compact(&compact, value) // A Raw is valid.
	return wire.String(compact.String())
}

func (o *Operation) urlWith(given wire.Object) (*url.URL, error) {
	path, err := o.pathWith(given)
	if err != nil {
		return nil, err
	}
	pairs, err := o.pairsIn(openapi3.ParameterInQuery, given)
	if err != nil {
		return nil, err
	}
	target := &url.URL{
		Scheme:   o.base.Scheme,
		Host:     o.base.Host,
		RawPath:  strings.TrimRight(o.base.EscapedPath(), "/") + path,
		RawQuery: strings.Trim(o.query+"&"+joinPairs(pairs), "&"),
	}
	target.Path, _ = url.PathUnescape(target.RawPath) // All of it has been escaped.
	return target, nil
}

// pathWith fills in the placeholders. Each value stays within its segment.
func (o *Operation) pathWith(given wire.Object) (string, error) {
	var path strings.Builder
	for rest := o.path; rest != ""; {
		literal, after, hasPlaceholder := strings.Cut(rest, "{")
		path.WriteString(escapeReserved(literal, "&=+;"))
		var name string
		name, rest, _ = strings.Cut(after, "}")
		if !hasPlaceholder {
			break
		}
		i := slices.IndexFunc(o.parameters, func(p *parameter) bool {
			return p.in == openapi3.ParameterInPath && p.name == name
		})
		p := o.parameters[i]
		value := p.style.text(p.name, p.valueIn(given), escapeAll)
		if value == "" || climbs(value) {
			return "", fmt.Errorf(`the argument %q goes into the URL's path, so it cannot be empty, or have "." or ".." as a step`, p.argument)
		}
		path.WriteString(value)
	}
	if climbs(path.String()) {
		return "", errors.New(`the arguments would put a ".." into the URL's path`)
	}
	return path.String(), nil
}

// climbs reports whether a path has a step that a server might take for "here" or "up". Some unescape a slash first,
// some do so twice, some take a backslash for a slash, and some drop what follows a semicolon.
func climbs(path string) bool {
	if !strings.ContainsAny(path, ".%") {
		return false
	}
	for range 2 {
		if plain, err := url.PathUnescape(path); err == nil {
			path = plain
		}
	}
	for step := range strings.FieldsFuncSeq(path, func(c rune) bool { return c == '/' || c == '\\' }) {
		name, _, _ := strings.Cut(step, ";")
		if name == "." || name == ".." {
			return true
		}
	}
	return false
}

// pairsIn writes the arguments that go into the query, or into cookies.
func (o *Operation) pairsIn(in string, given wire.Object) (pairs []pair, _ error) {
	for _, p := range o.parameters {
		if p.in != in || given.Get(p.argument) == nil {
			continue
		}
		escape := escapeAll
		if p.style.allowReserved && in == openapi3.ParameterInQuery {
			escape = func(text string) string { return escapeReserved(text, "") }
		}
		for _, written := range p.style.pairs(p.name, p.valueIn(given), escape) {
			if err := o.site.checkName(in, p.argument, written.name); err != nil {
				return nil, err
			}
			pairs = append(pairs, written)
		}
	}
	return pairs, nil
}

func (o *Operation) addHeaders(header http.Header, given wire.Object) error {
	for _, p := range o.parameters {
		if p.in != openapi3.ParameterInHeader || given.Get(p.argument) == nil {
			continue
		}
		value := p.style.text(p.name, p.valueIn(given), escapeNothing)
		if !httpguts.ValidHeaderFieldValue(value) {
			return fmt.Errorf("the argument %q goes into a header, so it cannot have a line break or a control character", p.argument)
		}
		header.Set(p.name, value)
	}

	cookies, err := o.pairsIn(openapi3.ParameterInCookie, given)
	if len(cookies) > 0 {
		// No & is left in a name or a value.
		header.Set("Cookie", strings.ReplaceAll(joinPairs(cookies), "&", "; "))
	}
	return err
}
