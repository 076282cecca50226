package openapi

import (
	"fmt"
	"strings"
	"testing"
)

func taking(t *testing.T, schema string, schemas ...string) *Operation {
	t.Helper()
	paths := `{/a: {post: {requestBody: {content: {application/json: {schema: ` + schema + `}}}}}}`
	return only(t, documentOf(paths, "s: {"+strings.Join(schemas, ", ")+"}"))
}

func bodySchema(o *Operation) string {
	return string(o.Definition.At("inputSchema", "properties", "body"))
}

func TestSchemaBecomesOneOf202012(t *testing.T) {
	for given, want := range map[string]string{
		`{type: string, nullable: true, enum: [a]}`:                         `{"type":["string","null"],"enum":["a",null]}`,
		`{nullable: true, allOf: [{type: string}]}`:                         `{"anyOf":[{"allOf":[{"type":"string"}]},{"type":"null"}]}`,
		`{minimum: 1, exclusiveMinimum: true, exclusiveMaximum: false}`:     `{"exclusiveMinimum":1}`,
		`{type: string, example: a, xml: {name: b}, x-go-type: c}`:          `{"type":"string","examples":["a"]}`,
		`{required: [id, a, a], properties: {id: {readOnly: true}, a: {}}}`: `{"required":["a"],"properties":{"a":{}}}`,
		`{type: int, minLength: "3", required: true, items: [], $id: x}`:    `{}`,
		`{type: string, enum: [1.10, true, 2026-01-01]}`:                    `{"type":"string","enum":["1.10","true","2026-01-01"]}`,
		`{type: integer, enum: ["1", 2], maximum: 1e999}`:                   `{"type":"integer","enum":[1,2]}`,
		`{properties: {type: {const: {$ref: x}}, $ref: {type: string}}}`:    `{"properties":{"type":{"const":{"$ref":"x"}},"$ref":{"type":"string"}}}`,
	} {
		wantEqual(t, given, bodySchema(taking(t, given)), want)
	}
}

func TestSchemaThatIsUsedOnceIsWrittenInItsPlace(t *testing.T) {
	o := taking(t, `{$ref: "#/s/a~1b", description: Mine}`, `a/b: {description: Theirs, items: {$ref: "#/s/c%20d"}}`, `c d: {type: string}`)
	wantEqual(t, "the body", bodySchema(o), `{"description":"Mine","items":{"type":"string"}}`)
}

func TestCycleStandsAloneAndIsChecked(t *testing.T) {
	o := taking(t, `{$ref: "#/s/Node"}`, `Node: {properties: {n: {type: integer}, kids: {items: {$ref: "#/s/Node"}}}}`, `Unused: {}`)
	wantEqual(t, "the schema", string(o.Definition.At("inputSchema")), `{"type":"object","additionalProperties":false,`+
		`"properties":{"body":{"$ref":"#/$defs/Node"}},`+
		`"$defs":{"Node":{"properties":{"n":{"type":"integer"},"kids":{"items":{"$ref":"#/$defs/Node"}}}}}}`)
	requestFor(t, o, `{"body":{"kids":[{"kids":[{"n":1}]}]}}`)
	wantRefused(t, o, `{"body":{"kids":[{"kids":[{"n":"1"}]}]}}`, "/body/kids/0/kids/0/n")
}

func TestSubtypesThatReferToTheirTypeCanBeCalled(t *testing.T) {
	o := taking(t, `{$ref: "#/s/Pet"}`,
		`Pet: {required: [name], oneOf: [{$ref: "#/s/Cat"}, {$ref: "#/s/Dog"}]}`,
		`Cat: {allOf: [{$ref: "#/s/Pet"}, {required: [lives]}]}`,
		`Dog: {allOf: [{$ref: "#/s/Pet"}, {required: [bark]}]}`)
	requestFor(t, o, `{"body":{"name":1,"lives":9}}`)
	requestFor(t, o, `{"body":{"name":1,"lives":9,"bark":1}}`)
	wantRefused(t, o, `{"body":{"name":1}}`, "lives")
	requestFor(t, taking(t, `{$ref: "#/s/Self"}`, `Self: {$ref: "#/s/Self"}`), `{"body":1}`)
}

func TestReferencesThatMultiplyStaySmall(t *testing.T) {
	var doubling, far []string
	for i := range 60 {
		doubling = append(doubling, fmt.Sprintf(`S%d: {properties: {a: {$ref: "#/s/S%d"}, b: {$ref: "#/s/S%[2]d"}}}`, i, i+1))
		far = append(far, fmt.Sprintf(`S%d: {description: %s, type: array, items: {$ref: "#/s/S%d"}}`, i, strings.Repeat("x", 20_000), i+1))
	}
	for most, schemas := range map[int][]string{10_000: doubling, 2 * maxBundle: far} {
		o := taking(t, `{$ref: "#/s/S0"}`, append(schemas, "S60: {}")...)
		if len(o.Definition) > most {
			t.Errorf("the definition has %d bytes, want %d at most", len(o.Definition), most)
		}
		requestFor(t, o, `{"body":[[]]}`)
	}
}

func TestPatternThatGoCannotReadRefusesNothing(t *testing.T) {
	o := taking(t, `{properties: {ahead: {pattern: "^(?!x)"}, plain: {pattern: "^a+$"}}}`)
	requestFor(t, o, `{"body":{"ahead":"y","plain":"aa"}}`)
	wantRefused(t, o, `{"body":{"plain":"b"}}`, "does not match pattern")
}

func TestReadOnlyPropertyIsNotRequiredByAnotherPart(t *testing.T) {
	o := taking(t, `{required: [id], allOf: [{$ref: "#/s/Base"}, {required: [id, name]}]}`, `Base: {properties: {id: {readOnly: true}, name: {}}}`)
	requestFor(t, o, `{"body":{"name":1}}`)
	wantRefused(t, o, `{"body":{}}`, "missing property 'name'")
}

func TestPropertiesBesideAReferenceCountFrom31On(t *testing.T) {
	document := documentOf(`{/a: {post: {requestBody: {content: {application/json: {schema:
		{$ref: "#/Base", required: [extra], properties: {extra: {}}}}}}}}}`, "Base: {required: [name]}")
	requestFor(t, only(t, document), `{"body":{"name":1}}`)
	later := only(t, strings.Replace(document, "3.0.3", "3.1.0", 1))
	wantRefused(t, later, `{"body":{"name":1}}`, "missing property 'extra'")
	wantRefused(t, later, `{"body":{"extra":1}}`, "missing property 'name'")
}

func TestClosedClassCanHaveThePropertiesOfItsBase(t *testing.T) {
	const animal = `{$ref: "#/s/Animal"}`
	const classes = `Animal: {additionalProperties: false, required: [name], properties: {name: {type: string}}},
		Pet: {additionalProperties: false, discriminator: {propertyName: name}, properties: {name: {type: string}}}`
	const dog = `{"body":{"name":"Rex","breed":"pug"}}`
	for _, schema := range []string{
		`{allOf: [` + animal + `, {additionalProperties: false, properties: {breed: {type: string}}}]}`,
		`{allOf: [` + animal + `], additionalProperties: false, properties: {breed: {type: string}}}`,
		`{$ref: "#/s/Pet"}`,
	} {
		requestFor(t, taking(t, schema, classes), dog)
		wantRefused(t, taking(t, schema, classes), `{"body":{"name":1}}`, "want string")
	}
	wantRefused(t, taking(t, animal, classes), dog, "'breed' not allowed")
}
