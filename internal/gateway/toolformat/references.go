package toolformat

import (
	"cmp"
	"slices"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// A reference may point anywhere in a schema, but converting moves and renames things, and Gemini follows only
// #/$defs/NAME. So whatever is referred to becomes a definition at the root.

const definitionsPath = "#/$defs/"

type definition struct {
	name   string
	source *node
	// isOpen is set while it is being written, and written afterwards.
	isOpen  bool
	written wire.Raw
}

type definitions struct {
	inOrder  []*definition
	bySource map[*node]*definition
	names    namer
	open     int
}

// of returns the definition for a part of the schema, which it adds if it is new.
func (d *definitions) of(source *node) *definition {
	if known := d.bySource[source]; known != nil {
		return known
	}
	added := &definition{name: d.names.like(cmp.Or(source.key, "root")), source: source}
	d.inOrder = append(d.inOrder, added)
	d.bySource[source] = added
	return added
}

// nameDefinitions gives the schema's own definitions the first choice of names.
func (c *converter) nameDefinitions() {
	c.definitions = definitions{bySource: map[*node]*definition{}, names: namer{}}
	for _, keyword := range []string{"$defs", "definitions"} {
		for _, source := range c.root.get(keyword).members() {
			c.definitions.of(source)
		}
	}
}

// writeDefinitions returns nil if there are none.
func (c *converter) writeDefinitions() wire.Raw {
	var out wire.Object
	// Writing one can add others.
	for len(out) < len(c.definitions.inOrder) {
		next := c.definitions.inOrder[len(out)]
		c.write(next)
		out = append(out, wire.Field(next.name, next.written))
	}
	if out == nil {
		return nil
	}
	return out.Raw()
}

func (c *converter) write(d *definition) {
	if d.written != nil {
		return
	}
	d.isOpen = true
	c.definitions.open++
	d.written = c.schema(d.source, position{}).Raw()
	c.definitions.open--
	d.isOpen = false
}

// reference returns a schema's new $ref. It leaves out one that leads outside, or closes a circle that the vendor refuses.
func (c *converter) reference(schema *node, at position) wire.Raw {
	target := c.target(schema)
	if target == nil {
		return c.leaveOut()
	}
	d := c.definitions.of(target)
	// Only the references that may not recur are followed at once, so the open definitions are a chain of those.
	if !at.mayRecur {
		if d.isOpen || c.definitions.open > maxDepth {
			return c.leaveOut()
		}
		c.write(d)
	}
	return wire.String(definitionsPath + d.name)
}

// refAlone removes what stands beside a $ref, where the schema's draft ignores that or Gemini refuses it.
func (c *converter) refAlone(schema wire.Object) wire.Object {
	mustBeAlone := c.ignoresBesideRef || c.vendor == Gemini
	if !mustBeAlone || schema.Get("$ref") == nil {
		return schema
	}
	return slices.DeleteFunc(schema, func(member wire.Member) bool {
		if member.Key == "$ref" || member.Key == "description" || member.Key == "default" {
			return false
		}
		if annotations[member.Key] == nil {
			c.loosened = true
		}
		return true
	})
}
