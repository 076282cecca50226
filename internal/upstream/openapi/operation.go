package openapi

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"

	"github.com/getkin/kin-openapi/openapi3"
	"golang.org/x/net/http/httpguts"

	"github.com/tollgate-mcp/tollgate/internal/wire"
	"github.com/tollgate-mcp/tollgate/internal/wire/validate"
)

// bodyArgument is the name of the request body among a tool's arguments.
const bodyArgument = "body"

// Operation is one tool. It never changes, and keeps nothing of its document.
type Operation struct {
	Name string
	// Name is one of these two, by whether another operation of the document wants the same one.
	WantedName, HashedName string
	// Definition is its entry in tools/list.
	Definition wire.Raw

	method string
	site   *site
	base   *url.URL
	// path is escaped, but for its placeholders. query goes with every request.
	path, query string
	parameters  []*parameter
	// body is nil if it takes none.
	body   *body
	accept string
	// validator is made at the first call, since most of a large API's tools are never called.
	validator func() (*validate.Schema, error)
}

// BaseURL is that of its API.
func (o *Operation) BaseURL() string { return o.site.String() }

func (d *document) operation(e *entry, at *site) (*Operation, error) {
	outlined, err := d.outline(e)
	if err != nil {
		return nil, err
	}
	o := &Operation{Name: e.name, method: e.method, site: at, accept: acceptOf(outlined.produces)}
	o.WantedName, _ = e.wantedName()
	o.HashedName = e.withHash(o.WantedName)
	servers := e.members.Get("servers")
	if len(d.elements(servers)) == 0 {
		servers = e.item.Get("servers")
	}
	d.spend(len(servers))
	o.base, err = at.baseOf(servers)
	if err != nil {
		return nil, err
	}
	if err := o.setPath(e.path); err != nil {
		return nil, err
	}
	if err := o.setParameters(outlined.parameters); err != nil {
		return nil, err
	}

	input, err := d.inputSchema(o, outlined.body)
	if err != nil {
		return nil, err
	}
	o.Definition = wire.Fields(
		wire.Field("name", wire.String(o.Name)),
		wire.Field("description", wire.String(descriptionOf(e))),
		wire.Field("inputSchema", input),
		wire.Field("annotations", annotationsOf(o.method)),
	)
	o.validator = sync.OnceValues(func() (*validate.Schema, error) {
		return validate.CompileLeniently(o.Definition.At("inputSchema"))
	})
	return o, nil
}

// setPath takes the key of a path item. Some documents tell two operations apart by a query or a fragment in it.
func (o *Operation) setPath(key string) error {
	key, _, _ = strings.Cut(key, "#")
	path, query, _ := strings.Cut(key, "?")
	if strings.Count(path, "{")+strings.Count(query, "&") > maxParameters {
		return errTooManyParameters
	}
	if strings.ContainsAny(placeholder.ReplaceAllString(path, "")+query, "{}") {
		return errors.New("its path has a placeholder that cannot be filled in")
	}
	if climbs(path) {
		return errors.New(`its path has a ".." in it`)
	}
	o.path = "/" + strings.TrimPrefix(path, "/")
	o.query = strings.Trim(o.base.RawQuery+"&"+escapeReserved(query, "&=+"), "&")
	if query != "" {
		o.site = o.site.supplying(query)
	}
	return nil
}

// setParameters keeps those that are arguments. The path has the last word on which go there.
func (o *Operation) setParameters(declared []*parameter) error {
	for _, match := range placeholder.FindAllStringSubmatch(o.path, -1) {
		isIt := func(p *parameter) bool { return p.in == openapi3.ParameterInPath && p.name == match[1] }
		if slices.ContainsFunc(o.parameters, isIt) {
			continue
		}
		if i := slices.IndexFunc(declared, isIt); i >= 0 {
			o.parameters = append(o.parameters, declared[i])
		} else {
			o.parameters = append(o.parameters, undeclared(match[1]))
		}
	}
	for _, p := range declared {
		if p.in == openapi3.ParameterInPath || o.site.supplies(p.in, p.name) {
			continue
		}
		if p.in != openapi3.ParameterInQuery && !httpguts.ValidHeaderFieldName(p.name) {
			return fmt.Errorf("no %s can have the name %.80q", p.in, p.name)
		}
		o.parameters = append(o.parameters, p)
	}
	return nil
}

func undeclared(name string) *parameter {
	return &parameter{
		name:     name,
		in:       openapi3.ParameterInPath,
		required: true,
		style:    style{name: openapi3.SerializationSimple},
		schema:   wire.Raw(`{"type":["string","integer"]}`),
	}
}

// inputSchema names the arguments, and chooses the form of the body.
func (d *document) inputSchema(o *Operation, declared *requestBody) (wire.Raw, error) {
	// Some generators give every operation a body. HTTP gives that of a GET no meaning.
	if declared != nil && !declared.required && (o.method == http.MethodGet || o.method == http.MethodHead) {
		declared = nil
	}
	o.nameArguments(declared != nil)

	properties := keyword{key: "properties", shape: named}
	var required []string
	add := func(name string, s *schema, isRequired bool) {
		properties.names = append(properties.names, name)
		properties.schemas = append(properties.schemas, s)
		if isRequired {
			required = append(required, name)
		}
	}
	for _, p := range o.parameters {
		add(p.argument, d.convert(p.schema).described(p.description), p.required)
		p.schema = nil // It would keep the whole document in memory.
		p.description = ""
	}
	if declared != nil {
		form, s, err := d.chooseBody(declared.content)
		if err != nil {
			return nil, err
		}
		o.body = form
		add(bodyArgument, s.described(declared.description), declared.required)
	}

	root := &schema{nested: []keyword{properties}, plain: wire.Object{
		wire.Field("type", wire.String("object")),
		wire.Field("required", requiredOf(wire.Strings(required))),
		wire.Field("additionalProperties", wire.Raw("false")),
	}}
	return d.bundled(root)
}

// nameArguments gives each parameter its own name. If that is taken, it adds where the parameter goes, as in id_query.
func (o *Operation) nameArguments(hasBody bool) {
	taken := map[string]bool{bodyArgument: hasBody}
	var later []*parameter
	for _, p := range o.parameters {
		if taken[p.name] {
			later = append(later, p)
			continue
		}
		p.argument = p.name
		taken[p.name] = true
	}
	for _, p := range later {
		p.argument = p.name
		for taken[p.argument] {
			p.argument += "_" + p.in
		}
		taken[p.argument] = true
	}
}

// annotationsOf goes by what RFC 9110, section 9.2, promises of a method. A POST may be a refund as well as a new row.
func annotationsOf(method string) wire.Raw {
	const (
		safe       = `{"readOnlyHint":true,"destructiveHint":false,"idempotentHint":true}`
		idempotent = `{"readOnlyHint":false,"destructiveHint":true,"idempotentHint":true}`
		other      = `{"readOnlyHint":false,"destructiveHint":true,"idempotentHint":false}`
	)
	switch method {
	case http.MethodGet, http.MethodHead, http.MethodOptions, "QUERY":
		return wire.Raw(safe)
	case http.MethodPut, http.MethodDelete:
		return wire.Raw(idempotent)
	}
	return wire.Raw(other)
}

// acceptOf asks for JSON where there is a choice, and takes anything.
func acceptOf(produces []string) string {
	isUnfit := func(mediaType string) bool {
		return !strings.Contains(mediaType, "/") || len(mediaType) > maxExample || !httpguts.ValidHeaderFieldValue(mediaType)
	}
	produces = slices.DeleteFunc(slices.Clone(produces), isUnfit)
	wanted := cmp.Or(cmp.Or(produces...), wire.MediaJSON)
	if i := slices.IndexFunc(produces, isJSON); i >= 0 {
		wanted = produces[i]
	}
	if slices.Contains(produces, wire.MediaJSON) || wanted == "*/*" {
		wanted = wire.MediaJSON
	}
	// Rails takes a list that ends in */* for a browser's, and answers it in HTML.
	return "*/*;q=0.8, " + wanted
}
