package openapi

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

const (
	// maxBundle is about the most that one tool's references may bring in. In some documents everything refers to
	// everything. Those that are farthest from the arguments then allow any value.
	maxBundle = 128 << 10
	// maxInlined is the depth past which a reference stays one, since clients bound how deeply JSON may nest.
	maxInlined = 24
)

// bundle writes a schema so that it stands alone. A schema that is used once is written in its place. One that is used
// more often, as is any in a cycle, goes into $defs. So the result is never larger than its sources.
type bundle struct {
	doc *document
	// targets holds what each reference leads to, unless there was no room. uses counts the places that have it.
	targets map[string]*schema
	uses    map[string]int
	// loops are the references that lead back to their own schema without passing into a part of the value, as from
	// a subtype to the type that lists it. No validator could follow them, so they allow any value.
	loops map[*schema]bool
	// parts are the schemas that describe a value only together with others.
	parts map[*schema]bool
	// names are those in $defs, and waiting the references that have one and are yet to be written.
	names   map[string]string
	taken   map[string]bool
	waiting []string
}

func (d *document) bundled(root *schema) (wire.Raw, error) {
	b := &bundle{
		doc:     d,
		targets: map[string]*schema{},
		uses:    map[string]int{},
		loops:   map[*schema]bool{},
		parts:   map[*schema]bool{},
		names:   map[string]string{},
		taken:   map[string]bool{},
	}
	order, err := b.gather(root)
	if err != nil {
		return nil, err
	}
	states := map[string]visitState{}
	for _, ref := range order {
		b.findLoops(ref, states)
	}

	written := b.write(root, 0)
	var definitions wire.Object
	for i := 0; i < len(b.waiting); i++ {
		ref := b.waiting[i]
		definitions = append(definitions, wire.Field(b.names[ref], b.write(b.targets[ref], 1).Raw()))
	}
	if len(definitions) > 0 {
		written = append(written, wire.Field("$defs", definitions.Raw()))
	}
	return written.Raw(), nil
}

// gather follows the references, the nearest first, and returns those that it has room for.
func (b *bundle) gather(root *schema) (followed []string, _ error) {
	var queue []string
	size := 0
	count := func(s *schema) {
		b.doc.excuseAcrossParts(s)
		if s.hasParts() {
			b.doc.eachInPlace(s, b.parts, func(*schema) {})
		}
		for _, member := range s.plain {
			size += len(member.Value)
		}
		if s.ref == "" {
			return
		}
		b.uses[s.ref]++
		if b.uses[s.ref] == 1 {
			queue = append(queue, s.ref)
		}
	}
	b.each(root, count)
	size = 0
	for i := 0; i < len(queue) && size < maxBundle; i++ {
		target, err := b.doc.target(queue[i])
		if err != nil {
			return nil, err
		}
		b.targets[queue[i]] = target
		followed = append(followed, queue[i])
		b.each(target, count)
	}
	return followed, nil
}

// each visits a schema and all that is inside it, and follows no reference.
func (b *bundle) each(s *schema, visit func(*schema)) {
	b.doc.spend(0)
	visit(s)
	for _, k := range s.nested {
		for _, inner := range k.schemas {
			b.each(inner, visit)
		}
	}
}

type visitState int

const (
	unseen visitState = iota
	entered
	left
)

func (b *bundle) findLoops(ref string, states map[string]visitState) {
	if states[ref] != unseen || b.targets[ref] == nil {
		return
	}
	states[ref] = entered
	for _, reference := range referencesInPlace(b.targets[ref]) {
		b.loops[reference] = states[reference.ref] == entered
		b.findLoops(reference.ref, states)
	}
	states[ref] = left
}

// referencesInPlace lists those that are about the same value as a schema.
func referencesInPlace(s *schema) (references []*schema) {
	if s.ref != "" {
		return []*schema{s}
	}
	for _, k := range s.nested {
		if !k.appliesInPlace() {
			continue
		}
		for _, inner := range k.schemas {
			references = append(references, referencesInPlace(inner)...)
		}
	}
	return references
}

func (b *bundle) write(s *schema, depth int) wire.Object {
	if s.ref != "" {
		return b.writeReference(s, depth)
	}
	written := slices.Clone(b.opened(s).plain)
	for _, k := range s.nested {
		written = append(written, wire.Field(k.key, b.writeKeyword(k, depth+1)))
	}
	return written
}

// opened lets a part have the properties of the other parts. Generators for .NET close both a class and its base, so
// that no value could fit.
func (b *bundle) opened(s *schema) *schema {
	if !b.parts[s] || !s.plain.Get("additionalProperties").IsBool() {
		return s
	}
	open := *s
	open.plain = s.plain.Without("additionalProperties")
	return &open
}

func (b *bundle) writeKeyword(k keyword, depth int) wire.Raw {
	values := make([]wire.Raw, len(k.schemas))
	for i, inner := range k.schemas {
		values[i] = b.write(inner, depth).Raw()
		b.doc.spend(len(values[i]))
	}
	switch k.shape {
	case list:
		return wire.Array(values)
	case named:
		members := make(wire.Object, len(values))
		for i, value := range values {
			members[i] = wire.Field(k.names[i], value)
		}
		return members.Raw()
	}
	return values[0]
}

func (b *bundle) writeReference(s *schema, depth int) wire.Object {
	target := b.targets[s.ref]
	description := s.plain.Get("description")
	switch {
	case target == nil || b.loops[s]:
		return wire.Object{wire.Field("description", description)}
	case b.uses[s.ref] == 1 && depth <= maxInlined, isSmallLeaf(target):
		return b.write(b.opened(target).described(description.Text()), depth+1)
	}
	return wire.Object{wire.Field("$ref", wire.String("#/$defs/"+b.nameOf(s.ref))), wire.Field("description", description)}
}

// isSmallLeaf reports whether a schema is about as short as a reference to it would be.
func isSmallLeaf(s *schema) bool {
	size := 0
	for _, member := range s.plain {
		size += len(member.Value)
	}
	return s.ref == "" && len(s.nested) == 0 && size <= maxExample
}

// nameOf gives a reference its place in $defs.
func (b *bundle) nameOf(ref string) string {
	if name, isKnown := b.names[ref]; isKnown {
		return name
	}
	name := cmp.Or(asName(ref[strings.LastIndex(ref, "/")+1:]), "schema")
	for stem := name; b.taken[name]; {
		name = fmt.Sprintf("%s_%d", stem, len(b.names))
		stem = name
	}
	b.names[ref] = name
	b.taken[name] = true
	b.waiting = append(b.waiting, ref)
	return name
}
