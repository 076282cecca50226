package catalog

import (
	"fmt"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// memberTypes says what clients demand of an object's members, where they are present.
type memberTypes map[string]func(wire.Raw) bool

var definitionTypes = memberTypes{
	"title": wire.Raw.IsString, "description": wire.Raw.IsString, "mimeType": wire.Raw.IsString, "size": wire.Raw.IsNumber,
	"annotations": wire.Raw.IsObject, "_meta": wire.Raw.IsObject, "inputSchema": wire.Raw.IsObject, "outputSchema": wire.Raw.IsObject,
	"execution": wire.Raw.IsObject, "icons": wire.Raw.IsArray, "arguments": wire.Raw.IsArray,
}

// parts are the members of a definition that are, or list, objects with demands of their own.
var parts = map[string]struct {
	required string
	types    memberTypes
}{
	"annotations": {types: memberTypes{
		"title": wire.Raw.IsString, "readOnlyHint": wire.Raw.IsBool, "destructiveHint": wire.Raw.IsBool, "idempotentHint": wire.Raw.IsBool,
		"openWorldHint": wire.Raw.IsBool, "audience": wire.Raw.IsArray, "priority": wire.Raw.IsNumber, "lastModified": wire.Raw.IsString,
	}},
	"execution": {types: memberTypes{"taskSupport": wire.Raw.IsString}},
	"icons":     {"src", memberTypes{"mimeType": wire.Raw.IsString, "sizes": wire.Raw.IsArray, "theme": wire.Raw.IsString}},
	"arguments": {"name", memberTypes{"title": wire.Raw.IsString, "description": wire.Raw.IsString, "required": wire.Raw.IsBool}},
}

// mend drops a member that is null.
func (types memberTypes) mend(key string, value wire.Raw) (wire.Raw, error) {
	switch fits := types[key]; {
	case fits == nil || fits(value):
		return value, nil
	case value.IsNull():
		return nil, nil
	}
	return nil, fmt.Errorf("its %s has the wrong type", key)
}

func checkDefinition(definition wire.Object) (wire.Object, error) {
	checked, err := mapMembers(definition.Raw(), func(key string, value wire.Raw) (wire.Raw, error) {
		value, err := definitionTypes.mend(key, value)
		part, hasDemands := parts[key]
		if value == nil || !hasDemands {
			return value, err
		}
		return mapElements(value, func(element wire.Raw) (wire.Raw, error) {
			if part.required != "" && !element.At(part.required).IsString() {
				return nil, fmt.Errorf("one of its %s has no %s", key, part.required)
			}
			return mapMembers(element, part.types.mend)
		})
	})
	if err != nil {
		return nil, err
	}
	return checked.Object(), definition.CheckKeys()
}

// checkRefs refuses a $ref that points at nothing in its own schema, since a client that compiles the schema fails on it.
func checkRefs(root, part wire.Raw, nested bool) error {
	members := part.Object()
	if nested && members.Get("$id").IsString() {
		root = part
	}
	if ref := members.Get("$ref").Text(); strings.HasPrefix(ref, "#/") && root.Pointer(ref) == nil {
		return fmt.Errorf("has a $ref to %.80q, where there is nothing", ref)
	}
	children := part.Array()
	for _, member := range members {
		switch member.Key {
		case "const", "enum", "default", "examples":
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
