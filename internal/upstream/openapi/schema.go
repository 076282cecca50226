package openapi

import (
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// schema is a JSON Schema 2020-12 for a part of a request, whose references are yet to be written out. The zero value
// allows anything.
//
// Documents are often wrong in small ways. A keyword that is malformed is left out, since the API has the last word.
type schema struct {
	// ref is the reference that it stands for, if any.
	ref string
	// plain has the keywords that hold no schema, and nested the others.
	plain  wire.Object
	nested []keyword
	// isFile is set for bytes, which a tool takes in base64.
	isFile bool
	// readOnly names the properties that were left out, since only responses have them.
	readOnly []string
}

// keyword holds one schema, a list of them, or one for each of its names.
type keyword struct {
	key     string
	shape   shape
	names   []string
	schemas []*schema
}

type shape int

const (
	single shape = iota
	list
	named
)

var shapes = map[string]shape{
	"items": single, "additionalProperties": single, "propertyNames": single, "contains": single,
	"not": single, "if": single, "then": single, "else": single,
	"allOf": list, "anyOf": list, "oneOf": list, "prefixItems": list,
	"properties": named, "patternProperties": named,
}

// appliesInPlace reports whether a keyword's schemas are about the same value as their parent.
func (k keyword) appliesInPlace() bool {
	return slices.Contains([]string{"allOf", "anyOf", "not", "if", "then", "else"}, k.key)
}

func (d *document) convert(value wire.Raw) *schema {
	if value.IsBool() && !value.IsTrue() {
		return &schema{plain: wire.Object{wire.Field("not", wire.EmptyObject)}}
	}
	members := d.members(value)
	ref := members.Get("$ref")
	addsMembers := members.Get("properties") != nil || members.Get("required").IsArray()
	if ref.IsString() && addsMembers && d.allowsSiblings {
		return allOf(&schema{ref: ref.Text()}, d.convert(members.Without("$ref").Raw()))
	}
	s := &schema{ref: ref.Text(), plain: plainKeywords(members), isFile: isFile(members)}
	if s.ref != "" {
		// Of what else stands beside a reference, the description matters most, and the API checks the rest.
		s.plain = wire.Object{wire.Field("description", s.plain.Get("description"))}
		return s.orNull(members)
	}
	if members.Get("discriminator") != nil {
		members = members.Without("additionalProperties") // A subtype has further properties.
	}
	for _, member := range members {
		d.addNested(s, member)
	}
	if s.isFile {
		s.plain = asBase64(s.plain)
	}
	return s.orNull(members)
}

func allOf(parts ...*schema) *schema {
	return &schema{nested: []keyword{{key: "allOf", shape: list, schemas: parts}}}
}

func (d *document) addNested(s *schema, member wire.Member) {
	shape, holdsSchemas := shapes[member.Key]
	if !holdsSchemas || s.keyword(member.Key) != nil {
		return
	}
	k := keyword{key: member.Key, shape: shape}
	switch {
	case member.Key == "additionalProperties" && member.Value.IsBool():
		s.plain = append(s.plain, member)
		return
	case shape == single && member.Value.IsObject():
		k.schemas = []*schema{d.convert(member.Value)}
	case shape == list:
		for _, element := range d.elements(member.Value) {
			k.schemas = append(k.schemas, d.convert(element))
		}
	case shape == named:
		d.addNamed(s, &k, member.Value)
	}
	if len(k.schemas) == 0 {
		return
	}
	// Real documents say oneOf of schemas that overlap, and their APIs take a value that fits several.
	if k.key == "oneOf" {
		k.key = "anyOf"
	}
	if earlier := s.keyword(k.key); earlier != nil {
		return
	}
	s.nested = append(s.nested, k)
}

// addNamed leaves out the properties that only responses have.
func (d *document) addNamed(s *schema, k *keyword, properties wire.Raw) {
	for _, property := range d.members(properties) {
		if d.isReadOnly(property.Value) {
			s.readOnly = append(s.readOnly, property.Key)
			continue
		}
		k.names = append(k.names, property.Key)
		k.schemas = append(k.schemas, d.convert(property.Value))
	}
	d.excuse(s, s.readOnly)
}

// excuse takes names out of those that a schema requires.
func (d *document) excuse(s *schema, names []string) {
	required := s.plain.Get("required")
	if required == nil || len(names) == 0 || !d.spend(len(required)*len(names)) {
		return
	}
	isExcused := func(name wire.Raw) bool { return slices.Contains(names, name.Text()) }
	s.plain = s.plain.With("required", wire.Array(slices.DeleteFunc(required.Array(), isExcused)))
}

// excuseAcrossParts keeps one part of an allOf from requiring what another declares as read-only. A part that is
// a reference stays as it is, since others may use it.
func (d *document) excuseAcrossParts(s *schema) {
	parts := s.keyword("allOf")
	if parts == nil {
		return
	}
	var readOnly []string
	d.eachInPlace(s, map[*schema]bool{}, func(part *schema) {
		for _, name := range part.readOnly {
			if d.spend(len(name)) {
				readOnly = append(readOnly, name)
			}
		}
	})
	d.excuse(s, readOnly)
	for _, part := range parts.schemas {
		d.excuse(part, readOnly)
	}
}

func (d *document) isReadOnly(property wire.Raw) bool {
	members := d.members(property)
	if ref := members.Get("$ref").Text(); ref != "" && members.Get("readOnly") == nil {
		return d.refersToReadOnly(ref)
	}
	return members.Get("readOnly").IsTrue()
}

func (d *document) refersToReadOnly(ref string) bool {
	answer, isKnown := d.readOnly[ref]
	if !isKnown {
		target, _ := d.lookUp(ref) // A bad reference is reported when it is written out.
		answer = d.members(target).Get("readOnly").IsTrue()
		d.readOnly[ref] = answer
	}
	return answer
}

// target returns the schema that a reference leads to.
func (d *document) target(ref string) (*schema, error) {
	if known := d.schemas[ref]; known != nil {
		return known, nil
	}
	value, err := d.lookUp(ref)
	if err != nil {
		return nil, err
	}
	d.schemas[ref] = d.convert(value)
	return d.schemas[ref], nil
}

func (s *schema) keyword(key string) *keyword {
	for i := range s.nested {
		if s.nested[i].key == key {
			return &s.nested[i]
		}
	}
	return nil
}

// hasParts reports whether a value's properties may be spread over this schema and those in its place.
func (s *schema) hasParts() bool {
	if all := s.keyword("allOf"); all != nil && len(all.schemas) > 1 {
		return true
	}
	hasOwn := s.keyword("properties") != nil || s.plain.Get("additionalProperties") != nil
	return hasOwn && slices.ContainsFunc(s.nested, keyword.appliesInPlace)
}

// orNull carries out the nullable of 3.0, and the x-nullable of 2.0.
func (s *schema) orNull(members wire.Object) *schema {
	if !members.Get("nullable").IsTrue() && !members.Get("x-nullable").IsTrue() {
		return s
	}
	if s.ref != "" || slices.ContainsFunc(s.nested, keyword.appliesInPlace) {
		null := &schema{plain: wire.Object{wire.Field("type", wire.String("null"))}}
		either := &schema{nested: []keyword{{key: "anyOf", shape: list, schemas: []*schema{s, null}}}}
		either.plain = wire.Object{wire.Field("description", s.plain.Get("description"))}
		s.plain = s.plain.Without("description")
		return either
	}
	if types := typesIn(s.plain.Get("type")); len(types) > 0 && !slices.Contains(types, "null") {
		s.plain = s.plain.With("type", wire.Strings(append(types, "null")))
	}
	if values := s.plain.Get("enum").Array(); len(values) > 0 && !slices.ContainsFunc(values, wire.Raw.IsNull) {
		s.plain = s.plain.With("enum", wire.Array(append(values, wire.Null)))
	}
	return s
}

// described returns the schema with a description, unless that is empty. The schema itself stays as it is.
func (s *schema) described(description string) *schema {
	if description = strings.TrimSpace(description); description == "" {
		return s
	}
	changed := *s
	changed.plain = s.plain.With("description", wire.String(description))
	if s.isFile {
		changed.plain = asBase64(changed.plain)
	}
	return &changed
}

// isFile knows the ways of 2.0, 3.0 and 3.1 to say that a value is bytes.
func isFile(members wire.Object) bool {
	isUnencoded := members.Get("contentMediaType") != nil && members.Get("contentEncoding") == nil
	isText := isJSON(members.Get("contentMediaType").Text()) || isTextual(members.Get("contentMediaType").Text())
	return members.Get("type").Text() == "file" || members.Get("format").Text() == "binary" || (isUnencoded && !isText)
}

func asBase64(plain wire.Object) wire.Object {
	const hint = "The file's bytes in base64, or as data:TYPE;name=FILENAME;base64,BYTES."
	description := strings.TrimSuffix(plain.Get("description").Text(), hint)
	return wire.Object{
		wire.Field("type", wire.String("string")),
		wire.Field("contentEncoding", wire.String("base64")),
		wire.Field("description", wire.String(strings.TrimSpace(strings.TrimSpace(description)+" "+hint))),
	}
}
