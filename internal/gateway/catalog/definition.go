package catalog

import (
	"fmt"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// memberTypes says what clients demand of an object's members, where they are present.
type memberTypes map[string]func(wire.Raw) bool

var definitionTypes = memberTypes{
	"title":        wire.Raw.IsString,
	"description":  wire.Raw.IsString,
	"mimeType":     wire.Raw.IsString,
	"size":         wire.Raw.IsNumber,
	"annotations":  wire.Raw.IsObject,
	"_meta":        wire.Raw.IsObject,
	"inputSchema":  wire.Raw.IsObject,
	"outputSchema": wire.Raw.IsObject,
	"execution":    wire.Raw.IsObject,
	"icons":        wire.Raw.IsArray,
	"arguments":    wire.Raw.IsArray,
}

// part is what clients demand of an object within a definition.
type part struct {
	// required names a member that must be there, as a string.
	required string
	types    memberTypes
}

// parts are the members of a definition that are, or list, objects with demands of their own.
var parts = map[string]part{
	"annotations": {types: memberTypes{
		"title":           wire.Raw.IsString,
		"readOnlyHint":    wire.Raw.IsBool,
		"destructiveHint": wire.Raw.IsBool,
		"idempotentHint":  wire.Raw.IsBool,
		"openWorldHint":   wire.Raw.IsBool,
		"audience":        wire.Raw.IsArray,
		"priority":        wire.Raw.IsNumber,
		"lastModified":    wire.Raw.IsString,
	}},
	"execution": {types: memberTypes{
		"taskSupport": wire.Raw.IsString,
	}},
	"icons": {required: "src", types: memberTypes{
		"mimeType": wire.Raw.IsString,
		"sizes":    wire.Raw.IsArray,
		"theme":    wire.Raw.IsString,
	}},
	"arguments": {required: "name", types: memberTypes{
		"title":       wire.Raw.IsString,
		"description": wire.Raw.IsString,
		"required":    wire.Raw.IsBool,
	}},
}

// mend drops a member that is null, and refuses one of another wrong type.
func (types memberTypes) mend(key string, value wire.Raw) (wire.Raw, error) {
	fits := types[key]
	switch {
	case fits == nil || fits(value):
		return value, nil
	case value.IsNull():
		return nil, nil
	}
	return nil, fmt.Errorf("its %s has the wrong type", key)
}

// checkDefinition returns a definition in a form that clients take, or the reason why it has none.
func checkDefinition(definition wire.Object) (wire.Object, error) {
	checked, err := mapMembers(definition.Raw(), mendMember)
	if err != nil {
		return nil, err
	}
	return checked.Object(), definition.CheckKeys()
}

func mendMember(key string, value wire.Raw) (wire.Raw, error) {
	value, err := definitionTypes.mend(key, value)
	demands, hasDemands := parts[key]
	if value == nil || !hasDemands {
		return value, err
	}
	return mapElements(value, func(element wire.Raw) (wire.Raw, error) {
		if demands.required != "" && !element.At(demands.required).IsString() {
			return nil, fmt.Errorf("one of its %s has no %s", key, demands.required)
		}
		return mapMembers(element, demands.types.mend)
	})
}

// checkRefs refuses a $ref that points at nothing in its own schema, since a client that compiles the schema fails on it.
func checkRefs(root, schema wire.Raw, nested bool) error {
	members := schema.Object()
	// JSON Schema 2020-12, §8.2.1: a subschema with an $id is the root of the references inside it.
	if nested && members.Get("$id").IsString() {
		root = schema
	}
	ref := members.Get("$ref").Text()
	if strings.HasPrefix(ref, "#/") && root.Pointer(ref) == nil {
		return fmt.Errorf("has a $ref to %.80q, where there is nothing", ref)
	}
	children := schema.Array()
	for _, member := range members {
		switch member.Key {
		case "const", "enum", "default", "examples":
			// These hold data, in which "$ref" means nothing.
		default:
			children = append(children, member.Value)
		}
	}
	for _, child := range children {
		if err := checkRefs(root, child, true); err != nil {
			return err
		}
	}
	return nil
}
