package openapi

import (
	"bytes"
	"encoding/json"
	"strings"

	"go.yaml.in/yaml/v4"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// maxYAMLMarks bounds the characters that can begin a node, since the parser takes some 200 bytes for each node.
const maxYAMLMarks = 2_000_000

// fromYAML writes a document as JSON. It works on the parser's tree, in which an alias is still only a pointer, so it
// can stop when they multiply.
func fromYAML(content []byte) (wire.Raw, error) {
	marks := 0
	for _, mark := range []string{": ", ":\n", "- ", "-\n", ",", "[", "{", "?"} {
		marks += bytes.Count(content, []byte(mark))
	}
	if marks > maxYAMLMarks {
		return nil, Error("has too many values to be read as YAML; give it as JSON")
	}
	var root yaml.Node
	if err := yaml.Unmarshal(content, &root); err != nil {
		return nil, errorf("is neither JSON nor YAML: %.300s", strings.Join(strings.Fields(err.Error()), " "))
	}
	if len(root.Content) == 0 {
		return nil, Error("is empty")
	}
	var w jsonWriter
	if err := w.write(root.Content[0], 0); err != nil {
		return nil, err
	}
	return w.out, nil
}

type jsonWriter struct {
	out []byte
	// visits counts the nodes, since merging empty mappings is work that writes nothing.
	visits int
}

func (w *jsonWriter) visit(depth int) error {
	w.visits++
	if len(w.out) > MaxDocument || w.visits > 4*maxYAMLMarks || depth > maxDepth {
		return errEndless
	}
	return nil
}

func (w *jsonWriter) write(node *yaml.Node, depth int) error {
	if err := w.visit(depth); err != nil {
		return err
	}
	switch node.Kind {
	case yaml.AliasNode:
		return w.write(node.Alias, depth+1)
	case yaml.MappingNode:
		w.out = append(w.out, '{')
		err := w.writeMembers(node, map[string]bool{}, depth)
		w.out = append(w.out, '}')
		return err
	case yaml.SequenceNode:
		return w.writeElements(node, depth)
	}
	w.out = append(w.out, scalar(node)...)
	return nil
}

func (w *jsonWriter) writeElements(list *yaml.Node, depth int) error {
	w.out = append(w.out, '[')
	for i, element := range list.Content {
		if i > 0 {
			w.out = append(w.out, ',')
		}
		if err := w.write(element, depth+1); err != nil {
			return err
		}
	}
	w.out = append(w.out, ']')
	return nil
}

// writeMembers writes a mapping's own members, and then those that it merges with <<. The first of a key stands.
func (w *jsonWriter) writeMembers(mapping *yaml.Node, written map[string]bool, depth int) error {
	var merged []*yaml.Node
	for i := 0; i+1 < len(mapping.Content); i += 2 {
		key := mapping.Content[i]
		value := mapping.Content[i+1]
		w.visits++
		if key.ShortTag() == "!!merge" {
			merged = append(merged, value)
			continue
		}
		if written[key.Value] {
			continue
		}
		if len(written) > 0 {
			w.out = append(w.out, ',')
		}
		written[key.Value] = true
		w.out = append(append(w.out, wire.String(key.Value)...), ':')
		if err := w.write(value, depth+1); err != nil {
			return err
		}
	}
	return w.merge(merged, written, depth+1)
}

func (w *jsonWriter) merge(sources []*yaml.Node, written map[string]bool, depth int) error {
	for _, source := range sources {
		if err := w.visit(depth); err != nil {
			return err
		}
		var err error
		switch source.Kind {
		case yaml.AliasNode:
			err = w.merge([]*yaml.Node{source.Alias}, written, depth+1)
		case yaml.SequenceNode:
			err = w.merge(source.Content, written, depth+1)
		case yaml.MappingNode:
			err = w.writeMembers(source, written, depth)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// scalar keeps as text whatever JSON would not read the same way, such as a date, or 007.
func scalar(node *yaml.Node) wire.Raw {
	switch node.ShortTag() {
	case "!!null":
		return wire.Null
	case "!!bool":
		if word := strings.ToLower(node.Value); word == "true" || word == "false" {
			return wire.Raw(word)
		}
	case "!!int", "!!float":
		if number := wire.Raw(node.Value); number.IsNumber() && json.Valid(number) {
			return wire.Raw(strings.TrimSpace(node.Value))
		}
	}
	return wire.String(node.Value)
}
