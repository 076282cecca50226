package hosted

import (
	"fmt"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/wire"
	"github.com/tollgate-mcp/tollgate/internal/wire/validate"
)

// A schema is checked in the server's own process, and references can make a short one take for ever. So it is
// bounded as if each were written out, which also rules out one that refers to itself.
const (
	maxSchemaParts = 20_000
	maxSchemaDepth = 64
	maxSchemaBytes = 32 << 20
)

// schemaOf returns a definition's input_schema. Without one, any object is allowed.
func schemaOf(definition store.Definition) wire.Raw {
	if wire.Raw(definition.InputSchema).IsNull() {
		return wire.Raw(`{"type":"object"}`)
	}
	return wire.Raw(definition.InputSchema)
}

// CheckSchema refuses an input_schema that is no JSON Schema for an object.
func CheckSchema(definition store.Definition) error {
	_, err := compileSchema(definition)
	return err
}

func compileSchema(definition store.Definition) (*validate.Schema, error) {
	raw := schemaOf(definition)
	if !describesObject(raw) {
		return nil, fault.New(fault.Invalid, `input_schema must describe an object, with "type": "object"`)
	}
	size := schemaSize{root: raw, targets: map[string]wire.Raw{}}
	if err := size.add(raw, 0); err != nil {
		return nil, fault.New(fault.Invalid, "input_schema %s", err.Error())
	}
	schema, err := validate.Compile(raw)
	if err != nil {
		return nil, fault.New(fault.Invalid, "input_schema %s", err.Error())
	}
	return schema, nil
}

// describesObject reports whether a schema has the type object, or names no type.
func describesObject(schema wire.Raw) bool {
	if !schema.IsObject() {
		return false
	}
	declared := schema.At("type")
	return declared == nil || declared.Text() == "object"
}

// schemaSize measures a schema as if each $ref were replaced by what it points to.
type schemaSize struct {
	root wire.Raw
	// targets remembers what each $ref points to.
	targets map[string]wire.Raw
	parts   int
	bytes   int
}

// add counts a JSON value of the schema, and all that is inside it. Its error continues "input_schema …".
func (s *schemaSize) add(part wire.Raw, depth int) error {
	s.parts++
	s.bytes += len(part)
	if s.parts > maxSchemaParts || s.bytes > maxSchemaBytes || depth > maxSchemaDepth {
		return fmt.Errorf(
			"refers to itself, or with its references and repeats written out is too large (%d values, %d levels)",
			maxSchemaParts, maxSchemaDepth)
	}

	children := part.Array()
	for _, member := range part.Object() {
		s.addPatterns(member)
		child, err := s.follow(member, depth)
		if err != nil {
			return err
		}
		children = append(children, child)
	}
	for _, child := range children {
		if err := s.add(child, depth+1); err != nil {
			return err
		}
	}
	return nil
}

// follow returns what a member stands for: the target of a $ref, or else its own value.
// It refuses the keywords that could make the validator follow a reference to another place than was measured.
func (s *schemaSize) follow(member wire.Member, depth int) (wire.Raw, error) {
	if !member.Value.IsString() {
		return member.Value, nil
	}
	isNestedID := member.Key == "$id" && depth > 0
	if isNestedID || member.Key == "$dynamicRef" || member.Key == "$recursiveRef" {
		return nil, fmt.Errorf("has a %s, which is not supported", member.Key)
	}
	if member.Key != "$ref" {
		return member.Value, nil
	}

	ref := member.Value.Text()
	if s.targets[ref] == nil {
		s.targets[ref] = s.root.Pointer(ref)
	}
	if s.targets[ref] == nil {
		return nil, fmt.Errorf("has a $ref to %.80q. It must point into the schema itself, as #/$defs/NAME does", ref)
	}
	return s.targets[ref], nil
}

// addPatterns counts the memory that a keyword's regular expressions take once they are compiled.
func (s *schemaSize) addPatterns(keyword wire.Member) {
	const bytesPerPart = 100
	switch keyword.Key {
	case "pattern":
		s.bytes += bytesPerPart * validate.PatternSize(keyword.Value.Text())
	case "patternProperties":
		for _, member := range keyword.Value.Object() {
			s.bytes += bytesPerPart * validate.PatternSize(member.Key)
		}
	}
}
