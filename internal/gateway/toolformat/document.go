package toolformat

import (
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// A server chooses its schemas, so the work on one is bounded by its size.
const (
	maxSchemaBytes = 1 << 20
	maxNodes       = 100_000
	// readsPerByte is how often each byte may be read, on average. A value is read once for each level above it.
	readsPerByte = 32
	// freeReads lets something small be as intricate as it likes.
	freeReads = 64 << 10
)

// budget is the work that is left, in bytes to read.
type budget int

func budgetFor(size int) budget { return budget(freeReads + readsPerByte*size) }

// spend reports whether there was enough.
func (b *budget) spend(work int) bool {
	*b -= budget(work)
	return !b.exhausted()
}

func (b *budget) exhausted() bool { return *b < 0 }

// node is a JSON value in a schema. Its methods take nil for one that is absent.
type node struct {
	// key is its name in its object, or its index in its array.
	key      string
	raw      wire.Raw
	children []*node
	byKey    map[string]*node
	// resource is the nearest schema with an id of its own, where references start (JSON Schema 2020-12, §8.2.1).
	resource *node
}

func (n *node) get(key string) *node {
	if n == nil {
		return nil
	}
	return n.byKey[key]
}

func (n *node) value() wire.Raw {
	if n == nil {
		return nil
	}
	return n.raw
}

func (n *node) members() []*node {
	if !n.value().IsObject() {
		return nil
	}
	return n.children
}

func (n *node) elements() []*node {
	if !n.value().IsArray() {
		return nil
	}
	return n.children
}

// holds reports whether the value, or any within it, passes a test.
func (n *node) holds(test func(wire.Raw) bool) bool {
	return test(n.raw) || slices.ContainsFunc(n.children, func(child *node) bool { return child.holds(test) })
}

// texts returns the strings in a list. A single one counts as a list, as it does in draft 3's dependencies.
func (n *node) texts() (texts []string) {
	if n.value().IsString() {
		return []string{n.raw.Text()}
	}
	for _, element := range n.elements() {
		if element.raw.IsString() {
			texts = append(texts, element.raw.Text())
		}
	}
	return texts
}

// items returns the schemas of an array's first elements and of the rest, from the form of any draft.
func (n *node) items() (first []*node, rest *node) {
	items := n.get("items")
	if items.value().IsArray() {
		return items.elements(), n.get("additionalItems")
	}
	return n.get("prefixItems").elements(), items
}

// document is a tool's input schema, read once so that references cost nothing to follow.
type document struct {
	root    *node
	nodes   []*node
	ids     map[string]*node
	anchors map[anchor]*node
	// ignoresBesideRef is set for the drafts up to 7, in which nothing beside a $ref counts.
	ignoresBesideRef bool
}

type anchor struct {
	resource *node
	name     string
}

var olderDraft = regexp.MustCompile(`/draft-0[3-7]/`)

// readDocument reports false for a schema that is too large or too deep.
func readDocument(schema wire.Raw) (*document, bool) {
	if len(schema) > maxSchemaBytes {
		return nil, false
	}
	root := &node{raw: withWholeCharacters(schema)}
	root.resource = root
	d := &document{
		root:    root,
		nodes:   []*node{root},
		ids:     map[string]*node{},
		anchors: map[anchor]*node{},
	}
	work := budgetFor(len(schema))
	for i := 0; i < len(d.nodes); i++ {
		n := d.nodes[i]
		if !work.spend(len(n.raw)) || !d.split(n) {
			return nil, false
		}
		d.identify(n)
		for _, child := range n.children {
			child.resource = n.resource
		}
	}
	d.ignoresBesideRef = olderDraft.MatchString(root.get("$schema").value().Text())
	return d, true
}

// split gives a node its children. Of two equal keys the last counts, as in the vendors' SDKs.
func (d *document) split(n *node) bool {
	members := n.raw.Object()
	elements := n.raw.Array()
	if len(d.nodes)+len(members)+len(elements) > maxNodes {
		return false
	}
	for i, element := range elements {
		members = append(members, wire.Field(strconv.Itoa(i), element))
	}
	if len(members) == 0 {
		return true
	}
	n.byKey = make(map[string]*node, len(members))
	for _, member := range members {
		if earlier := n.byKey[member.Key]; earlier != nil {
			earlier.raw = member.Value
			continue
		}
		child := &node{key: member.Key, raw: member.Value}
		n.byKey[member.Key] = child
		n.children = append(n.children, child)
	}
	d.nodes = append(d.nodes, n.children...)
	return true
}

// identify notes the names by which references can find a node. Up to draft 7 an id could also be an anchor.
func (d *document) identify(n *node) {
	id := n.get("$id")
	if id == nil {
		id = n.get("id")
	}
	uri, fragment, _ := strings.Cut(id.value().Text(), "#")
	if uri != "" {
		n.resource = n
		if d.ids[uri] == nil {
			d.ids[uri] = n
		}
	}
	for _, name := range []string{fragment, n.get("$anchor").value().Text(), n.get("$dynamicAnchor").value().Text()} {
		if name != "" {
			d.anchors[anchor{n.resource, name}] = n
		}
	}
}

// target returns what a schema's $ref points at, or nil if that is not in the document.
func (d *document) target(schema *node) *node {
	ref := schema.get("$ref").value()
	if !ref.IsString() {
		return nil
	}
	uri, fragment, _ := strings.Cut(ref.Text(), "#")
	if uri != "" {
		return d.find(d.ids[uri], fragment)
	}
	if found := d.find(schema.resource, fragment); found != nil {
		return found
	}
	// Generators put ids on subschemas as mere labels, and go on pointing from the root.
	return d.find(d.root, fragment)
}

var pointerEscapes = strings.NewReplacer("~1", "/", "~0", "~")

// find follows a URI's fragment, which is an anchor or a JSON Pointer (RFC 6901, §6).
func (d *document) find(resource *node, fragment string) *node {
	if decoded, err := url.PathUnescape(fragment); err == nil {
		fragment = decoded
	}
	steps := strings.Split(fragment, "/")
	if steps[0] != "" {
		return d.anchors[anchor{resource, fragment}]
	}
	found := resource
	for _, step := range steps[1:] {
		found = found.get(pointerEscapes.Replace(step))
	}
	return found
}

// escape matches a JSON escape: a surrogate pair, half of one, or the start of any other.
var escape = regexp.MustCompile(`\\(u[dD][89abAB]..\\u[dD][c-fC-F]..|u[dD][89a-fA-F]..|.)`)

// withWholeCharacters replaces halves of surrogate pairs, which a server leaves when it cuts a text short. A strict
// JSON parser refuses the whole request for one.
func withWholeCharacters(schema wire.Raw) wire.Raw {
	return escape.ReplaceAllFunc(schema, func(found []byte) []byte {
		if len(found) == len(`\ud83d`) {
			return []byte(`\ufffd`)
		}
		return found
	})
}
