package e2e

import (
	"encoding/json"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/google/jsonschema-go/jsonschema"
	"github.com/tidwall/gjson"
)

var (
	pathParameter = regexp.MustCompile(`\{\w+\}`)
	schemas       sync.Map
)

// checkAgainstOpenAPI holds a reply to the server's own description of it. Every management call in these tests comes through here.
func (w *world) checkAgainstOpenAPI(method, path string, reply *response) {
	w.t.Helper()
	path, _, _ = strings.Cut(path, "?")
	var operation gjson.Result
	fewest := 99
	w.openAPI().Get("paths").ForEach(func(template, item gjson.Result) bool {
		parameters := len(pathParameter.FindAllString(template.String(), -1))
		if found := item.Get(strings.ToLower(method)); found.Exists() && parameters < fewest &&
			regexp.MustCompile("^"+pathParameter.ReplaceAllString(template.String(), "[^/]+")+"$").MatchString(path) {
			operation, fewest = found, parameters
		}
		return true
	})
	if !operation.Exists() {
		w.t.Fatalf("the OpenAPI document lacks %s %s", method, path)
	}
	status := fmt.Sprint(reply.status)
	if reply.status >= 400 {
		status = "default"
	}
	content := operation.Get("responses." + status + ".content")
	if mediaType, _, _ := strings.Cut(reply.header.Get("Content-Type"), ";"); !content.Get(gjson.Escape(mediaType)).Exists() {
		w.t.Fatalf("%s %s: %d with %s is not described", method, path, reply.status, mediaType)
	} else if mediaType != "application/json" {
		return
	}
	schema := content.Get("application/json.schema").Raw
	resolved, ok := schemas.Load(schema)
	if !ok {
		var whole jsonschema.Schema
		text := fmt.Sprintf(`{"allOf":[%s],"$defs":%s}`, schema, w.openAPI().Get("components.schemas").Raw)
		if err := json.Unmarshal([]byte(strings.ReplaceAll(text, "#/components/schemas/", "#/$defs/")), &whole); err != nil {
			w.t.Fatal(err)
		}
		resolved, _ = schemas.LoadOrStore(schema, must(whole.Resolve(nil)))
	}
	if err := resolved.(*jsonschema.Resolved).Validate(gjson.Parse(reply.body()).Value()); err != nil {
		w.t.Fatalf("%s %s answered %s\nwhich its description forbids: %v", method, path, reply.body(), err)
	}
}

func TestAPIDescribesItselfToAnyone(t *testing.T) {
	w := start(t)
	has(t, w.openAPI(), "openapi", `"3.1.0"`, "servers.0.url", `"`+w.url+`"`, "components.schemas.NewToken.required", `["name"]`)
	ids := map[string]bool{}
	for _, id := range w.openAPI().Get("paths.@values.#.@values|@flatten|#.operationId").Array() {
		if ids[id.String()] {
			t.Errorf("two operations have the id %q, want each to have its own", id)
		}
		ids[id.String()] = true
	}
	if !ids["issueToken"] {
		t.Errorf("want issueToken among the ids %v", slices.Sorted(maps.Keys(ids)))
	}
}
