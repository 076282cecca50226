package openapi

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

func TestDocumentReadsTheSameHoweverItWasSaved(t *testing.T) {
	const asJSON = `{"openapi":"3.1.0","servers":[{"url":"https://api.example"}],"paths":{"/a":{"get":{"summary":"Café"}}}}`
	const asYAML = "openapi: 3.1\nservers:\n  - url: https://api.example\npaths:\n  /a:\n    get:\n      summary: Café\n"
	inUTF16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(asJSON)
	want := string(only(t, asJSON).Definition)
	for name, document := range map[string]string{
		"YAML":             asYAML,
		"Windows":          "\ufeff" + strings.ReplaceAll(asYAML, "\n", "\r\n"),
		"Windows-1252":     strings.Replace(asYAML, "é", "\xe9", 1),
		"UTF-16":           inUTF16,
		"a comma too many": strings.Replace(asJSON, `"Café"`, `"Café",`, 1),
		"tabs":             strings.ReplaceAll(asJSON, "{", "{\n\t"),
		"a marker":         "# Ours\n---\n" + asYAML + "...\n",
		"an anchor":        "x-words: &w {summary: Café}\n" + strings.Replace(asYAML, "summary: Café", "<<: *w", 1),
	} {
		wantEqual(t, name, string(only(t, document).Definition), want)
	}
}

// laughs doubles its first line so many times.
func laughs(first, next string) string {
	text := "openapi: 3.0.0\nx0: &a0 " + first + "\n"
	for i := range 60 {
		text += fmt.Sprintf("x%d: &a%[1]d "+next+"\n", i+1, i)
	}
	return text
}

func TestDocumentThatCannotBeServedSaysWhy(t *testing.T) {
	sharedBody := `{"openapi":"3.0.0","servers":[{"url":"https://a.example"}],"b":{"content":{"application/json":{"schema":` +
		`{"description":"` + strings.Repeat("x", 1<<20) + `"}}}},"paths":{"/":{}`
	for i := range 5000 {
		sharedBody += fmt.Sprintf(`,"/%d":{"post":{"requestBody":{"$ref":"#/b"}}}`, i)
	}
	const many = 5000
	var fields []string
	for i := range many {
		fields = append(fields, fmt.Sprintf(`f%d: {$ref: "#/any"}`, i))
	}
	squared := documentOf(`{/a: {post: {requestBody: {content: {multipart/form-data: {schema: {properties: {`+strings.Join(fields, ",")+`}}}}}}}}`,
		`any: {anyOf: [`+strings.Repeat(`{$ref: "#/leaf"},`, many)+`]}`, "leaf: {}")
	longServer := fmt.Sprintf(`{openapi: 3.0.0, servers: [{url: "https://a.example/%s", variables: {a: {default: %s}}}]}`,
		strings.Repeat("{a}", 600), strings.Repeat("x", 1<<20))
	for name, tt := range map[string][2]string{
		"one list in each field": {squared, "too large once"},
		"a long variable":        {longServer, "names no server"},
		"nothing":                {"", "is empty"},
		"a page":                 {"<!doctype html><p>Swagger UI", "is a web page"},
		"other JSON":             {`{"name":"x"}`, "is not an OpenAPI document"},
		"cut JSON":               {`{"openapi":"3.0.0","paths":{`, "JSON ends after"},
		"bad YAML":               {"openapi: 3.0.0\npaths:\n\t/a: {}", "is neither JSON nor YAML"},
		"a later version":        {"openapi: 4.0.0", `is of OpenAPI "4.0.0"`},
		"Swagger 1":              {"swaggerVersion: '1.2'", "convert it"},
		"no server":              {"openapi: 3.0.0\nservers: [{url: /v1}]", "names no server"},
		"a file as server":       {"openapi: 3.0.0\nservers: [{url: 'file:///etc'}]", "names no server"},
		"too large":              {strings.Repeat(" ", MaxDocument+1), "larger than 32 MiB"},
		"aliases of aliases":     {laughs("[lol]", "[*a%[2]d, *a%[2]d]"), "too large once"},
		"merges of nothing":      {laughs("{}", "{<<: [*a%[2]d, *a%[2]d]}"), "too large once"},
		"one body everywhere":    {sharedBody + "}}", "too large once"},
	} {
		if _, err := Parse([]byte(tt[0]), Options{}); err == nil || !strings.Contains(err.Error(), tt[1]) {
			t.Errorf("%s gives %v, want %q", name, err, tt[1])
		}
	}
}

func TestBadOperationIsNamedAndCostsNoOther(t *testing.T) {
	for operation, want := range map[string]string{
		`{parameters: [{$ref: "https://evil.example/p.json"}]}`:                        "outside the document are not followed",
		`{requestBody: {content: {application/json: {schema: {$ref: ../../secret}}}}}`: "outside the document are not followed",
		`{parameters: [{$ref: "#/components/gone"}]}`:                                  "which the document lacks",
		`{parameters: [{$ref: "#/components/loop"}]}`:                                  "lead in a circle",
		`{parameters: [{name: a, in: nowhere}]}`:                                       "no part of a request",
		`{parameters: [{in: query}]}`:                                                  "has no name",
		`{parameters: [{name: a, in: header, style: deepObject}]}`:                     "cannot be used in the header",
		`{parameters: [{name: "a b", in: header}]}`:                                    "no header can have the name",
		`{parameters: [{name: a, in: query, explode: often}]}`:                         "is malformed",
		`{requestBody: {content: {multipart/related: {}}}}`:                            "cannot write",
		`{servers: [{url: /v10}]}`:                                                     "a server of its own",
		`{servers: [{url: /v1/%2e%2e/v2}]}`:                                            "a server of its own",
		`{servers: [{url: "https://elsewhere.example"}]}`:                              "a server of its own",
	} {
		api := parsed(t, documentOf(`{/bad: {post: `+operation+`}, /good: {get: {}}}`, `components: {loop: {$ref: "#/components/loop"}}`))
		withheld := strings.Join(api.Withheld, "\n")
		if namesOf(api) != "get_good" || !strings.HasPrefix(withheld, `"post_bad" (POST /bad): `) || !strings.Contains(withheld, want) {
			t.Errorf("%s: serves %q and withholds %q, want %q", operation, namesOf(api), withheld, want)
		}
	}
}

func TestPathWithTooManyPlaceholdersIsWithheld(t *testing.T) {
	api := parsed(t, documentOf(`{? "/`+strings.Repeat("{a}", maxParameters)+`/{b}" : {get: {}}}`))
	if len(api.Operations) > 0 || !strings.HasSuffix(api.Withheld[0], "more than 1000 parameters") {
		t.Errorf("serves %d operations, and withholds %q", len(api.Operations), api.Withheld)
	}
}

func TestReasonsToWithholdAreBounded(t *testing.T) {
	var paths []string
	for i := range maxWithheld + 7 {
		paths = append(paths, fmt.Sprintf("/%d: {trace: {}}", i))
	}
	api := parsed(t, documentOf("{"+strings.Join(paths, ",")+"}"))
	wantEqual(t, "the last", strings.Join(api.Withheld[maxWithheld:], "\n"), "and 7 more")
}

func TestResponseThatCannotBeReadCostsNothing(t *testing.T) {
	only(t, documentOf(`{/a: {get: {responses: {200: {$ref: "other.yaml#/ok"}, 404: 7}}}}`))
}

func TestNamesAreReadableAndDoNotDependOnTheOrder(t *testing.T) {
	items := []string{
		`/a: {get: {operationId: repos/get}}`,
		`/b: {get: {operationId: repos_get}}`,
		`/c: {get: {operationId: twice}}`,
		`/d: {get: {operationId: twice}}`,
		`"/pets/{pet-id}/photos.json": {delete: {}}`,
		`/: {get: {operationId: 検索}}`,
	}
	want := []string{"repos_get_f302df", "repos_get", "twice_247925", "twice_f0d211", "delete_pets_by_pet-id_photos_json", "get"}
	forward := strings.Fields(namesOf(parsed(t, documentOf("{"+strings.Join(items, ", ")+"}"))))
	slices.Reverse(items)
	backward := strings.Fields(namesOf(parsed(t, documentOf("{"+strings.Join(items, ", ")+"}"))))
	slices.Reverse(backward)
	wantEqual(t, "in order", fmt.Sprint(forward), fmt.Sprint(want))
	wantEqual(t, "in reverse", fmt.Sprint(backward), fmt.Sprint(want))
}

func TestTagsChooseOperations(t *testing.T) {
	document := documentOf(`{/a: {get: {tags: [Pets]}, put: {tags: [admin, store]}, post: {}}}`)
	api := parsed(t, document, Options{Tags: []string{"pets", "store", "typo"}})
	wantEqual(t, "the tools", namesOf(api), "get_a put_a")
	wantEqual(t, "the problems", strings.Join(api.Withheld, "\n"), `the tag "typo": no operation has it`)
}

func TestMethodSetsTheHintsAndTheDocumentTheWords(t *testing.T) {
	api := parsed(t, documentOf(`{/a: {summary: Of the path, get: {summary: Reads, description: All of it., deprecated: true},
		put: {summary: Sets, description: Sets it.}, delete: {}, trace: {}}, /b: {post: {}, patch: {}}}`))
	var got []string
	for _, o := range api.Operations {
		hints := o.Definition.At("annotations")
		got = append(got, fmt.Sprintf("%s %s %s %s", o.Definition.At("description"),
			hints.At("readOnlyHint"), hints.At("destructiveHint"), hints.At("idempotentHint")))
	}
	wantEqual(t, "read-only, destructive, idempotent", strings.Join(got, "\n"), `"Deprecated. Reads\n\nAll of it." true false true
"Sets it." false true true
"Of the path" false true true
"POST /b" false true false
"PATCH /b" false true false`)
	wantEqual(t, "withheld", strings.Join(api.Withheld, ""), "TRACE /a: it would show the secrets that are sent")
}

func TestBaseURLComesFromTheSettingsOrTheDocument(t *testing.T) {
	const location = "https://user:key@docs.example/specs/api.json?token=hush"
	for _, tt := range []struct{ head, operation, given, want string }{
		{"openapi: 3.0.0", "{}", "", "https://docs.example/a"},
		{"openapi: 3.0.0\nservers: [{url: ../v2/}]", "{}", "", "https://docs.example/v2/a"},
		{"openapi: 3.0.0\nservers: [{url: 'http://{h}:{p}', variables: {h: {default: x.example}, p: {default: 81}}}]", "{}", "", "http://x.example:81/a"},
		{"openapi: 3.0.0\nservers: [{url: 'https://x.example/v1'}]", "{}", "http://mine.test/api/?key=1", "http://mine.test/api/a?key=1"},
		{"openapi: 3.0.0\nservers: [{url: 'https://x.example/v1'}]", "{servers: [{url: /v1/beta}]}", "http://mine.test/proxy", "http://mine.test/proxy/beta/a"},
		{"openapi: 3.0.0\nservers: [{url: 'https://x.example/v1?to=other'}]", "{}", "", "https://x.example/v1/a"},
		{"swagger: 2.0\nhost: x.example\nbasePath: /v1\nschemes: [http, https]", "{}", "", "https://x.example/v1/a"},
		{"swagger: '2.0'", "{}", "", "https://docs.example/a"},
	} {
		o := only(t, tt.head+"\npaths: {/a: {get: "+tt.operation+"}}", Options{Location: location, BaseURL: tt.given})
		wantEqual(t, tt.head, requestFor(t, o, `{}`).URL.String(), tt.want)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(documentOf(`{"/a/{b}": {post: {parameters: [{name: c, in: query, schema: {$ref: "#/s"}}],
		requestBody: {content: {multipart/form-data: {schema: {$ref: "#/s"}}}}}}}`,
		`s: {oneOf: [{$ref: "#/s"}], properties: {f: {format: binary}, s: {$ref: "#/s", nullable: true}}}`), `{"b":1,"c":{},"body":{"f":""}}`)
	f.Add(`{"swagger":"2.0","host":"a","paths":{"/":{"put":{"parameters":[{"in":"formData","name":"a","type":"array"}]}}}}`, `{"body":{"a":[1]}}`)
	f.Fuzz(func(t *testing.T, document, text string) {
		api, err := Parse([]byte(document), Options{})
		arguments, malformed := wire.ParseRaw([]byte(text), maxDepth)
		if err != nil || malformed != nil {
			return
		}
		for _, o := range api.Operations {
			if !json.Valid(o.Definition) {
				t.Fatalf("the definition is no JSON: %s", o.Definition)
			}
			if request, err := o.Request(arguments); err == nil && !SameOrigin(request.URL, o.site.base) {
				t.Fatalf("the request goes to %s, and not to %s", request.URL, api.BaseURL)
			}
		}
	})
}
