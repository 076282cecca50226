// Package validate checks a tool's arguments against its JSON Schema, with a bound on the work.
package validate

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// Schema is one that has been compiled.
type Schema struct{ compiled *jsonschema.Schema }

// Compile follows no reference outside the schema. Its error continues the sentence "The schema …".
func Compile(schema wire.Raw) (*Schema, error) { return compile(schema, compilePattern) }

// CompileLeniently is Compile for a schema that was written for another validator. A pattern that Go cannot read, such
// as one that looks ahead, then matches every text. So do the patterns past a bound on their memory.
func CompileLeniently(schema wire.Raw) (*Schema, error) { return compile(schema, lenientEngine()) }

func compile(schema wire.Raw, engine jsonschema.RegexpEngine) (*Schema, error) {
	document, _ := jsonschema.UnmarshalJSON(bytes.NewReader(schema)) // A Raw is valid.
	if hasExtremeNumber(document) {
		return nil, fmt.Errorf("has %w", errExtremeNumber)
	}

	const name = "tollgate:input_schema"
	compiler := jsonschema.NewCompiler()
	compiler.UseRegexpEngine(engine)
	compiler.UseLoader(jsonschema.SchemeURLLoader{}) // The default one reads files.
	_ = compiler.AddResource(name, document)         // The name is valid and new.
	compiled, err := compiler.Compile(name)
	if invalid, ok := errors.AsType[*jsonschema.SchemaValidationError](err); ok {
		err = describe(invalid.Err)
	}
	if err != nil {
		return nil, fmt.Errorf("is not valid: %w", err)
	}
	return &Schema{compiled: compiled}, nil
}

// Check refuses arguments that do not fit the schema, or that would take too long to check.
func (s *Schema) Check(arguments wire.Raw) error {
	value, err := jsonschema.UnmarshalJSON(bytes.NewReader(arguments))
	if err != nil {
		return fmt.Errorf("the arguments cannot be read: %w", err)
	}
	if hasExtremeNumber(value) {
		return fmt.Errorf("the arguments have %w", errExtremeNumber)
	}
	var work cost
	work.add(s.compiled, value, 0)
	if work > maxCost {
		return errors.New("the arguments are too much work to check against the tool's schema. Send fewer or shorter values")
	}
	if err := s.compiled.Validate(value); err != nil {
		return fmt.Errorf("the arguments do not fit the tool's schema: %w", describe(err))
	}
	return nil
}

// describe turns a validator's error into a list of the first few faults, each with its place.
func describe(err error) error {
	invalid, ok := errors.AsType[*jsonschema.ValidationError](err)
	if !ok {
		return err
	}
	faults := strings.Join(appendFaults(nil, invalid), "; ")
	// A fault of the whole value has the empty path, which tells the reader nothing.
	return errors.New(strings.ReplaceAll(faults, "at '': ", ""))
}

// appendFaults appends the leaves of a tree of errors. The nodes above them only say that something below failed.
func appendFaults(faults []string, tree *jsonschema.ValidationError) []string {
	const most = 5
	if len(tree.Causes) == 0 && len(faults) < most {
		return append(faults, tree.Error())
	}
	for _, cause := range tree.Causes {
		faults = appendFaults(faults, cause)
	}
	return faults
}
