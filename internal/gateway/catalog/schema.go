package catalog

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// Clients check a list as a whole, so one awkward definition would cost them every server's tools.
// What can be mended with its meaning kept is mended; anything else withholds that one item.

// checkTool returns a tool with its schemas mended, and the arguments that it wants in headers.
func checkTool(tool wire.Object) (wire.Object, []wire.ParamHeader, error) {
	input, err := mendInput(tool.Get("inputSchema"))
	if err != nil {
		return nil, nil, fmt.Errorf("its inputSchema %w", err)
	}
	if output := tool.Get("outputSchema"); output != nil {
		mended, err := mendRoot(output)
		if err != nil {
			return nil, nil, fmt.Errorf("its outputSchema %w", err)
		}
		tool = tool.With("outputSchema", mended)
	}
	headers, err := wire.ParamHeaders(input)
	return tool.With("inputSchema", input), headers, err
}

// mendInput also makes the schema say that arguments are an object. They always are, so that changes nothing.
func mendInput(schema wire.Raw) (wire.Raw, error) {
	schema, err := mendRoot(schema)
	if err != nil {
		return nil, err
	}
	isObject := func(name wire.Raw) bool { return name.Text() == "object" }
	declared := schema.At("type")
	switch {
	case isObject(declared):
		return schema, nil
	case declared == nil || slices.ContainsFunc(declared.Array(), isObject):
		return schema.Object().With("type", wire.String("object")).Raw(), nil
	}
	return nil, errors.New("does not describe an object")
}

// mendRoot also spells out the top-level properties that are true or false, since clients want objects there.
func mendRoot(schema wire.Raw) (wire.Raw, error) {
	schema, err := mend(schema)
	if err != nil {
		return nil, err
	}
	if bytes.Contains(schema, []byte(`"$ref"`)) {
		if err := checkRefs(schema, schema, false); err != nil {
			return nil, err
		}
	}
	properties := schema.At("properties")
	spelled, _ := mapMembers(properties, spellOut)
	if !bytes.Equal(spelled, properties) {
		schema = schema.Object().With("properties", spelled).Raw()
	}
	return schema, nil
}

// spellOut writes the schemas true and false as objects. It never fails.
func spellOut(_ string, schema wire.Raw) (wire.Raw, error) {
	switch {
	case schema.IsTrue():
		return wire.EmptyObject, nil
	case schema.IsBool():
		return wire.Raw(`{"not":{}}`), nil
	}
	return schema, nil
}

// mend walks a schema. One that needs nothing keeps its bytes.
func mend(schema wire.Raw) (wire.Raw, error) {
	if schema != nil && !schema.IsObject() && !schema.IsBool() {
		return nil, fmt.Errorf("has %.40s where a schema should be", schema)
	}
	mended, err := mapMembers(schema, mendKeyword)
	if err != nil {
		return nil, err
	}
	return withRequired(mended, markedRequired(schema)), nil
}

// markedRequired returns the properties that say "required": true of themselves, as in draft 3.
func markedRequired(schema wire.Raw) (names []string) {
	for _, property := range schema.At("properties").Object() {
		if property.Value.At("required").IsTrue() {
			names = append(names, property.Key)
		}
	}
	return names
}

// withRequired adds names to a schema's list of required properties.
func withRequired(schema wire.Raw, names []string) wire.Raw {
	if len(names) == 0 {
		return schema
	}
	var all []string
	for _, name := range schema.At("required").Array() {
		all = append(all, name.Text())
	}
	all = append(all, names...)
	slices.Sort(all)
	return schema.Object().With("required", wire.Strings(slices.Compact(all))).Raw()
}

// mendKeyword returns nil for a keyword that is best left out.
func mendKeyword(keyword string, value wire.Raw) (wire.Raw, error) {
	var mendValue func(wire.Raw) (wire.Raw, error)
	switch keyword {
	case "type":
		mendValue = func(value wire.Raw) (wire.Raw, error) { return mapElements(value, mendType) }
	case "required":
		mendValue = mendRequired
	case "properties", "patternProperties", "dependentSchemas", "$defs", "definitions":
		mendValue = mendNamedSchemas
	case "items", "prefixItems", "additionalProperties", "contains", "propertyNames",
		"allOf", "anyOf", "oneOf", "not", "if", "then", "else":
		mendValue = func(value wire.Raw) (wire.Raw, error) { return mapElements(value, mend) }
	default:
		return value, nil
	}
	if value.IsNull() {
		return nil, nil
	}
	return mendValue(value)
}

func mendNamedSchemas(schemas wire.Raw) (wire.Raw, error) {
	switch {
	case schemas.IsArray() && len(schemas.Array()) == 0: // PHP writes an empty map so.
		return wire.EmptyObject, nil
	case !schemas.IsObject():
		return nil, errors.New("has properties or definitions that are no object")
	}
	return mapMembers(schemas, func(_ string, schema wire.Raw) (wire.Raw, error) { return mend(schema) })
}

func mendRequired(required wire.Raw) (wire.Raw, error) {
	// mend has the schema around this one list a property that says true.
	if required.IsBool() {
		return nil, nil
	}
	isNoName := func(name wire.Raw) bool { return !name.IsString() }
	if !required.IsArray() || slices.ContainsFunc(required.Array(), isNoName) {
		return nil, errors.New(`has a "required" that is no list of names`)
	}
	return required, nil
}

var jsonTypes = []string{"object", "array", "string", "number", "integer", "boolean", "null"}

// pythonTypes maps Python's names for types to JSON Schema's.
var pythonTypes = map[string]string{
	"dict":  "object",
	"list":  "array",
	"str":   "string",
	"float": "number",
	"int":   "integer",
	"bool":  "boolean",
}

func mendType(name wire.Raw) (wire.Raw, error) {
	if slices.Contains(jsonTypes, name.Text()) {
		return name, nil
	}
	if proper, ok := pythonTypes[name.Text()]; ok {
		return wire.String(proper), nil
	}
	return nil, fmt.Errorf("has the unknown type %.40s", name)
}

// mapMembers applies f to an object's values. Anything else, and an object that f leaves alone, is returned as it is.
func mapMembers(object wire.Raw, f func(key string, value wire.Raw) (wire.Raw, error)) (wire.Raw, error) {
	members := object.Object()
	changed := false
	for i, member := range members {
		value, err := f(member.Key, member.Value)
		if err != nil {
			return nil, err
		}
		members[i].Value = value
		changed = changed || !bytes.Equal(value, member.Value)
	}
	if changed {
		return members.Raw(), nil
	}
	return object, nil
}

// mapElements applies f to an array's elements, or to a value that is no array.
func mapElements(value wire.Raw, f func(wire.Raw) (wire.Raw, error)) (wire.Raw, error) {
	if !value.IsArray() {
		return f(value)
	}
	elements := value.Array()
	changed := false
	for i, element := range elements {
		mapped, err := f(element)
		if err != nil {
			return nil, err
		}
		elements[i] = mapped
		changed = changed || !bytes.Equal(mapped, element)
	}
	if changed {
		return wire.Array(elements), nil
	}
	return value, nil
}
