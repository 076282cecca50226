package e2e

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/google/jsonschema-go/jsonschema"
	"github.com/tidwall/gjson"
)

// openAPI returns the API's description of itself.
func (w *world) openAPI() gjson.Result {
	w.t.Helper()
	return gjson.Parse(send(w.t, "GET", w.url+"/api/openapi.json", "").expect(http.StatusOK).body())
}

// checkAgainstOpenAPI holds a reply to the server's own description of it.
// Every management call in these tests comes through here.
func (w *world) checkAgainstOpenAPI(method, path string, reply *response) {
	w.t.Helper()
	path, _, _ = strings.Cut(path, "?")
	described := w.described()
	responses, ok := described.responsesTo(method, path)
	if !ok {
		w.t.Fatalf("the OpenAPI document lacks %s %s", method, path)
	}

	status := strconv.Itoa(reply.status)
	if reply.status >= 400 {
		status = "default"
	}
	mediaType, _, _ := strings.Cut(reply.header.Get("Content-Type"), ";")
	content := responses.Get(status + ".content." + gjson.Escape(mediaType))
	if !content.Exists() {
		w.t.Fatalf("%s %s: %d with %s is not described", method, path, reply.status, mediaType)
	}
	if mediaType != "application/json" {
		return
	}

	schema := described.resolve(content.Get("schema").Raw)
	if err := schema.Validate(gjson.Parse(reply.body()).Value()); err != nil {
		w.t.Fatalf("%s %s answered %s\nwhich its description forbids: %v", method, path, reply.body(), err)
	}
}

// description is an OpenAPI document, taken apart for look-ups.
type description struct {
	operations []operation
	// components is the JSON of the schemas that others refer to.
	components string
	// resolved has a *jsonschema.Resolved for the JSON of each schema that was needed so far.
	resolved sync.Map
}

type operation struct {
	method string
	// segments are those of the path, where "{name}" stands for any.
	segments   []string
	parameters int
	responses  gjson.Result
}

// descriptions has a *description for each document. Nearly all worlds share one, and taking it apart is slow.
var descriptions sync.Map

// describedBy takes a document apart, unless that was done for one that differs only in the server's URL.
func describedBy(document gjson.Result) *description {
	key := strings.ReplaceAll(document.Raw, document.Get("servers").Raw, "")
	if known, ok := descriptions.Load(key); ok {
		return known.(*description)
	}
	d := &description{components: document.Get("components.schemas").Raw}
	for template, item := range document.Get("paths").ForEach {
		for method, details := range item.ForEach {
			d.operations = append(d.operations, operation{
				method:     strings.ToUpper(method.String()),
				segments:   strings.Split(template.String(), "/"),
				parameters: strings.Count(template.String(), "{"),
				responses:  details.Get("responses"),
			})
		}
	}
	// Of the templates that fit a path, the most literal one wins.
	slices.SortStableFunc(d.operations, func(a, b operation) int { return a.parameters - b.parameters })
	descriptions.Store(key, d)
	return d
}

func (d *description) responsesTo(method, path string) (responses gjson.Result, ok bool) {
	segments := strings.Split(path, "/")
	for _, candidate := range d.operations {
		if candidate.method == method && slices.EqualFunc(candidate.segments, segments, fitsSegment) {
			return candidate.responses, true
		}
	}
	return gjson.Result{}, false
}

func fitsSegment(template, segment string) bool {
	if strings.HasPrefix(template, "{") {
		return segment != ""
	}
	return segment == template
}

// resolve makes a schema that may refer to the document's components ready to validate with.
func (d *description) resolve(schema string) *jsonschema.Resolved {
	if known, ok := d.resolved.Load(schema); ok {
		return known.(*jsonschema.Resolved)
	}
	text := fmt.Sprintf(`{"allOf":[%s],"$defs":%s}`, schema, d.components)
	text = strings.ReplaceAll(text, "#/components/schemas/", "#/$defs/")
	var whole jsonschema.Schema
	must(0, json.Unmarshal([]byte(text), &whole))
	resolved := must(whole.Resolve(nil))
	d.resolved.Store(schema, resolved)
	return resolved
}

func TestAPIDescribesItselfToAnyone(t *testing.T) {
	t.Parallel()
	w := start(t)
	document := w.openAPI()
	has(t, document, "openapi", `"3.1.0"`, "servers.0.url", `"`+w.url+`"`, "components.schemas.NewToken.required", `["name"]`)
	ids := map[string]bool{}
	for _, id := range document.Get("paths.@values.#.@values|@flatten|#.operationId").Array() {
		if ids[id.String()] {
			t.Errorf("two operations have the id %q, want each to have its own", id)
		}
		ids[id.String()] = true
	}
	if !ids["issueToken"] {
		t.Errorf("want issueToken among the ids %v", slices.Sorted(maps.Keys(ids)))
	}
}
