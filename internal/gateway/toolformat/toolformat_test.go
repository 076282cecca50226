package toolformat

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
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

func TestGeminiGetsNoMoreThan512Tools(t *testing.T) {
	tools := make([]*catalog.Item, 513)
	for i := range tools {
		tools[i] = tool(fmt.Sprint("t", i), `{}`)
	}
	for _, tt := range []struct {
		query       string
		count, next int
	}{{"", 512, 512}, {"offset=1", 512, 0}, {"offset=512", 1, 0}} {
		got := page(t, Gemini, tt.query, tools...)
		count := len(got.JSON.At("functionDeclarations").Array())
		if count != tt.count || got.Next != tt.next || got.Total != 513 {
			t.Errorf("%q: got %d of %d, and next %d; want %d of 513, and next %d",
				tt.query, count, got.Total, got.Next, tt.count, tt.next)
		}
	}
}

func TestToolThatIsOnlyForAppsIsNotOffered(t *testing.T) {
	for visibility, want := range map[string]int{`["app"]`: 0, `[]`: 0, `["app","model"]`: 1, `null`: 1} {
		item := &catalog.Item{Name: "go", Definition: wire.Raw(`{"_meta":{"ui":{"visibility":` + visibility + `}}}`)}
		for _, vendor := range Vendors {
			if got := page(t, vendor, "", item); got.Total != want || strings.Count(string(got.JSON), `"go"`) != want {
				t.Errorf("%s, visibility %s: got %s, want %d tools", vendor, visibility, got.JSON, want)
			}
		}
	}
}

func TestLongDescriptionGoesOnInTheSchemaForChatCompletions(t *testing.T) {
	about := strings.TrimSpace(strings.Repeat("größer ", 300))
	item := &catalog.Item{Name: "go", Definition: wire.Raw(`{"description":"` + about + `"}`)}
	function := page(t, OpenAI, "", item).JSON.Step("0").At("function")
	head := function.At("description").Text()
	whole := head + " " + function.At("parameters", "description").Text()
	if len([]rune(head)) > 1024 || whole != "[tollgate] "+about {
		t.Errorf("got %s, want at most 1024 characters in its description and the rest in its schema's", function)
	}
}
