package dashboard

import (
	"cmp"
	"encoding/json"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// wholeArguments is the one field of a form whose schema names no properties, or whose user wants to write JSON.
const wholeArguments = "arguments"

const parameterPrefix = "argument."

// parameter is a property of a tool's input schema.
type parameter struct {
	name     string
	schema   wire.Raw
	required bool
	// input is its field's name. A property's own name could be any text.
	input string
}

func parametersOf(v *visit, schema json.RawMessage) (parameters []parameter) {
	if v.Query("as") == "json" {
		return nil
	}
	required := wire.Raw(schema).At("required").Array()
	for _, property := range wire.Raw(schema).At("properties").Object() {
		parameters = append(parameters, parameter{
			name: property.Key, schema: property.Value, input: parameterPrefix + url.QueryEscape(property.Key),
			required: slices.ContainsFunc(required, func(name wire.Raw) bool { return name.Text() == property.Key }),
		})
	}
	return parameters
}

// kind is the one type that the parameter has beside null, or "".
func (p parameter) kind() string {
	types := append(p.schema.At("type").Array(), p.schema.At("type"))
	for _, choice := range append(p.schema.At("anyOf").Array(), p.schema.At("oneOf").Array()...) {
		types = append(types, wire.String(cmp.Or(choice.At("type").Text(), "other")))
	}
	types = slices.DeleteFunc(types, func(name wire.Raw) bool { return !name.IsString() || name.Text() == "null" })
	if len(types) != 1 {
		return ""
	}
	return types[0].Text()
}

// choices have JSON as their values.
func (p parameter) choices() (options []option) {
	values := p.schema.At("enum").Array()
	if values == nil && p.kind() == "boolean" {
		values = []wire.Raw{wire.Raw("true"), wire.Raw("false")}
	}
	for _, value := range values {
		options = append(options, option{string(value), cmp.Or(value.Text(), string(value))})
	}
	return options
}

func (p parameter) field(run form, position int) field {
	kind, choices := "code", p.choices()
	switch {
	case choices != nil:
		kind, choices = "select", append([]option{{"", "Not set"}}, choices...)
	case p.kind() == "string":
		kind = "line"
	case p.kind() == "number" || p.kind() == "integer":
		kind = "text" // A number input would round a long one.
	}
	made := run.Field(kind, p.input, p.name, "")
	made.ID, made.Options, made.Required, made.Hint = "argument-"+strconv.Itoa(position), choices, p.required, p.schema.At("description").Text()
	if usual := p.schema.At("default"); !usual.IsNull() {
		made.Example = cmp.Or(usual.Text(), string(usual))
	} else if kind == "code" {
		made.Example = cmp.Or(map[string]string{"array": "[…]", "object": "{…}"}[p.kind()], "A JSON value")
	}
	return made
}

func argumentFields(v *visit, schema json.RawMessage) (fields []field) {
	for i, p := range parametersOf(v, schema) {
		fields = append(fields, p.field(v.Form("run"), i))
	}
	if fields == nil {
		whole := v.Form("run").Field("code", wholeArguments, "Arguments, as JSON", "")
		whole.Example = "{}"
		return []field{whole}
	}
	return fields
}

// typedArguments leaves out what was left empty, so that the tool's defaults hold.
func typedArguments(v *visit, schema json.RawMessage) json.RawMessage {
	parameters := parametersOf(v, schema)
	for _, input := range typedParameters(v) {
		if !slices.ContainsFunc(parameters, func(p parameter) bool { return p.input == input }) {
			v.fail(fault.New(fault.Conflict, "The tool has changed since this form was made, so it was not run. Check the form, and run it again"))
		}
	}
	if parameters == nil || v.typed.Has(wholeArguments) {
		return json.RawMessage(v.strictJSON("The arguments", cmp.Or(v.text(wholeArguments), "{}")))
	}
	arguments := wire.Object{}
	for _, p := range parameters {
		isText, isNumber := p.kind() == "string" && p.choices() == nil, p.kind() == "number" || p.kind() == "integer"
		switch typed := v.text(p.input); {
		case isText && (p.required || v.verbatim(p.input) != ""):
			arguments = arguments.With(p.name, wire.String(v.verbatim(p.input)))
		case typed == "":
		case isNumber && typed != "null" && (!json.Valid([]byte(typed)) || !wire.Raw(typed).IsNumber()):
			v.fail(fault.New(fault.Invalid, "%s must be a number", p.name))
		default:
			arguments = arguments.With(p.name, v.strictJSON(p.name, typed))
		}
	}
	return json.RawMessage(arguments.Raw())
}

// typedParameters lists the inputs that were filled in.
func typedParameters(v *visit) (inputs []string) {
	for _, input := range slices.Sorted(maps.Keys(v.typed)) {
		if strings.HasPrefix(input, parameterPrefix) && v.typed.Get(input) != "" {
			inputs = append(inputs, input)
		}
	}
	return inputs
}

// typedSchema stands in for that of a tool which has gone, so that its form can still show what was typed.
func typedSchema(v *visit) json.RawMessage {
	var properties wire.Object
	for _, input := range typedParameters(v) {
		name, _ := url.QueryUnescape(strings.TrimPrefix(input, parameterPrefix)) // Only a forged form has a bad one.
		properties = properties.With(name, wire.EmptyObject)
	}
	return json.RawMessage(wire.Fields(wire.Field("properties", properties.Raw())))
}

func (v *visit) strictJSON(what, text string) wire.Raw {
	value, err := wire.ParseRaw([]byte(text), v.site.Settings.Limits.JSONDepth)
	if err != nil {
		v.fail(fault.New(fault.Invalid, "%s must be JSON: %s", what, err.Error()))
	}
	return value
}
