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

// parameterPrefix starts the name of each parameter's input, which keeps it apart from the form's own.
const parameterPrefix = "argument."

// parameter is a property of a tool's input schema.
type parameter struct {
	name     string
	schema   wire.Raw
	required bool
	// input is its field's name. A property's own name could be any text.
	input string
}

// parametersOf returns none if the visitor has asked to write the arguments as JSON.
func parametersOf(v *visit, schema json.RawMessage) []parameter {
	if v.Query("as") == "json" {
		return nil
	}
	var parameters []parameter
	required := wire.Raw(schema).At("required").Array()
	for _, property := range wire.Raw(schema).At("properties").Object() {
		parameters = append(parameters, parameter{
			name:     property.Key,
			schema:   property.Value,
			input:    parameterPrefix + url.QueryEscape(property.Key),
			required: slices.ContainsFunc(required, func(name wire.Raw) bool { return name.Text() == property.Key }),
		})
	}
	return parameters
}

// kind is the one type that the parameter has beside null, or "".
func (p parameter) kind() string {
	// A schema's type is a name or a list of names, and each of its alternatives may name one too.
	declared := p.schema.At("type")
	types := append(declared.Array(), declared)
	alternatives := slices.Concat(p.schema.At("anyOf").Array(), p.schema.At("oneOf").Array())
	for _, alternative := range alternatives {
		name := cmp.Or(alternative.At("type").Text(), "other")
		types = append(types, wire.String(name))
	}

	types = slices.DeleteFunc(types, func(name wire.Raw) bool { return !name.IsString() || name.Text() == "null" })
	if len(types) != 1 {
		return ""
	}
	return types[0].Text()
}

func (p parameter) isNumber() bool { return p.kind() == "number" || p.kind() == "integer" }

// isText reports whether what is typed for the parameter is its value, and not JSON.
func (p parameter) isText() bool { return p.kind() == "string" && p.choices() == nil }

// choices lists the values of an enum or a boolean, as JSON. It is nil for other parameters.
func (p parameter) choices() (options []option) {
	values := p.schema.At("enum").Array()
	if values == nil && p.kind() == "boolean" {
		values = []wire.Raw{wire.Raw("true"), wire.Raw("false")}
	}
	for _, value := range values {
		options = append(options, option{Value: string(value), Label: readable(value)})
	}
	return options
}

// readable gives a string without its quotes, and any other value as JSON.
func readable(value wire.Raw) string {
	if text := value.Text(); text != "" {
		return text
	}
	return string(value)
}

// inputKind is the Kind of the parameter's field.
func (p parameter) inputKind() string {
	switch {
	case p.choices() != nil:
		return "select"
	case p.isText():
		return "line"
	case p.isNumber():
		return "text" // A number input would round a long one.
	}
	return "code"
}

// example is the parameter's default or, where JSON is to be typed, the shape of that.
func (p parameter) example() string {
	if usual := p.schema.At("default"); !usual.IsNull() {
		return readable(usual)
	}
	if p.inputKind() != "code" {
		return ""
	}
	switch p.kind() {
	case "array":
		return "[…]"
	case "object":
		return "{…}"
	}
	return "A JSON value"
}

func (p parameter) field(run form, position int) field {
	made := run.Field(p.inputKind(), p.input, p.name, "")
	made.ID = "argument-" + strconv.Itoa(position)
	made.Required = p.required
	made.Hint = p.schema.At("description").Text()
	made.Example = p.example()
	if choices := p.choices(); choices != nil {
		made.Options = append([]option{{Label: "Not set"}}, choices...)
	}
	return made
}

// argumentFields makes the form for a tool's input schema.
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

// typedArguments reads the form that argumentFields made.
func typedArguments(v *visit, schema json.RawMessage) json.RawMessage {
	parameters := parametersOf(v, schema)
	for _, input := range typedParameters(v) {
		if !slices.ContainsFunc(parameters, func(p parameter) bool { return p.input == input }) {
			v.fail(fault.New(fault.Conflict,
				"The tool has changed since this form was made, so it was not run. Check the form, and run it again"))
		}
	}
	if parameters == nil || v.typed.Has(wholeArguments) {
		whole := cmp.Or(v.text(wholeArguments), "{}")
		return json.RawMessage(v.strictJSON("The arguments", whole))
	}

	arguments := wire.Object{}
	for _, p := range parameters {
		if value, given := p.typedValue(v); given {
			arguments = arguments.With(p.name, value)
		}
	}
	return json.RawMessage(arguments.Raw())
}

// typedValue leaves out what was left empty, so that the tool's default holds. A required text may be empty.
func (p parameter) typedValue(v *visit) (value wire.Raw, given bool) {
	if p.isText() {
		text := v.verbatim(p.input)
		return wire.String(text), p.required || text != ""
	}
	typed := v.text(p.input)
	if typed == "" {
		return nil, false
	}
	if p.isNumber() && !isNumberOrNull(typed) {
		v.fail(fault.New(fault.Invalid, "%s must be a number", p.name))
		return nil, false
	}
	return v.strictJSON(p.name, typed), true
}

func isNumberOrNull(text string) bool {
	if text == "null" {
		return true
	}
	return json.Valid([]byte(text)) && wire.Raw(text).IsNumber()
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

// strictJSON fails the visit, with what as the subject of its message, unless text is JSON.
func (v *visit) strictJSON(what, text string) wire.Raw {
	value, err := wire.ParseRaw([]byte(text), v.site.Settings.Limits.JSONDepth)
	if err != nil {
		v.fail(fault.New(fault.Invalid, "%s must be JSON: %s", what, err.Error()))
	}
	return value
}
