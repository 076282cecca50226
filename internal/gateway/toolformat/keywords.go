package toolformat

import (
	"bytes"
	"math"
	"regexp"
	"slices"
	"strconv"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// annotations holds what the meta-schema demands of the keywords that forbid nothing.
var annotations = map[string]func(wire.Raw) bool{
	"title":            wire.Raw.IsString,
	"description":      wire.Raw.IsString,
	"$comment":         wire.Raw.IsString,
	"format":           wire.Raw.IsString,
	"contentEncoding":  wire.Raw.IsString,
	"contentMediaType": wire.Raw.IsString,
	"deprecated":       wire.Raw.IsBool,
	"readOnly":         wire.Raw.IsBool,
	"writeOnly":        wire.Raw.IsBool,
	"examples":         wire.Raw.IsArray,
	"default":          func(wire.Raw) bool { return true },
}

// limits holds what it demands of the keywords that forbid something with a plain value.
var limits = map[string]func(wire.Raw) bool{
	"minimum":          isFinite,
	"maximum":          isFinite,
	"exclusiveMinimum": isFinite,
	"exclusiveMaximum": isFinite,
	"multipleOf":       isPositive,
	"minLength":        isCount,
	"maxLength":        isCount,
	"minItems":         isCount,
	"maxItems":         isCount,
	"minContains":      isCount,
	"maxContains":      isCount,
	"minProperties":    isCount,
	"maxProperties":    isCount,
	"const":            func(wire.Raw) bool { return true },
	"enum":             func(value wire.Raw) bool { return len(value.Array()) > 0 },
	"uniqueItems":      wire.Raw.IsBool,
	"pattern":          func(value wire.Raw) bool { return value.IsString() && isPortable(value.Text()) },
}

// exclusive maps a bound to the keyword that made it exclusive up to draft 4, by being true.
var exclusive = map[string]string{"minimum": "exclusiveMinimum", "maximum": "exclusiveMaximum"}

var (
	jsonTypes = []string{"object", "array", "string", "number", "integer", "boolean", "null"}
	count     = regexp.MustCompile(`^\d+(\.0+)?$`)
)

func isCount(value wire.Raw) bool { return count.Match(value) }

func isFinite(value wire.Raw) bool {
	_, err := strconv.ParseFloat(string(value), 64)
	return err == nil
}

func isPositive(value wire.Raw) bool {
	number, err := strconv.ParseFloat(string(value), 64)
	return err == nil && number > 0
}

// keyword returns what takes the place of one member of a schema. Members with no value are left out.
func (c *converter) keyword(schema, keyword *node, at position) wire.Object {
	switch keyword.key {
	case "items", "prefixItems":
		return c.items(schema, keyword, at)
	case "dependencies", "dependentRequired", "dependentSchemas":
		return c.dependencies(schema, keyword, at)
	case "minimum", "maximum":
		if flag := exclusive[keyword.key]; schema.get(flag).value().IsTrue() && isFinite(keyword.raw) {
			return wire.Object{wire.Field(flag, c.plainValue(keyword))}
		}
	case "oneOf":
		// Once its branches allow more, a value may fit two of them.
		if c.changed() && schema.get("anyOf") == nil {
			return wire.Object{wire.Field("anyOf", c.schemas(keyword.elements(), at.beside()))}
		}
	}
	return wire.Object{wire.Field(keyword.key, c.value(schema, keyword, at))}
}

func (c *converter) changed() bool { return c.loosened || c.renamed }

// leaveOut is the value of a keyword that forbids something, and cannot be written.
func (c *converter) leaveOut() wire.Raw {
	c.loosened = true
	return nil
}

// value converts a keyword that keeps its name.
func (c *converter) value(schema, keyword *node, at position) wire.Raw {
	if c.isUpset(schema, keyword) {
		return c.leaveOut()
	}
	switch keyword.key {
	case "$schema", "$vocabulary", "$id", "id", "$anchor", "$dynamicAnchor", "$recursiveAnchor", "contentSchema",
		"definitions", "additionalItems", "nullable":
		return nil // These are not needed, or have their effect elsewhere.
	case "$dynamicRef", "$recursiveRef", "unevaluatedItems":
		return c.leaveOut()
	case "$defs":
		if at.isRoot {
			return wire.EmptyObject // It keeps their place.
		}
		return nil
	case "$ref":
		return c.reference(schema, at)
	case "type":
		return c.types(keyword)
	case "required", "propertyOrdering":
		if !keyword.raw.IsArray() {
			return nil
		}
		return wire.Strings(c.nameList(keyword.texts()))
	case "properties":
		return c.properties(schema, at)
	case "patternProperties":
		return c.namedSchemas(keyword.members(), c.inside(at, true))
	case "additionalProperties", "unevaluatedProperties":
		if keyword.raw.IsBool() {
			return keyword.raw
		}
		return c.schema(keyword, c.inside(at, true)).Raw()
	case "contains", "propertyNames":
		return c.schema(keyword, c.inside(at, false)).Raw()
	case "not", "if", "then", "else":
		return c.schema(keyword, at.beside()).Raw()
	case "allOf", "anyOf", "oneOf":
		return c.schemas(keyword.elements(), at.beside())
	}
	return c.plainValue(keyword)
}

// isUpset reports whether a keyword could forbid too much, after the changes to the rest of the schema.
func (c *converter) isUpset(schema, keyword *node) bool {
	switch keyword.key {
	case "not":
		return c.changed() && string(keyword.raw) != "{}"
	case "oneOf", "if", "then", "else", "maxContains", "unevaluatedProperties":
		return c.changed()
	case "propertyNames":
		return c.renamed
	case "const", "enum":
		return c.renamed && keyword.holds(wire.Raw.IsObject)
	case "patternProperties", "additionalProperties":
		// Without the patterns, the properties that they matched would count as additional ones.
		isLost := func(pattern *node) bool { return c.renamed || !isPortable(pattern.key) }
		return slices.ContainsFunc(schema.get("patternProperties").members(), isLost)
	}
	return false
}

// overflows reports whether a value holds a number that Anthropic refuses with "int too big to convert". That includes
// the ends of int64, which a program in JavaScript rounds past on their way.
func (c *converter) overflows(value *node) bool {
	isHuge := func(part wire.Raw) bool {
		if !part.IsNumber() {
			return false
		}
		number, _ := strconv.ParseFloat(string(part), 64) // Out of range, it is infinite.
		return math.Abs(number) >= 1<<63
	}
	return c.vendor == Anthropic && value.holds(isHuge)
}

// plainValue keeps the bytes of a keyword that holds no schema, if it has the right type.
func (c *converter) plainValue(keyword *node) wire.Raw {
	if c.overflows(keyword) {
		return c.leaveOut()
	}
	if fits, ok := limits[keyword.key]; ok {
		if fits(keyword.raw) {
			return keyword.raw
		}
		// A true or false in place of a number is draft 4's, and has had its effect on the bound.
		if keyword.raw.IsBool() {
			return nil
		}
		return c.leaveOut()
	}
	fits, known := annotations[keyword.key]
	if !known {
		// An extension, such as OpenAPI's components, may hold references that would no longer lead anywhere.
		fits = func(value wire.Raw) bool { return !bytes.Contains(value, []byte(`"$ref"`)) }
	}
	if !fits(keyword.raw) {
		return nil
	}
	return keyword.raw
}

func (c *converter) types(keyword *node) wire.Raw {
	var types []string
	for _, name := range keyword.texts() {
		if !slices.Contains(jsonTypes, name) {
			return c.leaveOut()
		}
		if !slices.Contains(types, name) {
			types = append(types, name)
		}
	}
	switch {
	case len(types) == 0 || len(keyword.texts()) < len(keyword.children):
		return c.leaveOut()
	case keyword.raw.IsString():
		return wire.String(types[0])
	}
	return wire.Strings(types)
}

// schemas returns nil for an empty list, which the meta-schema forbids.
func (c *converter) schemas(list []*node, at position) wire.Raw {
	if len(list) == 0 {
		return nil
	}
	converted := make([]wire.Raw, len(list))
	for i, schema := range list {
		converted[i] = c.schema(schema, at).Raw()
	}
	return wire.Array(converted)
}

func (c *converter) namedSchemas(members []*node, at position) wire.Raw {
	converted := make(wire.Object, len(members))
	for i, member := range members {
		converted[i] = wire.Field(member.key, c.schema(member, at).Raw())
	}
	return converted.Raw()
}

// items writes both prefixItems and items, in the place of items if the schema has that.
func (c *converter) items(schema, keyword *node, at position) wire.Object {
	if keyword.key == "prefixItems" && schema.get("items") != nil {
		return nil
	}
	least, _ := schema.get("minItems").value().Int()
	at = c.inside(at, least == 0)
	first, rest := schema.items()
	out := wire.Object{wire.Field("prefixItems", c.schemas(first, at))}
	if rest != nil {
		out = append(out, wire.Field("items", c.schema(rest, at).Raw()))
	}
	return out
}

func (c *converter) properties(schema *node, at position) wire.Raw {
	required := map[string]bool{}
	for _, name := range schema.requiredNames() {
		required[name] = true
	}
	var out wire.Object
	for _, property := range schema.get("properties").members() {
		converted := c.schema(property, c.inside(at, !required[property.key]))
		name := c.name(property.key)
		if name != property.key {
			// The tool's other descriptions still use its own name.
			converted = withDescription(converted, "["+property.key+"]", converted.Get("description").Text())
		}
		out = append(out, wire.Field(name, converted.Raw()))
	}
	return out.Raw()
}

// dependencies sorts each into dependentRequired or dependentSchemas, which were one keyword up to draft 7.
func (c *converter) dependencies(schema, keyword *node, at position) wire.Object {
	hasNewerForm := schema.get("dependentRequired") != nil || schema.get("dependentSchemas") != nil
	if keyword.key == "dependencies" && hasNewerForm {
		c.loosened = true
		return nil
	}
	var lists, schemas wire.Object
	for _, dependency := range keyword.members() {
		name := c.name(dependency.key)
		if dependency.raw.IsArray() || dependency.raw.IsString() {
			lists = append(lists, wire.Field(name, wire.Strings(c.nameList(dependency.texts()))))
		} else {
			schemas = append(schemas, wire.Field(name, c.schema(dependency, at.beside()).Raw()))
		}
	}
	var out wire.Object
	if lists != nil && keyword.key != "dependentSchemas" {
		out = append(out, wire.Field("dependentRequired", lists.Raw()))
	}
	if schemas != nil && keyword.key != "dependentRequired" {
		out = append(out, wire.Field("dependentSchemas", schemas.Raw()))
	}
	return out
}

// name returns what the vendor's model is to call a property.
func (c *converter) name(own string) string {
	standIn := c.standIns[own]
	if standIn == "" || c.vendor.takesProperty(own) {
		return own
	}
	c.renamed = true
	return standIn
}

// nameList is name for a list, in which the meta-schema allows none twice.
func (c *converter) nameList(own []string) (names []string) {
	seen := map[string]bool{}
	for _, name := range own {
		if !seen[name] {
			names = append(names, c.name(name))
		}
		seen[name] = true
	}
	return names
}
