package toolformat

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// This file plays the vendors, by the rules that their documentation and their error messages give.

var propertyRules = map[Vendor]*regexp.Regexp{
	OpenAI:    regexp.MustCompile(``),
	Anthropic: regexp.MustCompile(`^[a-zA-Z0-9_.-]{1,64}$`),
	Gemini:    regexp.MustCompile(`^[a-zA-Z_]\w{0,63}$`),
}

// compile checks a schema against its meta-schema, which is that of 2020-12 unless it names another.
// It loads nothing from outside the schema.
func compile(schema wire.Raw) (*jsonschema.Schema, error) {
	decoded, err := jsonschema.UnmarshalJSON(bytes.NewReader(schema))
	if err != nil {
		return nil, err
	}
	const location = "https://tool.test/schema"
	compiler := jsonschema.NewCompiler()
	compiler.DefaultDraft(jsonschema.Draft2020)
	compiler.UseLoader(jsonschema.SchemeURLLoader{})
	if err := compiler.AddResource(location, decoded); err != nil {
		return nil, err
	}
	return compiler.Compile(location)
}

func validate(schema *jsonschema.Schema, value string) error {
	decoded, err := jsonschema.UnmarshalJSON(strings.NewReader(value))
	if err != nil {
		return err
	}
	return schema.Validate(decoded)
}

// accept returns a tool's compiled schema, or why the vendor would refuse the request.
func accept(vendor Vendor, root wire.Raw) (*jsonschema.Schema, error) {
	if root.At("type").Text() != "object" || !root.At("properties").IsObject() {
		return nil, errors.New("the root is no object with properties")
	}
	for _, keyword := range []string{"$schema", "$ref", "allOf", "anyOf", "oneOf", "not", "enum"} {
		if root.At(keyword) != nil {
			return nil, fmt.Errorf("the root has %s", keyword)
		}
	}
	if err := inspect(vendor, root, root); err != nil {
		return nil, err
	}
	return compile(root)
}

func inspect(vendor Vendor, root, schema wire.Raw) error {
	if err := schema.Object().CheckKeys(); err != nil {
		return err
	}
	if bytes.Contains(schema.At("type"), []byte("array")) && !schema.At("items").IsObject() {
		return errors.New("an array has no items")
	}
	for _, property := range schema.At("properties").Object() {
		if !propertyRules[vendor].MatchString(property.Key) {
			return fmt.Errorf("a property is named %q", property.Key)
		}
	}
	for _, name := range schema.At("required").Array() {
		if vendor == Gemini && schema.At("properties", name.Text()) == nil {
			return fmt.Errorf("%s is required, and is no property", name)
		}
	}
	if ref := schema.At("$ref"); ref != nil {
		if root.At("$defs", strings.TrimPrefix(ref.Text(), "#/$defs/")) == nil {
			return fmt.Errorf("%s is no definition", ref)
		}
		if vendor == Gemini && len(schema.Object().Without("description", "default")) > 1 {
			return fmt.Errorf("%s is not alone", ref)
		}
	}
	for _, inner := range subschemas(schema) {
		if err := inspect(vendor, root, inner); err != nil {
			return err
		}
	}
	return nil
}

func subschemas(schema wire.Raw) (all []wire.Raw) {
	single := []string{"items", "contains", "additionalProperties", "propertyNames", "not", "if", "then", "else"}
	for _, member := range schema.Object() {
		switch member.Key {
		case "allOf", "anyOf", "oneOf", "prefixItems":
			all = append(all, member.Value.Array()...)
		case "properties", "patternProperties", "dependentSchemas", "$defs":
			for _, named := range member.Value.Object() {
				all = append(all, named.Value)
			}
		default:
			if slices.Contains(single, member.Key) {
				all = append(all, member.Value)
			}
		}
	}
	return all
}
