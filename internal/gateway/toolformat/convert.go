package toolformat

import (
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// A vendor refuses a whole request for one schema that it dislikes. So each schema is written anew, in the part of
// JSON Schema 2020-12 that the vendor takes. What cannot be said there is left out: the model may then be told too
// little, but is not forbidden what the tool allows, and the server still checks the arguments itself.

// maxDepth bounds how deeply the written schemas nest, and how long a chain of references may be.
const maxDepth = 32

var (
	// anyObject stands in for a schema that is too large to convert.
	anyObject = wire.Raw(`{"type":"object","properties":{}}`)
	nullOnly  = wire.Raw(`{"type":"null"}`)
)

// convert returns a tool's input schema in a form that the vendor takes.
func (v Vendor) convert(schema wire.Raw) wire.Raw {
	d, ok := readDocument(schema)
	if !ok {
		return anyObject
	}
	standIns := d.standIns()
	// A change anywhere affects keywords that are written already. There are two kinds, so three rounds at most.
	var known changes
	for {
		c := converter{
			document: d,
			vendor:   v,
			standIns: standIns,
			work:     budgetFor(len(schema)),
			changes:  known,
		}
		converted := c.whole()
		if c.work.exhausted() || len(converted) > maxSchemaBytes {
			return anyObject
		}
		if c.changes == known {
			return converted
		}
		known = c.changes
	}
}

// changes says how a converted schema differs in meaning from the tool's own.
type changes struct {
	// loosened is set if some part allows more. Under a keyword such as not or oneOf, that would forbid more.
	loosened bool
	// renamed is set if some property has a stand-in, which a pattern for names or a constant would not expect.
	renamed bool
}

// converter writes one schema for one vendor.
type converter struct {
	*document
	changes
	vendor      Vendor
	standIns    map[string]string
	work        budget
	definitions definitions
}

// position is where a schema stands in the root, or in a definition.
type position struct {
	depth int
	// isRoot is set for the top of the written schema.
	isRoot bool
	// mayRecur is set where the vendor lets a reference lead back to a schema around it.
	mayRecur bool
}

// beside is the position of a subschema for the same value.
func (p position) beside() position { return position{depth: p.depth + 1, mayRecur: p.mayRecur} }

// inside is the position of a subschema for a part of the value. Gemini takes a circle of references only if it goes
// through a part that can be left out.
func (c *converter) inside(at position, optional bool) position {
	at = at.beside()
	at.mayRecur = at.mayRecur || optional || c.vendor != Gemini
	return at
}

func (c *converter) whole() wire.Raw {
	c.nameDefinitions()
	root := c.schema(c.root, position{isRoot: true})
	root = root.With("$defs", c.writeDefinitions())
	root = plainRoot(root.With("type", wire.String("object")))
	return c.requireOnlyDeclared(root).Raw()
}

// schema always returns an object, since OpenAI refuses true and false in places. Nil allows anything.
func (c *converter) schema(n *node, at position) wire.Object {
	switch {
	case string(n.value()) == "false":
		return wire.Object{wire.Field("not", wire.EmptyObject)}
	case !n.value().IsObject():
		return nil
	case at.depth > maxDepth || !c.work.spend(len(n.raw)):
		c.loosened = true
		return nil
	}

	var out wire.Object
	for _, keyword := range n.children {
		for _, member := range c.keyword(n, keyword, at) {
			if member.Value != nil {
				out = append(out, member)
			}
		}
	}
	if required := c.nameList(n.requiredNames()); len(required) > 0 {
		out = out.With("required", wire.Strings(required))
	}
	out = withItems(c.describeLosses(n, out))
	if at.isRoot {
		return out
	}
	out = c.requireOnlyDeclared(c.refAlone(out))
	if n.get("nullable").value().IsTrue() {
		c.loosened = true
		out = orNull(out)
	}
	return out
}

// describeLosses tells the model in words of the patterns and numbers that its vendor would refuse as keywords.
func (c *converter) describeLosses(source *node, schema wire.Object) wire.Object {
	var losses []string
	for _, keyword := range source.children {
		if keyword.raw.IsNumber() && c.overflows(keyword) {
			losses = append(losses, "Its "+keyword.key+" is "+string(keyword.raw)+".")
		}
	}
	if pattern := source.get("pattern").value(); pattern.IsString() && schema.Get("pattern") == nil {
		losses = append(losses, "Must match the pattern "+pattern.Text())
	}
	if losses == nil {
		return schema
	}
	return withDescription(schema, schema.Get("description").Text(), strings.Join(losses, " "))
}

// requiredNames includes the properties that say so themselves, as they do in draft 3.
func (n *node) requiredNames() []string {
	names := n.get("required").texts()
	for _, property := range n.get("properties").members() {
		if property.get("required").value().IsTrue() {
			names = append(names, property.key)
		}
	}
	return names
}

// withItems says what an array holds, which OpenAI and Gemini demand even if that is anything.
func withItems(schema wire.Object) wire.Object {
	// The types have been written by this package, so they have no escapes.
	if strings.Contains(string(schema.Get("type")), `"array"`) {
		return schema.WithDefault("items", wire.EmptyObject)
	}
	return schema
}

// requireOnlyDeclared is for Gemini, which refuses a required name that is not among the same schema's properties.
func (c *converter) requireOnlyDeclared(schema wire.Object) wire.Object {
	if c.vendor != Gemini || schema.Get("required") == nil {
		return schema
	}
	declared := map[string]bool{}
	for _, property := range schema.Get("properties").Object() {
		declared[property.Key] = true
	}
	var required []wire.Raw
	for _, name := range schema.Get("required").Array() {
		if declared[name.Text()] {
			required = append(required, name)
		} else {
			c.loosened = true
		}
	}
	return schema.With("required", wire.Array(required))
}

// orNull says what OpenAPI 3.0's nullable does.
func orNull(schema wire.Object) wire.Object {
	for _, keyword := range []string{"$ref", "allOf", "anyOf", "oneOf", "not", "if", "enum", "const"} {
		if schema.Get(keyword) != nil {
			either := wire.Array([]wire.Raw{schema.Without("description").Raw(), nullOnly})
			return wire.Object{wire.Field("anyOf", either), wire.Field("description", schema.Get("description"))}
		}
	}
	types := schema.Get("type")
	if types == nil || strings.Contains(string(types), `"null"`) {
		return schema
	}
	list := types.Array()
	if types.IsString() {
		list = []wire.Raw{types}
	}
	return schema.With("type", wire.Array(append(list, wire.String("null"))))
}

// withDescription gives a schema a description in two parts, either of which may be empty.
func withDescription(schema wire.Object, first, second string) wire.Object {
	return schema.With("description", wire.String(strings.TrimSpace(first+" "+second)))
}
