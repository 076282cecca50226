package catalog

import (
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

func TestAwkwardSchemasAreMendedOrWithheld(t *testing.T) {
	const same, withheld = "same", ""
	for schema, want := range map[string]string{
		`{ "type" : "object", "definitions":{"a":{"maximum":9007199254740993}}, "properties":{"z":{"$ref":"#/definitions/a"},"type":{"enum":[{"type":"int"}]}} }`: same,
		`{"type":"object","properties":{"a":{"items":true,"properties":{"b":true}}},"additionalProperties":false}`:                                                same,
		`{"anyOf":[{"required":["a"]}]}`:                                    `{"anyOf":[{"required":["a"]}],"type":"object"}`,
		`{"type":["object","null"]}`:                                        `{"type":"object"}`,
		`{"type":"object","required":null,"properties":[]}`:                 `{"type":"object","properties":{}}`,
		`{"type":"object","properties":{"a":true,"b":false}}`:               `{"type":"object","properties":{"a":{},"b":{"not":{}}}}`,
		`{"type":"object","properties":{"a":{"items":[{"type":["int"]}]}}}`: `{"type":"object","properties":{"a":{"items":[{"type":["integer"]}]}}}`,
		`{"type":"object","properties":{"a":{"$ref":"#/$defs/Missing"}}}`:   withheld,
		`{"type":"object","$defs":{"a/b":{"anyOf":[{}]}},"properties":{"a":{"$ref":"#/$defs/a~1b/anyOf/0","default":{"$ref":"#/x"}}}}`: same,
		`{"type":"string"}`:                                           withheld,
		`{"type":"object","required":"a"}`:                            withheld,
		`{"type":"object","properties":{"a":"string"}}`:               withheld,
		`{"type":"object","properties":{"a":{"type":"date"}}}`:        withheld,
		`{"type":"object","properties":{"a":{"x-mcp-header":"a b"}}}`: withheld,
	} {
		if want == same {
			want = schema
		}
		tool, _, err := checkTool(wire.Object{wire.Field("inputSchema", wire.Raw(schema))})
		if got := string(tool.Get("inputSchema")); (err != nil) != (want == withheld) || err == nil && got != want {
			t.Errorf("%s\n got %s, %v\nwant %s", schema, got, err, want)
		}
	}
	if tool, _, err := checkTool(nil); err != nil || string(tool.Get("inputSchema")) != `{"type":"object"}` {
		t.Errorf("no schema: %s, %v", tool.Raw(), err)
	}
}

func TestPartsOfADefinitionAreMendedOrWithheld(t *testing.T) {
	for definition, want := range map[string]string{
		`{"title":null,"annotations":{"title":null,"readOnlyHint":true}}`: `{"annotations":{"readOnlyHint":true}}`,
		`{"arguments":[{"name":"a","required":null}]}`:                    `{"arguments":[{"name":"a"}]}`,
		`{"annotations":{"readOnlyHint":"yes"}}`:                          "",
		`{"icons":["a.png"]}`:                                             "",
	} {
		got, err := checkDefinition(wire.Raw(definition).Object())
		if (err != nil) != (want == "") || err == nil && string(got.Raw()) != want {
			t.Errorf("%s became %s, %v", definition, got.Raw(), err)
		}
	}
}
