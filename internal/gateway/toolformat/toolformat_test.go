package toolformat

import (
	"net/url"
	"slices"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

func tool(name, schema string) *catalog.Item {
	return &catalog.Item{Name: name, Definition: wire.Raw(`{"description":"Does it","inputSchema":` + schema + `}`)}
}

func page(t *testing.T, vendor Vendor, query string, tools ...*catalog.Item) Page {
	t.Helper()
	values, _ := url.ParseQuery(query)
	got, err := vendor.Page(tools, values)
	if err != nil {
		t.Fatal(err)
	}
	return got
}

func TestEachVendorHasItsOwnForm(t *testing.T) {
	const about = `"name":"go","description":"[tollgate] Does it",`
	const schema = `{"type":"object","properties":{}}`
	for _, tt := range []struct {
		vendor      Vendor
		query, want string
	}{
		{Anthropic, "", `[{` + about + `"input_schema":` + schema + `}]`},
		{Gemini, "", `{"functionDeclarations":[{` + about + `"parametersJsonSchema":` + schema + `}]}`},
		{OpenAI, "", `[{"type":"function","function":{` + about + `"parameters":` + schema + `}}]`},
		{OpenAI, "format=responses", `[{"type":"function",` + about + `"parameters":` + schema + `,"strict":false}]`},
	} {
		if got := page(t, tt.vendor, tt.query, tool("go", `{"type":"object"}`)).JSON; string(got) != tt.want {
			t.Errorf("%s %s:\n got %s\nwant %s", tt.vendor, tt.query, got, tt.want)
		}
	}
}

func TestGeminisSpellingOfANameLeadsBackToItsTool(t *testing.T) {
	listed := page(t, Gemini, "", tool("1st", `{}`), tool("2nd", `{}`), tool("_2nd", `{}`))
	exists := func(name string) (bool, error) { return name == "1st" || name == "2nd" || name == "_2nd", nil }
	var got []string
	for _, declaration := range listed.JSON.At("functionDeclarations").Array() {
		spelled := declaration.At("name").Text()
		exposed, _ := ExposedName(spelled, exists)
		got = append(got, spelled+" is "+exposed)
	}
	if want := []string{"_1st is 1st", "_2nd is _2nd"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestCombinatorsAtTheRootBecomeOneObjectThatAllowsAsMuch(t *testing.T) {
	for given, want := range map[string]string{
		`{"allOf":[{"properties":{"a":{}},"required":["a"]}]}`:                                           `{"properties":{"a":{}},"required":["a"]}`,
		`{"oneOf":[{"properties":{"a":{"const":1}},"required":["a"]},{"properties":{"a":{"const":2}}}]}`: `{"properties":{"a":{"anyOf":[{"const":1},{"const":2}]}}}`,
		`{"$ref":"#/$defs/a","$defs":{"a":{"$ref":"#/$defs/a"}}}`:                                        `{"$defs":{"a":{"$ref":"#/$defs/a"}},"properties":{}}`,
	} {
		if got := plainRoot(wire.Raw(given)); string(got) != want {
			t.Errorf("%s\nbecame %s\n  want %s", given, got, want)
		}
	}
}
