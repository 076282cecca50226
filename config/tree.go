package config

import (
	"fmt"
	"slices"

	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/token"
)

type nodeKind int

const (
	emptyNode  nodeKind = iota // nothing follows the key
	nullNode                   // the word null, or ~
	scalarNode                 // any other single value
	listNode
	mappingNode
)

// A node is a YAML value with its aliases and merge keys resolved. Scalars keep
// their text as written: the field that receives one decides what it means.
type node struct {
	kind    nodeKind
	line    int
	text    string
	items   []*node
	entries []entry // in the file's order
}

// An entry is one key of a mapping, with its value.
type entry struct {
	key   string
	line  int
	value *node
}

// isNull reports whether n gives no value. A nil node is a key that the file leaves out.
func (n *node) isNull() bool {
	return n == nil || n.kind == emptyNode || n.kind == nullNode
}

func find(entries []entry, key string) (entry, bool) {
	i := slices.IndexFunc(entries, func(e entry) bool { return e.key == key })
	if i < 0 {
		return entry{}, false
	}
	return entries[i], true
}

// A treeBuilder turns the parser's syntax tree into nodes.
type treeBuilder struct {
	source
	// An anchor is added once its value is complete, so no node can contain itself.
	anchors map[string]*node
}

func (b treeBuilder) build(from ast.Node) (*node, error) {
	if from == nil {
		return &node{kind: emptyNode}, nil
	}
	switch from := from.(type) {
	case *ast.MappingNode:
		return b.mapping(from)
	case *ast.SequenceNode:
		return b.list(from)
	case *ast.AnchorNode:
		return b.anchor(from)
	case *ast.AliasNode:
		return b.alias(from)
	case *ast.TagNode:
		return nil, b.fault(lineOf(from), "YAML tags are not supported; quote a value that starts with !")
	case *ast.LiteralNode:
		return &node{kind: scalarNode, line: lineOf(from), text: from.Value.Value}, nil
	case ast.ScalarNode:
		return scalar(from), nil
	default:
		return nil, b.fault(lineOf(from), `this YAML form is not supported; write "key: value"`)
	}
}

func scalar(from ast.Node) *node {
	tk := from.GetToken()
	switch {
	case tk.Type == token.ImplicitNullType:
		return &node{kind: emptyNode, line: lineOf(from)}
	case from.Type() == ast.NullType:
		return &node{kind: nullNode, line: lineOf(from), text: tk.Value}
	default:
		return &node{kind: scalarNode, line: lineOf(from), text: tk.Value}
	}
}

func (b treeBuilder) list(from *ast.SequenceNode) (*node, error) {
	list := &node{kind: listNode, line: lineOf(from)}
	for _, value := range from.Values {
		item, err := b.build(value)
		if err != nil {
			return nil, err
		}
		list.items = append(list.items, item)
	}
	return list, nil
}

func (b treeBuilder) mapping(from *ast.MappingNode) (*node, error) {
	var entries []entry
	for _, pair := range from.Values {
		// The parser takes a no-break space as part of the key, and lets a tab pass after a space.
		if err := b.checkSpacing(lineOf(pair.Key)); err != nil && !from.IsFlowStyle {
			return nil, err
		}
		e, err := b.entry(pair)
		if err != nil {
			return nil, err
		}
		if first, repeated := find(entries, e.key); repeated {
			// Printed as a setting, a key loses any value that slipped into it.
			problem := fmt.Sprintf("duplicate key %q; it is also on line %d", setting{e.key}, first.line)
			return nil, b.fault(e.line, problem)
		}
		entries = append(entries, e)
	}
	entries, err := b.merge(entries)
	return &node{kind: mappingNode, line: lineOf(from), entries: entries}, err
}

func (b treeBuilder) entry(pair *ast.MappingValueNode) (entry, error) {
	key, err := b.build(pair.Key)
	if err != nil {
		return entry{}, err
	}
	value, err := b.build(pair.Value)
	return entry{key: key.text, line: lineOf(pair.Key), value: value}, err
}

// merge replaces the key << with the entries of the mappings that it names.
// A mapping's own keys win, and then those of the first mapping named.
func (b treeBuilder) merge(entries []entry) ([]entry, error) {
	at := slices.IndexFunc(entries, func(e entry) bool { return e.key == "<<" })
	if at < 0 {
		return entries, nil
	}
	var inherited []entry
	for _, base := range entries[at].value.asList() {
		if base.kind != mappingNode {
			return nil, b.fault(entries[at].line, "<< takes a mapping or a list of mappings, such as <<: *name")
		}
		for _, e := range base.entries {
			_, own := find(entries, e.key)
			_, earlier := find(inherited, e.key)
			if !own && !earlier {
				inherited = append(inherited, e)
			}
		}
	}
	return slices.Replace(entries, at, at+1, inherited...), nil
}

// asList returns the items of a list, and any other node as a list of one.
func (n *node) asList() []*node {
	if n.kind == listNode {
		return n.items
	}
	return []*node{n}
}

func (b treeBuilder) anchor(from *ast.AnchorNode) (*node, error) {
	value, err := b.build(from.Value)
	if err != nil {
		return nil, err
	}
	if value.kind == emptyNode {
		return nil, b.fault(lineOf(from), "this anchor has no value; quote a value that starts with &")
	}
	b.anchors[from.Name.GetToken().Value] = value
	return value, nil
}

func (b treeBuilder) alias(from *ast.AliasNode) (*node, error) {
	value, ok := b.anchors[from.Value.GetToken().Value]
	if !ok {
		return nil, b.fault(lineOf(from), "this alias has no anchor before it; quote a value that starts with *")
	}
	return value, nil
}

func lineOf(n ast.Node) int {
	return n.GetToken().Position.Line
}
