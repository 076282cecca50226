// Package editor checks YAML against a JSON Schema, as an editor does. It shares no code with the settings' loader.
package editor

import (
	"bytes"
	"strings"
	"testing"

	"github.com/goccy/go-yaml"
	"github.com/santhosh-tekuri/jsonschema/v6"
)

// Editor knows one schema.
type Editor struct {
	schema *jsonschema.Schema
}

// New fails the test unless schema is a valid one.
func New(t testing.TB, schema string) Editor {
	t.Helper()
	document, err := jsonschema.UnmarshalJSON(strings.NewReader(schema))
	if err != nil {
		t.Fatal(err)
	}
	const name = "urn:schema"
	compiler := jsonschema.NewCompiler()
	if err := compiler.AddResource(name, document); err != nil {
		t.Fatal(err)
	}
	compiled, err := compiler.Compile(name)
	if err != nil {
		t.Fatal(err)
	}
	return Editor{schema: compiled}
}

// Check returns what the editor would underline in a file, or nil.
func (e Editor) Check(file string) error {
	encoded, err := yaml.YAMLToJSON([]byte(file))
	if err != nil {
		return err
	}
	document, err := jsonschema.UnmarshalJSON(bytes.NewReader(encoded))
	if err != nil {
		return err
	}
	return e.schema.Validate(document)
}
