package config

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"
)

const (
	tabFault          = "YAML does not allow a tab here; indent with spaces"
	innerTabFault     = `this value has a tab in it; write \t inside double quotes, or use a space`
	noBreakSpaceFault = "this line has a no-break space, as text copied from a web page does; type a plain space"
)

// misplacedNoBreakSpace matches one in the indentation, or next to a key's colon.
var misplacedNoBreakSpace = regexp.MustCompile(`^ *([\w-]+:?)?\x{A0}`)

// A source is the text of a settings file.
type source struct {
	file  string
	lines []string
}

// parse returns the top mapping of a settings file.
func parse(file, text string) (*node, error) {
	src := source{file: file, lines: strings.Split(text, "\n")}
	body, err := src.document(lexer.Tokenize(text))
	if err != nil {
		return nil, err
	}
	builder := treeBuilder{source: src, anchors: map[string]*node{}}
	root, err := builder.build(body)
	if err != nil {
		return nil, err
	}
	if !root.isNull() && root.kind != mappingNode {
		return nil, src.fault(root.line, `settings are written as "key: value", with a space after the colon`)
	}
	return root, nil
}

// document returns the body of the file's only document, or nil if it is empty.
func (s source) document(tokens token.Tokens) (ast.Node, error) {
	if line, found := secondDocument(tokens); found {
		return nil, s.fault(line, "a second YAML document starts here; keep all settings in one")
	}
	if line, found := tabInValue(tokens); found {
		return nil, s.fault(line, innerTabFault)
	}
	// treeBuilder finds duplicate keys itself, to word the message without quoting a secret.
	parsed, err := parser.Parse(tokens, 0, parser.AllowDuplicateMapKey())
	if err != nil {
		return nil, s.syntaxFault(err)
	}
	for _, doc := range parsed.Docs {
		if doc.Body != nil && doc.Body.Type() != ast.DirectiveType {
			return doc.Body, nil
		}
	}
	return nil, nil
}

// secondDocument returns the line of a marker that has a document on each side.
// It reads tokens because the parser drops all that follows an empty document.
func secondDocument(tokens token.Tokens) (line int, found bool) {
	started := false   // Whether a document has begun.
	directiveLine := 0 // The line of the latest directive, such as %YAML 1.2.
	for _, tk := range tokens {
		isMarker := tk.Type == token.DocumentHeaderType || tk.Type == token.DocumentEndType
		switch {
		case tk.Type == token.DirectiveType:
			directiveLine = tk.Position.Line
		case tk.Type == token.CommentType, tk.Position.Line == directiveLine:
			// These are no part of a document.
		case isMarker && started:
			line = tk.Position.Line
		case line > 0:
			return line, true
		default:
			started = true
		}
	}
	return 0, false
}

// tabInValue returns the line of a plain or double-quoted value with a tab
// inside it, which the lexer drops or misreads.
func tabInValue(tokens token.Tokens) (line int, found bool) {
	for _, tk := range tokens {
		inBlock := tk.PreviousType() == token.LiteralType || tk.PreviousType() == token.FoldedType
		plainOrDoubleQuoted := tk.Indicator == token.NotIndicator || tk.Type == token.DoubleQuoteType
		hasTab := strings.Contains(strings.TrimSpace(tk.Origin), "\t")
		if hasTab && plainOrDoubleQuoted && !inBlock {
			return tk.Position.Line, true
		}
	}
	return 0, false
}

// syntaxFault rewords a parser error, whose own text quotes the lines around it, secrets and all.
func (s source) syntaxFault(err error) error {
	syntax, ok := errors.AsType[yaml.Error](err)
	if !ok || syntax.GetToken() == nil {
		return fmt.Errorf("%s: not valid YAML", s.file)
	}
	line := syntax.GetToken().Position.Line
	if err := s.checkSpacing(line); err != nil {
		return err
	}
	// After a colon, the parser's message quotes the value.
	problem, _, _ := strings.Cut(syntax.GetMessage(), `: "`)
	advice := syntaxAdvice(problem, s.line(line))
	return s.fault(line, fmt.Sprintf("not valid YAML: %s; %s", problem, advice))
}

// syntaxAdvice says how the usual cause of a parser's message is mended.
func syntaxAdvice(problem, line string) string {
	switch {
	case strings.Contains(problem, "must be specified") && strings.Contains(line, "${"):
		return `inside [ ] or { }, put "${NAME}" in quotes`
	case strings.Contains(problem, "escape"):
		return "put a value that has backslashes in single quotes"
	default:
		return "check the indentation here and on the next line, and quote a value that has special characters"
	}
}

// line returns the text of a line, counted from 1, or "" if there is no such line.
func (s source) line(number int) string {
	if number < 1 || number > len(s.lines) {
		return ""
	}
	return s.lines[number-1]
}

// checkSpacing names the characters that look like spaces, but are not spaces to YAML.
func (s source) checkSpacing(line int) error {
	text := s.line(line)
	switch {
	case strings.HasPrefix(strings.TrimLeft(text, " "), "\t"):
		return s.fault(line, tabFault)
	case misplacedNoBreakSpace.MatchString(text):
		return s.fault(line, noBreakSpaceFault)
	default:
		return nil
	}
}

// fault returns an error that names the file and the line.
func (s source) fault(line int, message string) error {
	return fmt.Errorf("%s:%d: %s", s.file, line, message)
}
