package hosted

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// A schema is checked in the server's own process, and references can make a short one take for ever. So it is
// bounded as if each were written out, which also rules out one that refers to itself.
const maxSchemaParts, maxSchemaDepth = 20_000, 64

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

func compileSchema(definition store.Definition) (*jsonschema.Schema, error) {
	const name = "tollgate:input_schema"
	raw := schemaOf(definition)
	if declared := raw.At("type"); !raw.IsObject() || declared != nil && declared.Text() != "object" {
		return nil, fault.New(fault.Invalid, `input_schema must describe an object, with "type": "object"`)
	}
	size := schemaSize{root: raw, targets: map[string]wire.Raw{}}
	if err := size.add(raw, 0); err != nil {
		return nil, fault.New(fault.Invalid, "input_schema %s", err.Error())
	}
	document, _ := jsonschema.UnmarshalJSON(bytes.NewReader(raw)) // A Raw is valid.
	if hasExtremeNumber(document) {
		return nil, fault.New(fault.Invalid, "input_schema has %s", errExtremeNumber.Error())
	}
	compiler := jsonschema.NewCompiler()
	compiler.UseRegexpEngine(compilePattern)
	compiler.UseLoader(jsonschema.SchemeURLLoader{}) // The default one reads files.
	_ = compiler.AddResource(name, document)         // The name is valid and new.
	schema, err := compiler.Compile(name)
	if invalid, ok := errors.AsType[*jsonschema.SchemaValidationError](err); ok {
		err = describe(invalid.Err)
	}
	if err != nil {
		return nil, fault.New(fault.Invalid, "input_schema is not valid: %s", err.Error())
	}
	return schema, nil
}

type schemaSize struct {
	root    wire.Raw
	targets map[string]wire.Raw
	parts   int
	bytes   int
}

func (s *schemaSize) add(part wire.Raw, depth int) error {
	const maxBytes = 32 << 20
	if s.parts, s.bytes = s.parts+1, s.bytes+len(part); s.parts > maxSchemaParts || s.bytes > maxBytes || depth > maxSchemaDepth {
		return fmt.Errorf("refers to itself, or with its references and repeats written out is too large (%d values, %d levels)", maxSchemaParts, maxSchemaDepth)
	}
	children := part.Array()
	for _, member := range part.Object() {
		s.addPatterns(member)
		switch ref := member.Value.Text(); {
		case member.Key == "$ref" && member.Value.IsString():
			if s.targets[ref] == nil {
				s.targets[ref] = s.root.Pointer(ref)
			}
			if s.targets[ref] == nil {
				return fmt.Errorf("has a $ref to %.80q. It must point into the schema itself, as #/$defs/NAME does", ref)
			}
			children = append(children, s.targets[ref])
		case member.Value.IsString() && (member.Key == "$dynamicRef" || member.Key == "$recursiveRef" || member.Key == "$id" && depth > 0):
			return fmt.Errorf("has a %s, which is not supported", member.Key)
		default:
			children = append(children, member.Value)
		}
	}
	for _, child := range children {
		if err := s.add(child, depth+1); err != nil {
			return err
		}
	}
	return nil
}

// addPatterns counts the memory that a keyword's regular expressions take once they are compiled.
func (s *schemaSize) addPatterns(keyword wire.Member) {
	const bytesPerPart = 100
	switch keyword.Key {
	case "pattern":
		s.bytes += bytesPerPart * patternSize(keyword.Value.Text())
	case "patternProperties":
		for _, member := range keyword.Value.Object() {
			s.bytes += bytesPerPart * patternSize(member.Key)
		}
	}
}

func checkArguments(schema *jsonschema.Schema, arguments wire.Raw) error {
	value, err := jsonschema.UnmarshalJSON(bytes.NewReader(arguments))
	if err != nil {
		return fmt.Errorf("the arguments cannot be read: %w", err)
	} else if hasExtremeNumber(value) {
		return fmt.Errorf("the arguments have %w", errExtremeNumber)
	}
	var work cost
	if work.add(schema, value, 0); work > maxCost {
		return errors.New("the arguments are too much work to check against the tool's schema. Send fewer or shorter values")
	}
	if err := schema.Validate(value); err != nil {
		return fmt.Errorf("the arguments do not fit the tool's schema: %w", describe(err))
	}
	return nil
}

// describe lists the first few faults, each with its place.
func describe(err error) error {
	const most = 5
	var faults []string
	var collect func(*jsonschema.ValidationError)
	collect = func(e *jsonschema.ValidationError) {
		if len(e.Causes) == 0 && len(faults) < most {
			faults = append(faults, e.Error())
		}
		for _, cause := range e.Causes {
			collect(cause)
		}
	}
	if invalid, ok := errors.AsType[*jsonschema.ValidationError](err); ok {
		collect(invalid)
		return errors.New(strings.ReplaceAll(strings.Join(faults, "; "), "at '': ", ""))
	}
	return err
}
