package skill

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// template is a JSON value whose strings may hold expressions. It is parsed once, from the skill alone, so
// that nothing which a tool or a caller says is ever taken for an expression. Calling it fills in the values.
type template func(*filling) (wire.Raw, error)

// filling is one use of a template.
type filling struct {
	scope
	// lenient is set for a condition, in which a value that is missing counts as false and is no error.
	lenient bool
	// room is how many more bytes the expressions may bring in.
	room int
}

var errTooLarge = errors.New("its values come to more than limits.request_body")

func (f *filling) evaluate(e *expression) (wire.Raw, error) {
	value, err := e.evaluate(f.scope, f.lenient)
	f.room -= len(value)
	if f.room < 0 {
		return nil, errTooLarge
	}
	return value, err
}

// parseTemplate parses the value at a place such as "steps.2.arguments", and names the place of a fault inside it.
// earlier holds the ids of the steps that its expressions may read.
func parseTemplate(value wire.Raw, at string, earlier []string) (template, error) {
	if value.IsString() {
		text, err := parseText(value.Text(), earlier)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", at, err)
		}
		return text, nil
	}

	// An array is parsed like an object whose keys are its indexes.
	members := value.Object()
	for i, element := range value.Array() {
		members = append(members, wire.Field(strconv.Itoa(i), element))
	}
	if len(members) == 0 {
		return func(*filling) (wire.Raw, error) { return value, nil }, nil
	}
	parts := make([]template, len(members))
	for i, member := range members {
		part, err := parseTemplate(member.Value, at+"."+member.Key, earlier)
		if err != nil {
			return nil, err
		}
		parts[i] = part
	}

	if value.IsArray() {
		return func(f *filling) (wire.Raw, error) { return fillArray(f, parts) }, nil
	}
	return func(f *filling) (wire.Raw, error) { return fillObject(f, members, parts) }, nil
}

// fillArray gives null for an element that has no value, so that the others keep their places.
func fillArray(f *filling, parts []template) (wire.Raw, error) {
	elements := make([]wire.Raw, len(parts))
	for i, part := range parts {
		value, err := part(f)
		if err != nil {
			return nil, err
		}
		if value == nil {
			value = wire.Null
		}
		elements[i] = value
	}
	return wire.Array(elements), nil
}

// fillObject gives each member the value of its part, and leaves out a member that has none.
func fillObject(f *filling, members wire.Object, parts []template) (wire.Raw, error) {
	filled := make(wire.Object, len(members))
	for i, part := range parts {
		value, err := part(f)
		if err != nil {
			return nil, err
		}
		filled[i] = wire.Field(members[i].Key, value)
	}
	return filled.Raw(), nil
}

// parseText parses a string. One that is a single expression and nothing else keeps the JSON type of its value.
func parseText(text string, earlier []string) (template, error) {
	// literals[i] stands before expressions[i], and one more literal after the last.
	var literals []string
	var expressions []*expression
	for {
		literal, rest, found := cutLiteral(text)
		literals = append(literals, literal)
		if !found {
			break
		}
		end := closingBrace(rest)
		if end < 0 {
			return nil, errors.New("a ${ is not closed")
		}
		e, err := parseExpression(rest[:end], earlier)
		if err != nil {
			return nil, fmt.Errorf("in ${%.80s}, %w", rest[:end], err)
		}
		expressions = append(expressions, e)
		text = rest[end+1:]
	}

	if len(expressions) == 1 && literals[0] == "" && literals[1] == "" {
		return func(f *filling) (wire.Raw, error) { return f.evaluate(expressions[0]) }, nil
	}
	return func(f *filling) (wire.Raw, error) { return fillText(f, literals, expressions) }, nil
}

// cutLiteral cuts a text around the first ${ that opens an expression. $${ opens none, and stands for ${.
func cutLiteral(text string) (literal, rest string, found bool) {
	for {
		before, after, opens := strings.Cut(text, "${")
		unescaped, isEscape := strings.CutSuffix(before, "$")
		if !opens || !isEscape {
			return literal + before, after, opens
		}
		literal += unescaped + "${"
		text = after
	}
}

// fillText writes a string without its quotes, nothing for null, and any other value as JSON.
func fillText(f *filling, literals []string, expressions []*expression) (wire.Raw, error) {
	var text strings.Builder
	for i, e := range expressions {
		value, err := f.evaluate(e)
		if err != nil {
			return nil, err
		}
		text.WriteString(literals[i])
		if value.IsString() {
			text.WriteString(value.Text())
		} else if !value.IsNull() {
			text.Write(value)
		}
	}
	return wire.String(text.String() + literals[len(expressions)]), nil
}

// closingBrace returns the index of the } that ends an expression, or -1. It passes over the expression's own braces,
// and those in its quotes.
func closingBrace(text string) int {
	var quote byte // The mark that opened the string being read, or zero outside of one.
	depth := 0
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case quote != 0 && c == '\\':
			i++
		case quote != 0:
			if c == quote {
				quote = 0
			}
		case c == '"' || c == '\'' || c == '`':
			quote = c
		case c == '{':
			depth++
		case c == '}':
			if depth == 0 {
				return i
			}
			depth--
		}
	}
	return -1
}
