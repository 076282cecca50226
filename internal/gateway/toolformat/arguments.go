package toolformat

import (
	"bytes"

	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// OwnArguments returns a model's arguments with the tool's own names in place of their stand-ins. A key changes only
// where the schema has the property that it stands for, so free-form data stays as it is. So do all other bytes.
func OwnArguments(tool *catalog.Item, arguments wire.Raw) wire.Raw {
	schema := tool.Definition.At("inputSchema")
	d, ok := readDocument(schema)
	if !ok {
		return arguments
	}
	r := restorer{document: d, standIns: d.standIns(), work: budgetFor(len(schema) + len(arguments))}
	if len(r.standIns) == 0 {
		return arguments
	}
	return r.restore(arguments, r.shapeOf([]*node{d.root}))
}

// restorer walks arguments along their schema. What it cannot reach within its budget stays as it is.
type restorer struct {
	*document
	standIns map[string]string
	work     budget
}

// shape is what the schema says of one place in the arguments.
type shape struct {
	// schemas are all that may apply there.
	schemas []*node
	// ownNames maps the stand-ins of their properties back.
	ownNames map[string]string
}

// shapeOf follows the references and branches of some schemas. It leaves out the keywords that no model is shown once a
// property is renamed.
func (r *restorer) shapeOf(pending []*node) shape {
	found := shape{ownNames: map[string]string{}}
	seen := map[*node]bool{}
	for len(pending) > 0 && r.work.spend(1) {
		schema := pending[0]
		pending = pending[1:]
		if schema == nil || seen[schema] {
			continue
		}
		seen[schema] = true
		found.schemas = append(found.schemas, schema)

		names := schema.propertyNames()
		r.work.spend(len(names) + len(schema.get("$ref").value()))
		for _, name := range names {
			if standIn := r.standIns[name]; standIn != "" {
				found.ownNames[standIn] = name
			}
		}
		pending = append(pending, r.target(schema))
		for _, keyword := range []string{"allOf", "anyOf", "oneOf"} {
			pending = append(pending, schema.get(keyword).elements()...)
		}
		for _, keyword := range []string{"dependencies", "dependentSchemas"} {
			pending = append(pending, schema.get(keyword).members()...)
		}
	}
	return found
}

func (r *restorer) restore(value wire.Raw, at shape) wire.Raw {
	switch {
	case len(at.schemas) == 0 || !r.work.spend(len(value)):
		return value
	case value.IsObject():
		return r.restoreObject(value, at)
	case value.IsArray():
		return r.restoreArray(value, at)
	}
	return value
}

func (r *restorer) restoreObject(object wire.Raw, at shape) wire.Raw {
	members := object.Object()
	given := map[string]bool{}
	for _, member := range members {
		given[member.Key] = true
	}
	changed := false
	for i, member := range members {
		// Beside the tool's own name, a stand-in is an argument like any other.
		if own, isStandIn := at.ownNames[member.Key]; isStandIn && !given[own] {
			members[i] = wire.Field(own, member.Value)
			changed = true
		}
		hasParts := member.Value.IsObject() || member.Value.IsArray()
		if hasParts && !r.work.exhausted() {
			members[i].Value = r.restore(member.Value, r.shapeOf(at.property(members[i].Key)))
			changed = changed || !bytes.Equal(members[i].Value, member.Value)
		}
	}
	if !changed {
		return object
	}
	return members.Raw()
}

func (r *restorer) restoreArray(array wire.Raw, at shape) wire.Raw {
	longestTuple := 0
	for _, schema := range at.schemas {
		first, _ := schema.items()
		longestTuple = max(longestTuple, len(first))
	}
	r.work.spend(len(at.schemas))

	elements := array.Array()
	changed := false
	var inside shape
	for i, element := range elements {
		// Past the tuples, all elements have one shape.
		if i <= longestTuple && !r.work.exhausted() {
			inside = r.shapeOf(at.element(i))
		}
		elements[i] = r.restore(element, inside)
		changed = changed || !bytes.Equal(elements[i], element)
	}
	if !changed {
		return array
	}
	return wire.Array(elements)
}

// property returns the schemas for an object's member, with nil for each that says nothing of it.
func (s shape) property(name string) []*node {
	schemas := make([]*node, len(s.schemas))
	for i, schema := range s.schemas {
		schemas[i] = schema.get("properties").get(name)
		if schemas[i] == nil {
			schemas[i] = schema.get("additionalProperties")
		}
	}
	return schemas
}

// element is property for an array's element.
func (s shape) element(index int) []*node {
	var schemas []*node
	for _, schema := range s.schemas {
		first, applies := schema.items()
		if index < len(first) {
			applies = first[index]
		}
		schemas = append(schemas, applies, schema.get("contains"))
	}
	return schemas
}
