package openapi

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// outline is what a document says of one operation's request, with its references followed. Schemas are still text.
type outline struct {
	parameters []*parameter
	// body is nil for an operation that takes none.
	body *requestBody
	// produces lists the media types of its successes.
	produces []string
}

// parameter is one that goes into the path, the query, a header or a cookie.
type parameter struct {
	name, in    string
	description string
	required    bool
	style       style
	// asJSON is set if its value is written as JSON, whatever the style.
	asJSON bool
	schema wire.Raw
	// argument is its name among the tool's.
	argument string
}

type requestBody struct {
	description string
	required    bool
	// content holds a media type object under each media type.
	content wire.Object
}

var errCircle = errors.New("its references lead in a circle")

func (d *document) outline(e *entry) (outline, error) {
	declared, err := d.parametersOf(e)
	if err != nil {
		return outline{}, err
	}
	if d.isSwagger {
		return d.swaggerOutline(e, declared)
	}
	made := outline{produces: d.successTypes(e)}
	for _, members := range declared {
		p, err := d.readParameter(members)
		if err != nil {
			return outline{}, err
		}
		made.parameters = append(made.parameters, p)
	}
	body, err := d.resolve(e.members.Get("requestBody"))
	if content := d.members(body.Get("content")); len(content) > 0 {
		made.body = &requestBody{
			description: body.Get("description").Text(),
			required:    isYes(body.Get("required")),
			content:     content,
		}
	}
	return made, err
}

// maxParameters keeps the comparisons among an operation's parameters quick.
const maxParameters = 1000

var errTooManyParameters = fmt.Errorf("it has more than %d parameters", maxParameters)

// parametersOf lists those of the path, and then those of the operation, which may replace them.
func (d *document) parametersOf(e *entry) (all []wire.Object, _ error) {
	listed := slices.Concat(d.elements(e.item.Get("parameters")), d.elements(e.members.Get("parameters")))
	if len(listed) > maxParameters {
		return nil, errTooManyParameters
	}
	places := map[string]int{}
	for _, value := range listed {
		members, err := d.resolve(value)
		if err != nil {
			return nil, err
		}
		key := members.Get("in").Text() + " " + textOf(members.Get("name"))
		if members.Get("in").Text() == openapi3.ParameterInHeader {
			key = strings.ToLower(key)
		}
		if i, isKnown := places[key]; isKnown {
			all[i] = members
			continue
		}
		places[key] = len(all)
		all = append(all, members)
	}
	return all, nil
}

func (d *document) readParameter(members wire.Object) (*parameter, error) {
	name := textOf(members.Get("name"))
	if name == "" {
		return nil, errors.New("one of its parameters has no name")
	}
	declared, err := decode[openapi3.Parameter](members, "in", "style", "explode", "allowReserved")
	if err != nil {
		return nil, fmt.Errorf("its parameter %.80q is malformed: %w", name, err)
	}
	method, err := declared.SerializationMethod()
	if err != nil {
		return nil, fmt.Errorf("its parameter %.80q is in %.40q, which is no part of a request", name, declared.In)
	}
	p := &parameter{
		name:        name,
		in:          declared.In,
		description: members.Get("description").Text(),
		required:    isYes(members.Get("required")) || declared.In == openapi3.ParameterInPath,
		style:       style{name: method.Style, explode: method.Explode, allowReserved: declared.AllowReserved},
		schema:      members.Get("schema"),
	}
	if content := d.members(members.Get("content")); len(content) > 0 {
		p.asJSON = isJSON(content[0].Key)
		p.schema = d.members(content[0].Value).Get("schema")
	}
	if p.schema == nil {
		p.schema = members.Without("required").Raw() // Converters from 2.0 leave the type on the parameter itself.
	}
	return p, p.style.check(p.in, name)
}

// decode reads some members of an object into one of kin-openapi's types.
func decode[T openapi3.Parameter | openapi3.Encoding](members wire.Object, keys ...string) (*T, error) {
	var kept wire.Object
	for _, key := range keys {
		kept = append(kept, wire.Field(key, members.Get(key)))
	}
	decoded := new(T)
	return decoded, json.Unmarshal(kept.Raw(), decoded)
}

// successTypes passes over a response that cannot be read, since a call does not depend on it.
func (d *document) successTypes(e *entry) (types []string) {
	for _, response := range d.members(e.members.Get("responses")) {
		if !strings.HasPrefix(response.Key, "2") {
			continue
		}
		members, _ := d.resolve(response.Value)
		for _, media := range d.members(members.Get("content")) {
			types = append(types, media.Key)
		}
	}
	return types
}

// isYes also takes the words that YAML 1.1 and hurried authors write for true.
func isYes(value wire.Raw) bool {
	word := strings.ToLower(value.Text())
	return value.IsTrue() || word == "true" || word == "yes"
}

// textOf returns a string without its quotes, null as nothing, and any other value as JSON.
func textOf(value wire.Raw) string {
	if value.IsNull() || value.IsString() {
		return value.Text()
	}
	return string(value)
}

// mediaTypeOf leaves out parameters, such as the charset.
func mediaTypeOf(contentType string) string {
	mediaType, _, _ := strings.Cut(contentType, ";")
	return strings.ToLower(strings.TrimSpace(mediaType))
}

func isJSON(contentType string) bool {
	mediaType := mediaTypeOf(contentType)
	return strings.HasSuffix(mediaType, "/json") || strings.HasSuffix(mediaType, "+json")
}

// descriptionOf joins an operation's words. One that has none is described by its method and path.
func descriptionOf(e *entry) string {
	const longest = 8000
	text := func(key string) string {
		own := e.members.Get(key).Text()
		ofPath := e.item.Get(key).Text()
		return strings.TrimSpace(cmp.Or(own, ofPath))
	}
	summary := text("summary")
	description := text("description")
	if !strings.HasPrefix(description, summary) {
		description = strings.TrimSpace(summary + "\n\n" + description)
	}
	description = cmp.Or(description, e.method+" "+e.path)
	if isYes(e.members.Get("deprecated")) {
		description = "Deprecated. " + description
	}
	return fmt.Sprintf("%.*s", longest, description)
}
