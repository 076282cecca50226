package toolformat

import (
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// plainRoot makes a converted schema's top level a plain object with properties, since vendors refuse combinators
// there. It has the properties of every branch, each as any of the branches that name it would have it.
func plainRoot(root wire.Object) wire.Object {
	flat := flattened{
		definitions: map[string]wire.Raw{},
		followed:    map[followed]bool{},
		variants:    map[string][]wire.Raw{},
		hasVariant:  map[variant]bool{},
		isRequired:  map[string]bool{},
	}
	for _, definition := range root.Get("$defs").Object() {
		flat.definitions[definition.Key] = definition.Value
	}
	flat.take(root, true)

	plain := root.Without("$ref", "allOf", "anyOf", "oneOf", "not", "enum", "const", "unevaluatedProperties")
	plain = plain.With("properties", flat.properties())
	if flat.required != nil {
		plain = plain.With("required", wire.Strings(flat.required))
	}
	return plain
}

// flattened gathers the properties of a schema and of its branches.
type flattened struct {
	definitions map[string]wire.Raw
	followed    map[followed]bool
	// names lists the properties in the order of their first mention, and variants holds each one's schemas.
	names      []string
	variants   map[string][]wire.Raw
	hasVariant map[variant]bool
	required   []string
	isRequired map[string]bool
}

// followed is a definition that has been taken. Many paths can lead to one, and a second taking adds nothing.
type followed struct {
	name    string
	binding bool
}

type variant struct{ name, schema string }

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
func (f *flattened) take(schema wire.Object, binding bool) {
	for _, property := range schema.Get("properties").Object() {
		f.addProperty(property)
	}
	for _, name := range schema.Get("required").Array() {
		if binding && !f.isRequired[name.Text()] {
			f.isRequired[name.Text()] = true
			f.required = append(f.required, name.Text())
		}
	}
	name, refers := strings.CutPrefix(schema.Get("$ref").Text(), definitionsPath)
	if way := (followed{name, binding}); refers && !f.followed[way] {
		f.followed[way] = true
		f.take(f.definitions[name].Object(), binding)
	}
	for _, keyword := range []string{"allOf", "anyOf", "oneOf"} {
		for _, branch := range schema.Get(keyword).Array() {
			f.take(branch.Object(), binding && keyword == "allOf")
		}
	}
}

func (f *flattened) addProperty(property wire.Member) {
	if f.variants[property.Key] == nil {
		f.names = append(f.names, property.Key)
	}
	added := variant{property.Key, string(property.Value)}
	if !f.hasVariant[added] {
		f.hasVariant[added] = true
		f.variants[property.Key] = append(f.variants[property.Key], property.Value)
	}
}
