package toolformat

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

var (
	someNames = []string{"a", "id", "type", "properties", "$top", "_top", "$ref", "f[x]", "f(x)", "a.b", "x-y", "1", "城", "a/b"}

	allKeywords = strings.Fields(`$schema $id id $anchor $dynamicAnchor $dynamicRef $recursiveRef $recursiveAnchor $ref $ref
		$vocabulary $comment $defs definitions type type enum const multipleOf minimum maximum exclusiveMinimum
		exclusiveMaximum minLength maxLength pattern items items prefixItems additionalItems unevaluatedItems contains
		minContains maxContains minItems maxItems uniqueItems properties properties patternProperties additionalProperties
		unevaluatedProperties propertyNames minProperties maxProperties required required dependencies dependentRequired
		dependentSchemas allOf anyOf oneOf not if then else title description default examples deprecated readOnly
		writeOnly format contentEncoding contentMediaType contentSchema nullable propertyOrdering x-other`)

	someValues = strings.Fields(`null true false 0 -1 2 1.5 1e999 9007199254740993 "" "array" "object" "any" "#" "#a" "a.json"
		"#/properties/a" "#/definitions/a" "#/items/0" "#/required" "(?=" "^a+$" [] {} ["a","a","$top"] ["array","null",1]`)
)

type generator struct {
	*rand.Rand
	// draft is 4, 7 or 2020.
	draft       int
	definitions []string
}

func (g *generator) pick(among ...string) string { return among[g.IntN(len(among))] }

// junk returns an object of keywords with values of any type, as no draft allows.
func (g *generator) junk(depth int, keys []string) string {
	members := make([]string, g.IntN(6))
	for i := range members {
		var value string
		switch g.IntN(1 + min(depth, 1)*5) {
		case 0, 1, 2:
			value = g.pick(someValues...)
		case 3:
			value = g.junk(depth-1, allKeywords)
		case 4:
			value = g.junk(depth-1, someNames)
		default:
			value = "[" + g.junk(depth-1, allKeywords) + "," + g.junk(depth-1, allKeywords) + "]"
		}
		members[i] = fmt.Sprintf("%q:%s", g.pick(keys...), value)
	}
	return "{" + strings.Join(members, ",") + "}"
}

func TestNoSchemaMakesAVendorRefuseTheRequest(t *testing.T) {
	for seed := range uint64(1500) {
		g := generator{Rand: rand.New(rand.NewPCG(seed, 1))}
		given := g.junk(4, allKeywords)
		if seed%2 == 0 {
			given = fmt.Sprintf(`{"properties":{"a":%s,"$top":%s},"definitions":{"a":%s}}`,
				given, g.junk(3, allKeywords), g.junk(3, allKeywords))
		}
		vendor := Vendors[seed%3]
		got := vendor.convert(wire.Raw(given))
		if _, err := accept(vendor, got); err != nil {
			t.Fatalf("seed %d: %s\nbecame %s\nwhich %s would refuse: %v", seed, given, got, vendor, err)
		}
	}
}

// sample returns a valid schema of the generator's draft, and a value that often fits it.
func (g *generator) sample(depth int) (schema, value string) {
	if depth == 0 {
		return g.scalar()
	}
	schema, value = g.sample(depth - 1)
	other, otherValue := g.sample(depth - 1)
	switch g.IntN(9) {
	case 0:
		return fmt.Sprintf(`{"type":"array","items":%s}`, schema), "[" + value + "," + value + "]"
	case 1:
		tuple := `{"type":"array","items":[%s],"additionalItems":%s}`
		if g.draft == 2020 {
			tuple = `{"type":"array","prefixItems":[%s],"items":%s}`
		}
		return fmt.Sprintf(tuple, schema, other), "[" + value + "," + otherValue + "]"
	case 2:
		return fmt.Sprintf(`{%q:[%s,%s]}`, g.pick("anyOf", "oneOf"), other, schema), value
	case 3:
		return fmt.Sprintf(`{"allOf":[%s],"not":%s}`, schema, other), value
	case 4:
		name := fmt.Sprint("d.", len(g.definitions))
		g.definitions = append(g.definitions, fmt.Sprintf("%q:%s", name, schema))
		return fmt.Sprintf(`{"$ref":"#/definitions/%s"%s}`, name, g.pick("", `,"title":"T"`, `,"type":"string"`)), value
	case 5:
		return fmt.Sprintf(`{"additionalProperties":%s}`, schema), `{"free":` + value + `}`
	}
	return g.object(schema, value, other, otherValue)
}

func (g *generator) scalar() (schema, value string) {
	above := `{"minimum":1,"exclusiveMinimum":true}`
	if g.draft > 4 {
		above = `{"exclusiveMinimum":1}`
	}
	samples := [][2]string{
		{above, `2`},
		{`{"type":"integer","maximum":9007199254740993}`, `9007199254740993`},
		{`{"type":"string","pattern":"^\\p{Lu}"}`, `"A"`},
		{`{"type":"string","pattern":"^[a-z]$"}`, `"a"`},
		{`{"type":"boolean","nullable":true}`, `true`},
		{`{"type":"null"}`, `null`},
		{`{"type":"array"}`, `[1.0]`},
	}
	chosen := samples[g.IntN(len(samples))]
	return chosen[0], chosen[1]
}

func (g *generator) object(schema, value, other, otherValue string) (objectSchema, object string) {
	order := g.Perm(len(someNames))
	first := fmt.Sprintf("%q", someNames[order[0]])
	second := fmt.Sprintf("%q", someNames[order[1]])
	object = fmt.Sprintf(`{%s:%s,%s:%s}`, first, value, second, otherValue)
	dependencies := "dependencies"
	if g.draft == 2020 {
		dependencies = "dependentRequired"
	}
	more := []string{
		`"additionalProperties":false`,
		`"required":[` + first + `]`,
		`"enum":[` + object + `]`,
		fmt.Sprintf(`%q:{%s:[%s]}`, dependencies, first, second),
		`"patternProperties":{"^_":{"type":"null"}},"additionalProperties":false`,
		`"anyOf":[{"required":[` + second + `]}]`,
	}
	if g.draft > 4 {
		more = append(more,
			`"propertyNames":{"enum":[`+first+`,`+second+`]}`,
			`"if":{"properties":{`+first+`:`+other+`}},"then":false`)
	}
	return fmt.Sprintf(`{"type":"object","properties":{%s:%s,%s:%s},%s}`, first, schema, second, other, g.pick(more...)), object
}

// tool returns a sample for a whole tool.
func (g *generator) tool() (schema, arguments string) {
	first, firstValue := g.sample(g.IntN(4))
	second, secondValue := g.sample(g.IntN(3))
	schema, arguments = g.object(first, firstValue, second, secondValue)
	uri := fmt.Sprintf("http://json-schema.org/draft-0%d/schema#", g.draft)
	if g.draft == 2020 {
		uri = "https://json-schema.org/draft/2020-12/schema"
	}
	members := g.pick(schema[1:len(schema)-1], `"allOf":[`+schema+`]`)
	return fmt.Sprintf(`{"$schema":%q,%s,"definitions":{%s}}`, uri, members, strings.Join(g.definitions, ",")), arguments
}

// asModelWrites gives arguments the names that a vendor's model is shown.
func asModelWrites(vendor Vendor, schema, arguments string) string {
	d, _ := readDocument(wire.Raw(schema))
	var pairs []string
	for own, standIn := range d.standIns() {
		if !propertyRules[vendor].MatchString(own) {
			pairs = append(pairs, fmt.Sprintf("%q:", own), fmt.Sprintf("%q:", standIn))
		}
	}
	return strings.NewReplacer(pairs...).Replace(arguments)
}

func TestValidArgumentsStayValidOnceRenamedAndMapBack(t *testing.T) {
	const rounds = 900
	renamings := 0
	for seed := range uint64(rounds) {
		g := generator{Rand: rand.New(rand.NewPCG(seed, 2)), draft: []int{4, 7, 2020}[seed%3]}
		given, arguments := g.tool()
		original, err := compile(wire.Raw(given))
		if err != nil {
			t.Fatalf("seed %d: the generator made %s, which is no schema: %v", seed, given, err)
		}
		if validate(original, arguments) != nil {
			continue
		}
		for _, vendor := range Vendors {
			got := vendor.convert(wire.Raw(given))
			renamed := asModelWrites(vendor, given, arguments)
			converted, err := accept(vendor, got)
			if err == nil {
				err = validate(converted, renamed)
			}
			if err != nil {
				t.Fatalf("seed %d, %s: %s\nbecame %s\nwhich should take %s: %v", seed, vendor, given, got, renamed, err)
			}
			if back := OwnArguments(tool("go", given), wire.Raw(renamed)); string(back) != arguments {
				t.Fatalf("seed %d, %s: under %s\n%s\nwent back to %s\nwant %s", seed, vendor, given, renamed, back, arguments)
			}
			if renamed != arguments {
				renamings++
			}
		}
	}
	if renamings < rounds/2 {
		t.Errorf("only %d samples were valid and renamed, want %d for the test to mean something", renamings, rounds/2)
	}
}
