package toolformat

import (
	"slices"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

func TestPropertyIsRenamedOnlyForAVendorThatRefusesItsName(t *testing.T) {
	long := strings.Repeat("a", 65)
	schema := wire.Raw(`{"properties":{"$top":{"description":"How many"},"_top":{},"filter[id]":{},"a.b":{},"2fa":{},"城市":{},"":{},"` + long + `":{}}}`)
	for vendor, want := range map[Vendor][]string{
		OpenAI:    {"$top", "_top", "filter[id]", "a.b", "2fa", "城市", "", long},
		Anthropic: {"_top_2", "_top", "filter_id", "a.b", "2fa", "name", "name_2", long[:56]},
		Gemini:    {"_top_2", "_top", "filter_id", "a_b", "_2fa", "name", "name_2", long[:56]},
	} {
		var got []string
		for _, property := range vendor.convert(schema).At("properties").Object() {
			got = append(got, property.Key)
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s gets %q, want %q", vendor, got, want)
		}
	}
	const want = "[$top] How many"
	if got := Gemini.convert(schema).At("properties", "_top_2", "description").Text(); got != want {
		t.Errorf("the description is %q, want %q", got, want)
	}
}

func TestOnlyAStandInInItsOwnPlaceIsMappedBack(t *testing.T) {
	item := tool("go", `{"properties":{"$top":{},"data":{"type":"object"},"more":{"items":{"$ref":"#"}}}}`)
	for _, tt := range []conversion{
		{"a stand-in", `{"z":9007199254740993,"_top":1.0,"\u0061":2}`, `{"z":9007199254740993,"$top":1.0,"\u0061":2}`},
		{"through a reference", `{"more":[1,{"more":[{"_top":1}]}]}`, `{"more":[1,{"more":[{"$top":1}]}]}`},
		{"the own name", `{ "$top": 1 }`, `{ "$top": 1 }`},
		{"both names", `{"_top":1,"$top":2}`, `{"_top":1,"$top":2}`},
		{"free-form data", `{"data":{"_top":1}}`, `{"data":{"_top":1}}`},
		{"no object", `[{"_top":1}]`, `[{"_top":1}]`},
	} {
		if got := OwnArguments(item, wire.Raw(tt.given)); string(got) != tt.want {
			t.Errorf("%s: got %s, want %s", tt.name, got, tt.want)
		}
	}
}
