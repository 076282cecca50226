package toolformat

import (
	"fmt"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

type conversion struct{ name, given, want string }

// wantRoots converts whole schemas, and checks that the vendor would take what they become.
func wantRoots(t *testing.T, vendor Vendor, tests []conversion) {
	t.Helper()
	for _, tt := range tests {
		got := vendor.convert(wire.Raw(tt.given))
		if string(got) != tt.want {
			t.Errorf("%s, for %s: %s\nbecame %s\n  want %s", tt.name, vendor, tt.given, got, tt.want)
		}
		if _, err := accept(vendor, got); err != nil {
			t.Errorf("%s: %s would refuse %s: %v", tt.name, vendor, got, err)
		}
	}
}

func asProperty(schema string) string { return `{"type":"object","properties":{"p":` + schema + `}}` }

func TestFormsThatVendorsRefuseAreConverted(t *testing.T) {
	tests := []conversion{
		{"no items", `{"type":"array"}`, `{"type":"array","items":{}}`},
		{"no items, among types", `{"type":["array","null"]}`, `{"type":["array","null"],"items":{}}`},
		{"items true", `{"type":"array","items":true}`, `{"type":"array","items":{}}`},
		{"only prefixItems", `{"type":"array","prefixItems":[{}]}`, `{"type":"array","prefixItems":[{}],"items":{}}`},
		{"tuple", `{"items":[{"type":"string"}],"additionalItems":false}`, `{"prefixItems":[{"type":"string"}],"items":{"not":{}}}`},
		{"empty tuple", `{"type":"array","items":[]}`, `{"type":"array","items":{}}`},
		{"boolean bounds", `{"minimum":0,"exclusiveMinimum":true,"maximum":9,"exclusiveMaximum":false}`, `{"exclusiveMinimum":0,"maximum":9}`},
		{"boolean required", `{"properties":{"a":{"required":true},"b":{"required":false}}}`, `{"properties":{"a":{},"b":{}},"required":["a"]}`},
		{"ids", `{"id":"a","$id":"#b","$schema":"c","properties":{"id":{}}}`, `{"properties":{"id":{}}}`},
		{"dependencies", `{"dependencies":{"a":["b"],"b":"c","c":{"minProperties":2}}}`, `{"dependentRequired":{"a":["b"],"b":["c"]},"dependentSchemas":{"c":{"minProperties":2}}}`},
		{"nullable", `{"type":"string","nullable":true}`, `{"type":["string","null"]}`},
		{"nullable enum", `{"enum":["a"],"description":"A","nullable":true}`, `{"anyOf":[{"enum":["a"]},{"type":"null"}],"description":"A"}`},
		{"wrong types", `{"title":1,"description":null,"examples":"a","minLength":"1","maxItems":-1,"multipleOf":0,"enum":"a","anyOf":[],"type":"any"}`, `{}`},
		{"repeats", `{"type":["object","object"],"properties":{"a":1,"a":{}},"required":["a","a"]}`, `{"type":["object"],"properties":{"a":{}},"required":["a"]}`},
		{"outside reference", `{"$ref":"https://schemas.test/a.json","description":"A"}`, `{"description":"A"}`},
		{"lookahead", `{"description":"A.","pattern":"^(?!x)"}`, `{"description":"A. Must match the pattern ^(?!x)"}`},
		{"lookahead for names", `{"patternProperties":{"(?=x)":{}},"additionalProperties":false}`, `{}`},
		{"loosened under not", `{"not":{"$ref":"a.json"},"oneOf":[{"minimum":1},{"$ref":"a.json"}]}`, `{"anyOf":[{"minimum":1},{}]}`},
		{"half a character", `{"title":"\ud83d\ude00 \\ud83d \ud83d"}`, `{"title":"\ud83d\ude00 \\ud83d \ufffd"}`},
	}
	for i, tt := range tests {
		tests[i] = conversion{tt.name, asProperty(tt.given), asProperty(tt.want)}
	}
	for _, vendor := range Vendors {
		wantRoots(t, vendor, tests)
	}
}

func TestSoundSchemaKeepsItsOrderAndItsNumbers(t *testing.T) {
	const schema = `{"required":["z"],"properties":{` +
		`"z":{"maximum":1234567890123456789,"type":"integer","default":9007199254740993,"x-mcp-header":"Z"},` +
		`"a":{"oneOf":[{"const":{"id":"x","$ref":"y"}},{"multipleOf":1.50}],"not":{"pattern":"^[\\w.-]+$"}}},` +
		`"additionalProperties":false,"type":"object"}`
	for _, vendor := range Vendors {
		wantRoots(t, vendor, []conversion{{"unchanged", schema, schema}})
	}
}

func TestCombinatorsAtTheRootBecomeOneObject(t *testing.T) {
	wantRoots(t, OpenAI, []conversion{
		{"allOf", `{"allOf":[{"properties":{"a":{}},"required":["a"]}]}`, `{"type":"object","properties":{"a":{}},"required":["a"]}`},
		{
			"oneOf",
			`{"oneOf":[{"properties":{"a":{"const":1}},"required":["a"]},{"properties":{"a":{"const":2}}}]}`,
			`{"type":"object","properties":{"a":{"anyOf":[{"const":1},{"const":2}]}}}`,
		},
		{"a circle", `{"$ref":"#/$defs/a","$defs":{"a":{"$ref":"#/$defs/a"}}}`, `{"$defs":{"a":{}},"type":"object","properties":{}}`},
	})
}

func TestEveryReferenceLeadsToADefinitionAtTheRoot(t *testing.T) {
	wantRoots(t, Anthropic, []conversion{
		{
			"definitions",
			`{"properties":{"a":{"$ref":"#/definitions/x~1y%20z"}},"definitions":{"x/y z":{"minimum":1}},"$defs":{"x_y_z":{}}}`,
			`{"properties":{"a":{"$ref":"#/$defs/x_y_z_2"}},"$defs":{"x_y_z":{},"x_y_z_2":{"minimum":1}},"type":"object"}`,
		},
		{
			"into a tuple",
			`{"properties":{"a":{"items":[{"minimum":1}]},"b":{"$ref":"#/properties/a/items/0"}}}`,
			`{"properties":{"a":{"prefixItems":[{"minimum":1}]},"b":{"$ref":"#/$defs/_0"}},"$defs":{"_0":{"minimum":1}},"type":"object"}`,
		},
		{
			"anchors and ids",
			`{"properties":{"a":{"$id":"a.json","$ref":"#n","$defs":{"n":{"$anchor":"n"}}},"b":{"$ref":"a.json#/$defs/n"}}}`,
			`{"properties":{"a":{"$ref":"#/$defs/n"},"b":{"$ref":"#/$defs/n"}},"$defs":{"n":{}},"type":"object"}`,
		},
		{
			"beside a reference in draft 7",
			`{"$schema":"http://json-schema.org/draft-07/schema#","properties":{"a":{},"b":{"$ref":"#/properties/a","minimum":1}}}`,
			`{"properties":{"a":{},"b":{"$ref":"#/$defs/a"}},"$defs":{"a":{}},"type":"object"}`,
		},
	})
}

func TestGeminisOwnDemandsHoldOnlyForGemini(t *testing.T) {
	const (
		given = `{"type":"object","properties":{"a":{"$ref":"#/$defs/a","title":"A"}},"required":["a","b"],` +
			`"$defs":{"a":{"properties":{"must":{"$ref":"#/$defs/a"},"may":{"$ref":"#/$defs/a"}},"required":["must"]}}}`
		want = `{"type":"object","properties":{"a":{"$ref":"#/$defs/a"}},"required":["a"],` +
			`"$defs":{"a":{"properties":{"must":{},"may":{"$ref":"#/$defs/a"}},"required":["must"]}}}`
	)
	wantRoots(t, Gemini, []conversion{{"converted", given, want}})
	wantRoots(t, OpenAI, []conversion{{"unchanged", given, given}})
}

func TestAnthropicIsToldInWordsOfAnIntegerThatItCannotRead(t *testing.T) {
	given := asProperty(`{"minimum":0,"maximum":9223372036854775807,"examples":[18446744073709551615]}`)
	want := asProperty(`{"minimum":0,"description":"Its maximum is 9223372036854775807."}`)
	wantRoots(t, Anthropic, []conversion{{"converted", given, want}})
	wantRoots(t, OpenAI, []conversion{{"unchanged", given, given}})
}

func TestPatternIsKeptOnlyIfEveryEngineHasItsSyntax(t *testing.T) {
	for _, pattern := range []string{``, `^\d{4}-\d\d-\d\d$`, `^[\w.-]+(?:/[^\]\s]*)?$`, `[-\w]\(?a\b`, `\x20größe`} {
		if !isPortable(pattern) {
			t.Errorf("%s is left out, want it kept", pattern)
		}
	}
	for _, pattern := range []string{
		`(?=a)`, `(?<!a)`, `(?<n>a)`, `(?i)a`, `(a)\1`, `\p{L}`, `[^\0]`, `\Qa\E`, `a\z`, `[[:alpha:]]`, `[\w-.]`, `[^]`, `(`, `a**`,
	} {
		if isPortable(pattern) {
			t.Errorf("%s is kept, want it left out", pattern)
		}
	}
}

func repeated(times int, format string) string {
	parts := make([]string, times)
	for i := range parts {
		parts[i] = strings.NewReplacer("THIS", fmt.Sprint(i), "NEXT", fmt.Sprint(i+1)).Replace(format)
	}
	return strings.Join(parts, ",")
}

func TestHostileSchemaCostsWorkInProportionToItsSize(t *testing.T) {
	bulk := `{"title":"` + strings.Repeat("a", 100_000) + `"}`
	for name, schema := range map[string]string{
		"doubling references": `{"$ref":"#/$defs/d0","$defs":{` +
			repeated(200, `"dTHIS":{"allOf":[{"$ref":"#/$defs/dNEXT"},{"$ref":"#/$defs/dNEXT"}]}`) + `}}`,
		"deep":           strings.Repeat(`{"properties":{"$":`, 250) + `{}` + strings.Repeat(`}}`, 250),
		"deep and large": strings.Repeat(`{"items":`, 500) + bulk + strings.Repeat(`}`, 500),
		"many branches":  `{"anyOf":[` + repeated(5000, `{"properties":{"$":{"const":THIS}}}`) + `]}`,
		"one stand-in":   `{"properties":{` + repeated(5000, `"`+strings.Repeat("$a", 30)+`THIS":{}`) + `}}`,
		"many values":    `{"enum":[` + repeated(maxNodes, `0`) + `]}`,
		"too large":      `{"allOf":[` + repeated(11, bulk) + `]}`,
	} {
		var got wire.Raw
		allocations := testing.AllocsPerRun(1, func() {
			got = Gemini.convert(wire.Raw(schema))
			OwnArguments(tool("go", schema), wire.Raw(`{"name":[{"name":{}}]}`))
		})
		if int(allocations) > 20*len(schema) || len(got) > 3*len(schema) {
			t.Errorf("%s: %d bytes became %d, in %.0f allocations; want at most 3 and 20 for each byte",
				name, len(schema), len(got), allocations)
		}
		if got.At("type").Text() != "object" || !got.At("properties").IsObject() {
			t.Errorf("%s became %.200s, want an object with properties", name, got)
		}
	}
}
