package toolformat

import (
	"bytes"
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

const (
	// maxNesting bounds how far combinators and references are followed, since references may go in a circle.
	maxNesting = 4
	// maxBranches bounds how many of them are followed in all.
	maxBranches = 1000
)

// plainRoot makes a schema's top level a plain object with properties, since vendors refuse combinators there.
// The result allows all that the original did; the server still checks the rest.
func plainRoot(schema wire.Raw) wire.Raw {
	root := schema.Object()
	flat := flattened{root: schema, budget: maxBranches}
	flat.take(root, true, 0)

	plain := root.Without("$schema", "$ref", "allOf", "anyOf", "oneOf", "not", "enum", "const")
	plain = plain.With("properties", flat.properties())
	if flat.required != nil {
		plain = plain.With("required", wire.Strings(flat.required))
	}
	return plain.Raw()
}

// flattened gathers the properties of a schema and of its branches.
type flattened struct {
	root   wire.Raw
	budget int
	// names lists the properties in the order of their first mention, and variants holds each one's schemas.
	names    []string
	variants map[string][]wire.Raw
	required []string
}

func (f *flattened) properties() wire.Raw {
	properties := make(wire.Object, len(f.names))
	for i, name := range f.names {
		variants := f.variants[name]
		schema := variants[0]
		if len(variants) > 1 {
			schema = wire.Fields(wire.Field("anyOf", wire.Array(variants)))
		}
		properties[i] = wire.Field(name, schema)
	}
	return properties.Raw()
}

// take adds a schema. binding is set if it always applies, and is no mere alternative.
func (f *flattened) take(schema wire.Object, binding bool, depth int) {
	f.budget--
	if f.budget < 0 || depth > maxNesting {
		return
	}
	for _, property := range schema.Get("properties").Object() {
		f.addProperty(property)
	}
	for _, name := range schema.Get("required").Array() {
		if binding && !slices.Contains(f.required, name.Text()) {
			f.required = append(f.required, name.Text())
		}
	}
	if pointer, ok := strings.CutPrefix(schema.Get("$ref").Text(), "#/"); ok {
		f.take(f.root.At(strings.Split(pointer, "/")...).Object(), binding, depth+1)
	}
	for _, keyword := range []string{"allOf", "anyOf", "oneOf"} {
		for _, branch := range schema.Get(keyword).Array() {
			f.take(branch.Object(), binding && keyword == "allOf", depth+1)
		}
	}
}

func (f *flattened) addProperty(property wire.Member) {
	known := f.variants[property.Key]
	if known == nil {
		f.names = append(f.names, property.Key)
	}
	if f.variants == nil {
		f.variants = map[string][]wire.Raw{}
	}
	if !slices.ContainsFunc(known, func(variant wire.Raw) bool { return bytes.Equal(variant, property.Value) }) {
		f.variants[property.Key] = append(known, property.Value)
	}
}
