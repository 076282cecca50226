package config

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
)

// A decoder fills settings from the file and the environment. It follows the
// yaml tags, so a new field needs no code here.
type decoder struct {
	report    *report
	lookupEnv func(string) (string, bool)
	// overridden holds the setting that each TOLLGATE_ variable was used for.
	overridden map[string]setting
	// only, if set, lists the top-level keys that the environment may set.
	only []string
	// skipUnset leaves a setting as it is when its value uses an unset variable.
	skipUnset bool
}

func newDecoder(file string, lookupEnv func(string) (string, bool)) *decoder {
	return &decoder{
		report:     &report{file: file, origins: map[string]string{}},
		lookupEnv:  lookupEnv,
		overridden: map[string]setting{},
	}
}

// decode fills target, the setting at the given path. It goes on where from is
// nil, because the environment can set what the file leaves out.
func (d *decoder) decode(target reflect.Value, from *node, at setting) {
	kind := target.Kind()
	switch {
	case kind == reflect.Struct:
		d.decodeStruct(target, from, at)
	case kind == reflect.Map:
		d.decodeMap(target, from, at)
	case kind == reflect.Slice && target.Type().Elem().Kind() == reflect.Struct:
		d.decodeStructs(target, from, at)
	default:
		d.decodeValue(target, from, at)
	}
}

// decodeValue fills a single value, or a list of them. A TOLLGATE_ variable wins over the file, and with neither the
// default stays.
func (d *decoder) decodeValue(target reflect.Value, from *node, at setting) {
	overridden := d.override(target, at)
	if overridden || from.isNull() {
		return
	}
	if target.Kind() == reflect.Slice {
		d.decodeList(target, from, at)
	} else {
		d.decodeScalar(target, from, at)
	}
}

// decodeStruct fills every field, and refuses the keys that name none.
func (d *decoder) decodeStruct(target reflect.Value, from *node, at setting) {
	fields := fieldsOf(target)
	known := keysOf(fields)
	entries := d.entries(from, at)
	for _, e := range entries {
		if !slices.Contains(known, e.key) {
			unknown := at.child(e.key)
			d.report.add(unknown, fmt.Sprintf("unknown key %q; %s", unknown, suggest(e.key, known)))
		}
	}
	for _, f := range fields {
		e, _ := find(entries, f.key) // A key that the file leaves out has a nil value.
		d.decode(f.value, e.value, at.child(f.key))
	}
}

// decodeMap fills a map with the file's keys. The environment can change their values, but adds no key.
func (d *decoder) decodeMap(target reflect.Value, from *node, at setting) {
	for _, e := range d.entries(from, at) {
		value := reflect.New(target.Type().Elem()).Elem()
		// An entry of env or headers has no default for null to stand for, so it is text.
		if value.Kind() == reflect.String {
			value.SetString(e.value.text)
		}
		d.decode(value, e.value, at.child(e.key))
		if target.IsNil() {
			target.Set(reflect.MakeMap(target.Type()))
		}
		key := reflect.ValueOf(e.key).Convert(target.Type().Key())
		target.SetMapIndex(key, value)
	}
}

// decodeStructs fills a slice of structs: from a mapping if they have a Slug, and else from a list.
func (d *decoder) decodeStructs(target reflect.Value, from *node, at setting) {
	if _, hasSlug := target.Type().Elem().FieldByName("Slug"); hasSlug {
		d.decodeBySlug(target, from, at)
		return
	}
	if from.isNull() {
		return
	}
	for i, item := range from.asList() {
		d.report.noteLine(at.item(i), item.line)
		value := reflect.New(target.Type().Elem()).Elem()
		d.decode(value, item, at.item(i))
		target.Set(reflect.Append(target, value))
	}
}

// decodeBySlug fills a slice of structs from a mapping, in the file's order.
// Each key goes into its struct's Slug field.
func (d *decoder) decodeBySlug(target reflect.Value, from *node, at setting) {
	for _, e := range d.entries(from, at) {
		value := reflect.New(target.Type().Elem()).Elem()
		value.FieldByName("Slug").SetString(e.key)
		d.decode(value, e.value, at.child(e.key))
		target.Set(reflect.Append(target, value))
	}
}

// entries returns the entries of a mapping, and notes the line of each.
func (d *decoder) entries(from *node, at setting) []entry {
	if from.isNull() {
		return nil
	}
	d.report.require(from.kind == mappingNode, at, `must be a mapping; write "key: value" lines, indented, below it`)
	for _, e := range from.entries {
		d.report.noteLine(at.child(e.key), e.line)
	}
	return from.entries
}

// decodeList fills a slice from a list, or from one value that stands for a list of one.
func (d *decoder) decodeList(target reflect.Value, from *node, at setting) {
	if from.kind == mappingNode {
		d.report.refuse(at, "must be one value or a list, such as [a, b]")
		return
	}
	items := from.asList()
	target.Set(reflect.MakeSlice(target.Type(), len(items), len(items)))
	for i, item := range items {
		d.report.noteLine(at.item(i), item.line)
		d.report.require(item.kind != emptyNode, at.item(i), "has no value; give it one, or remove the dash")
		d.decodeScalar(target.Index(i), item, at.item(i))
	}
	// `key: ${NAME}` with an empty variable means no items, not one empty item.
	if from.kind == scalarNode && target.Index(0).IsZero() {
		target.SetZero()
	}
}

// decodeScalar fills one value, with each ${NAME} in it replaced.
func (d *decoder) decodeScalar(target reflect.Value, from *node, at setting) {
	if from.kind == listNode || from.kind == mappingNode {
		d.report.refuse(at, `must be a single value; quote one that starts with [ or {, or holds ": "`)
		return
	}
	text, err := expand(from.text, d.lookupEnv)
	switch {
	case d.skipUnset && errors.Is(err, errUnset):
		// The default stays.
	case err != nil:
		d.report.refuse(at, err.Error())
	default:
		d.set(target, text, at)
	}
}

func (d *decoder) set(target reflect.Value, text string, at setting) {
	if err := setScalar(target, text); err != nil {
		d.report.refuse(at, err.Error())
	}
}
