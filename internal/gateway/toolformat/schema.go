package toolformat

import (
	"bytes"
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// maxNesting bounds how far combinators and references are followed, since references may go in a circle.
const maxNesting = 4

// plainRoot makes a schema's top level a plain object with properties, since vendors refuse combinators there.
// The result allows all that the original did; the server still checks the rest.
func plainRoot(schema wire.Raw) wire.Raw {
	root := schema.Object()
	flat := flattened{root: schema, budget: 1000}
	flat.take(root, true, 0)
	plain := root.Without("$schema", "$ref", "allOf", "anyOf", "oneOf", "not", "enum", "const")
	properties := make(wire.Object, len(flat.names))
	for i, name := range flat.names {
		if properties[i] = wire.Field(name, flat.variants[name][0]); len(flat.variants[name]) > 1 {
			properties[i].Value = wire.Fields(wire.Field("anyOf", wire.Array(flat.variants[name])))
		}
	}
	if plain = plain.With("properties", properties.Raw()); flat.required != nil {
		plain = plain.With("required", wire.Strings(flat.required))
	}
	return plain.Raw()
}

// flattened gathers the properties of a schema and of its branches.
type flattened struct {
	root     wire.Raw
	budget   int
	names    []string
	variants map[string][]wire.Raw
	required []string
}

// take adds a schema. binding is set if it always applies, and is no mere alternative.
func (f *flattened) take(schema wire.Object, binding bool, depth int) {
	if f.budget--; f.budget < 0 || depth > maxNesting {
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
