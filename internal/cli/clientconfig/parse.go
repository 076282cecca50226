package clientconfig

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/tailscale/hujson"

	"github.com/tollgate-mcp/tollgate/internal/base/textfile"
)

// kind is the type of a JSON value. A scalar is a string, a number or a boolean.
type kind int

const (
	null kind = iota
	scalar
	list
	object
)

// node is a JSON value that knows its line and keeps its members' order. The zero node is an absent one.
type node struct {
	kind kind
	line int
	// key is its name in the object that holds it.
	key string
	// text is a scalar as it was written, so that 1.10 does not become 1.1.
	text     string
	children []node
}

// get returns the last member of that name, as the clients' parsers do.
func (n node) get(key string) node {
	for _, child := range slices.Backward(n.children) {
		if child.key == key {
			return child
		}
	}
	return node{}
}

// fingerprint is the same for nodes that differ only in layout.
func (n node) fingerprint() string {
	text := fmt.Sprintf("(%q%q", n.key, n.text)
	for _, child := range n.children {
		text += child.fingerprint()
	}
	return text + ")"
}

// parse reads JSON that may have comments and trailing commas, as the clients' files do.
func parse(data []byte) (node, error) {
	text, err := textfile.Decode(data)
	if err != nil {
		return node{}, err
	}
	if strings.TrimSpace(text) == "" {
		return node{}, errors.New("the file is empty")
	}
	// The parser wants a line end after a final comment.
	value, err := hujson.Parse([]byte(text + "\n"))
	if err != nil {
		return node{}, syntaxError(text, err)
	}
	start := &cursor{text: text, line: 1}
	return start.node(value), nil
}

// encodingNotes warns of a legacy code page, since a file does not say which one it is in.
func encodingNotes(data []byte) []Note {
	isUTF16 := bytes.IndexByte(data, 0) >= 0
	if isUTF16 {
		return nil
	}
	for i, line := range bytes.Split(data, []byte("\n")) {
		if !utf8.Valid(line) {
			return []Note{{
				Place: Place{Line: i + 1, Server: "the file"},
				Text:  "not UTF-8, so read as Windows-1252; if letters look wrong, save it as UTF-8",
			}}
		}
	}
	return nil
}

// syntaxError keeps only the line of the parser's error, whose own text could quote a credential.
func syntaxError(text string, err error) error {
	var line, column int
	if _, scanErr := fmt.Sscanf(err.Error(), "hujson: line %d, column %d:", &line, &column); scanErr != nil {
		return errors.New("not valid JSON")
	}
	lines := strings.Split(strings.TrimRight(text, "\n"), "\n")
	line = min(line, len(lines))
	return fmt.Errorf("line %d is not valid JSON; %s", line, syntaxAdvice(lines[line-1], err))
}

// syntaxAdvice knows the usual mishaps of a file that was pasted together.
func syntaxAdvice(line string, err error) string {
	withoutEscapes := strings.NewReplacer(`\\`, "", `\"`, "").Replace(line)
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		return "the file ends before a bracket, quote or comment is closed"
	case strings.HasPrefix(line, "```"):
		return "remove the ``` lines around it"
	case strings.ContainsAny(line, "“”‘’"):
		return `replace the curly quotes with "`
	case strings.Contains(line, "\u00a0"):
		return "replace the no-break spaces with spaces"
	case strings.Contains(withoutEscapes, `\`):
		return `write each backslash of a path as \\`
	}
	return "check the commas, quotes and brackets here and on the line before"
}

// cursor counts lines as it moves through the values, which come in the file's order.
type cursor struct {
	text         string
	offset, line int
}

func (c *cursor) node(value hujson.Value) node {
	c.line += strings.Count(c.text[c.offset:value.StartOffset], "\n")
	c.offset = value.StartOffset
	n := node{line: c.line}
	switch v := value.Value.(type) {
	case hujson.Literal:
		if isNull := v.Kind() == 'n'; !isNull {
			n.kind = scalar
			n.text = v.String()
		}
	case *hujson.Array:
		n.kind = list
		for _, element := range v.Elements {
			n.children = append(n.children, c.node(element))
		}
	case *hujson.Object:
		n.kind = object
		for _, member := range v.Members {
			name := c.node(member.Name)
			child := c.node(member.Value)
			child.key = name.text
			child.line = name.line
			n.children = append(n.children, child)
		}
	}
	return n
}
