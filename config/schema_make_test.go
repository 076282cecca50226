package config

import (
	"encoding/json"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
	"unicode"

	"github.com/google/jsonschema-go/jsonschema"
)

// This file makes the schema. It is among the tests because it reads the docs and the source, which no binary has.

// A schemaMaker walks the settings as the decoder does.
type schemaMaker struct {
	t     *testing.T
	words wording
}

func makeSchema(t *testing.T) string {
	m := schemaMaker{t: t, words: readWording(t)}
	root := m.section(reflect.ValueOf(Default()), place{})
	root.Schema = "http://json-schema.org/draft-07/schema#" // Editors know this draft best.
	root.Title = "Tollgate's settings"
	root.Definitions = scalarSchemas()

	text, err := json.MarshalIndent(root, "", "  ")
	if err != nil {
		t.Fatal(err)
	}
	return string(text) + "\n"
}

// A place is where a value stands in the settings.
type place struct {
	path setting
	// entry names the type of the nearest entry of a mapping or a list around it, such as Server.
	entry string
	// inEntry is the path from that entry on, or from the top if there is none.
	inEntry setting
}

func (p place) child(key string) place {
	return place{path: p.path.child(key), entry: p.entry, inEntry: p.inEntry.child(key)}
}

// sampleKey stands for any key of a mapping.
const sampleKey = "x"

// of returns the schema of a setting, whose value is its default.
func (m schemaMaker) of(value reflect.Value, at place) *jsonschema.Schema {
	switch typ := value.Type(); typ.Kind() {
	case reflect.Struct:
		return m.section(value, at)
	case reflect.Pointer:
		return m.of(reflect.Zero(typ.Elem()), at)
	case reflect.Map:
		return m.mapping(typ.Elem(), at)
	case reflect.Slice:
		return m.list(typ.Elem(), at)
	default:
		return m.scalar(typ, at)
	}
}

func (m schemaMaker) section(value reflect.Value, at place) *jsonschema.Schema {
	section := &jsonschema.Schema{
		Types:                []string{"object", "null"},
		Properties:           map[string]*jsonschema.Schema{},
		AdditionalProperties: &jsonschema.Schema{Not: &jsonschema.Schema{}}, // This is written as false.
	}
	for _, f := range fieldsOf(value) {
		here := at.child(f.key)
		property := m.of(f.value, here)
		property.Default = m.defaultOf(f.value, here)
		property.Description = m.words.describe(value.Type(), f, here, property.Default != nil)
		if property.Description == "" {
			m.t.Errorf("%s has no description; give it a row in docs/settings.md, or a comment", here.path)
		}
		section.Properties[f.key] = property
		section.PropertyOrder = append(section.PropertyOrder, f.key)
	}
	return section
}

func (m schemaMaker) mapping(entry reflect.Type, at place) *jsonschema.Schema {
	return &jsonschema.Schema{
		Types:                []string{"object", "null"},
		AdditionalProperties: m.of(reflect.Zero(entry), place{path: at.path.child(sampleKey), entry: entry.Name()}),
	}
}

// list also takes one item alone. Structs that have a Slug are written as a mapping.
func (m schemaMaker) list(item reflect.Type, at place) *jsonschema.Schema {
	if item.Kind() == reflect.Struct {
		if _, hasSlug := item.FieldByName("Slug"); hasSlug {
			return m.mapping(item, at)
		}
	}
	at = place{path: at.path, entry: item.Name()}
	several := &jsonschema.Schema{Type: "array", Items: m.of(reflect.Zero(item), at)}
	return &jsonschema.Schema{AnyOf: []*jsonschema.Schema{several, m.of(reflect.Zero(item), at)}}
}

func (m schemaMaker) scalar(typ reflect.Type, at place) *jsonschema.Schema {
	switch {
	case typ.Kind() == reflect.String:
		return textSchema(at.path)
	case typ.Kind() == reflect.Bool:
		return refer("switch")
	case typ == reflect.TypeFor[time.Duration]():
		return refer("duration")
	case typ == reflect.TypeFor[Size]():
		return refer("size")
	case typ == reflect.TypeFor[Allowance]():
		return refer("allowance")
	case reflect.Zero(typ).CanInt():
		return refer("number")
	}
	m.t.Fatalf("%s has the type %s; teach schemaMaker.scalar how it is written", at.path, typ)
	return nil
}

// refer wraps a reference, since draft 7 ignores a description that stands beside one.
func refer(definition string) *jsonschema.Schema {
	return &jsonschema.Schema{AllOf: []*jsonschema.Schema{{Ref: "#/definitions/" + definition}}}
}

// scalarSchemas has each spelling that setScalar takes. Null keeps a default.
func scalarSchemas() map[string]*jsonschema.Schema {
	const wholeNumber = `[+-]?[0-9_]+`
	var units []string
	for _, unit := range sizeUnits {
		units = append(units, unit.name)
	}
	return map[string]*jsonschema.Schema{
		"text": {Types: []string{"string", "number", "boolean", "null"}},
		"switch": {
			Types:   []string{"boolean", "integer", "string", "null"},
			Minimum: new(0.0),
			Maximum: new(1.0),
			Pattern: orVariable(inAnyCase("true", "false", "yes", "no", "on", "off", "1", "0")),
		},
		"number": {Types: []string{"integer", "string", "null"}, Pattern: orVariable(wholeNumber)},
		"duration": {
			Types:   []string{"string", "integer", "null"},
			Minimum: new(0.0),
			Maximum: new(0.0),
			Pattern: orVariable(`[+-]?(0|([0-9.]+(ns|us|µs|μs|ms|s|m|h|d))+)`),
		},
		"size": {
			Types:   []string{"string", "integer", "null"},
			Minimum: new(0.0),
			Pattern: orVariable(`[0-9]+\s*(` + inAnyCase(units...) + `)?`),
		},
		"allowance": {
			Types:   []string{"integer", "string", "null"},
			Minimum: new(0.0),
			Pattern: orVariable(wholeNumber + "|" + inAnyCase("unlimited")),
		},
	}
}

// orVariable matches all of a value, or any value that has a ${NAME} in it.
func orVariable(pattern string) string {
	return `^\s*(` + pattern + `)\s*$|\$\{[A-Za-z_][A-Za-z0-9_]*\}`
}

// inAnyCase spells out each letter, since a schema's patterns have no flags.
func inAnyCase(words ...string) string {
	var pattern strings.Builder
	for _, r := range strings.Join(words, "|") {
		if unicode.IsLetter(r) {
			fmt.Fprintf(&pattern, "[%c%c]", unicode.ToLower(r), unicode.ToUpper(r))
		} else {
			pattern.WriteRune(r)
		}
	}
	return pattern.String()
}

// textSchema asks the loader which words a setting takes, so that no list of them is kept here.
func textSchema(path setting) *jsonschema.Schema {
	choices := choicesBeside("?", path)
	if choices == nil || slices.Contains(choices, samplePlan) {
		return refer("text")
	}
	offered := &jsonschema.Schema{}
	for _, choice := range choices {
		offered.Enum = append(offered.Enum, choice)
	}

	pattern := strings.Join(choices, "|")
	if choicesBeside(strings.ToUpper(choices[0]), path) == nil {
		pattern = inAnyCase(choices...)
	}
	if choicesBeside("", path) == nil {
		pattern += "|"
	}
	tolerated := &jsonschema.Schema{Types: []string{"string", "null"}, Pattern: orVariable(pattern)}
	return &jsonschema.Schema{AnyOf: []*jsonschema.Schema{offered, tolerated}}
}

// samplePlan shows that a setting's choices are the plans, to which any file may add.
const samplePlan = "sample"

// choicesBeside returns the words that the loader asks for in place of a value. It is nil if the loader names none.
func choicesBeside(value string, path setting) []string {
	given := &node{kind: scalarNode, text: value}
	for _, key := range slices.Backward(path) {
		given = &node{kind: mappingNode, entries: []entry{{key: key, value: given}}}
	}
	d := newDecoder(DefaultFile, env{}.lookup)
	cfg := Default()
	cfg.Plans = map[string]Plan{samplePlan: {}}
	d.decode(reflect.ValueOf(&cfg).Elem(), given, nil)
	d.report.checkConfig(&cfg)

	refusal := regexp.MustCompile(regexp.QuoteMeta(" "+path.String()) + ` must be one of (.+)`)
	match := refusal.FindStringSubmatch(fmt.Sprint(d.report.err()))
	if match == nil {
		return nil
	}
	return strings.Split(match[1], ", ")
}

// defaultOf returns nil for a setting that has no default, or whose default depends on others.
func (m schemaMaker) defaultOf(value reflect.Value, at place) json.RawMessage {
	isSpeltOut := slices.Contains([]string{"`false`", "`0s`"}, m.words.row(at).byDefault)
	if value.Kind() == reflect.Struct || (value.IsZero() && !isSpeltOut) {
		return nil
	}
	switch typed := value.Interface().(type) {
	case time.Duration:
		return json.RawMessage(strconv.Quote(shortDuration(typed)))
	case Size:
		return json.RawMessage(strconv.Quote(strings.ReplaceAll(typed.String(), " ", "")))
	}
	text, err := json.Marshal(value.Interface())
	if err != nil {
		m.t.Fatal(err)
	}
	return text
}

// shortDuration gives 30d, and not 720h0m0s.
func shortDuration(d time.Duration) string {
	const day = 24 * time.Hour
	switch {
	case d == 0 || d%time.Minute != 0:
		return d.String()
	case d%day == 0:
		return fmt.Sprintf("%dd", d/day)
	case d%time.Hour == 0:
		return fmt.Sprintf("%dh", d/time.Hour)
	}
	return fmt.Sprintf("%dm", d/time.Minute)
}
