package skill

import (
	"errors"
	"fmt"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// template is a JSON value whose strings may hold expressions. It is parsed once, from the skill alone, so
// that nothing which a tool or a caller says is ever taken for one.
type template func(*filling) (wire.Raw, error)

// filling is one use of a template.
type filling struct {
	scope
	lenient bool
	// room is how many more bytes the expressions may bring in.
	room int
}

var errTooLarge = errors.New("its values come to more than limits.request_body")

func (f *filling) evaluate(e *expression) (wire.Raw, error) {
	value, err := e.evaluate(f.scope, f.lenient)
	if f.room -= len(value); f.room < 0 {
		return nil, errTooLarge
	}
	return value, err
}

// parseTemplate names the place of a fault, starting from at.
func parseTemplate(value wire.Raw, at string, earlier []string) (template, error) {
	if value.IsString() {
		filled, err := parseText(value.Text(), earlier)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", at, err)
		}
		return filled, nil
	}
	members := value.Object()
	for i, element := range value.Array() {
		members = append(members, wire.Field(fmt.Sprint(i), element))
	}
	if len(members) == 0 {
		return func(*filling) (wire.Raw, error) { return value, nil }, nil
	}
	parts := make([]template, len(members))
	for i, member := range members {
		var err error
		if parts[i], err = parseTemplate(member.Value, at+"."+member.Key, earlier); err != nil {
			return nil, err
		}
	}
	return func(f *filling) (wire.Raw, error) { return fillAll(f, members, parts, value.IsArray()) }, nil
}

// fillAll leaves out a member that has no value. An element keeps its place, as null.
func fillAll(f *filling, members wire.Object, parts []template, isArray bool) (wire.Raw, error) {
	filled, elements := make(wire.Object, len(members)), make([]wire.Raw, len(members))
	for i, part := range parts {
		value, err := part(f)
		if err != nil {
			return nil, err
		}
		if filled[i], elements[i] = wire.Field(members[i].Key, value), value; value == nil {
			elements[i] = wire.Null
		}
	}
	if isArray {
		return wire.Array(elements), nil
	}
	return filled.Raw(), nil
}

// parseText keeps the JSON type of a text that is one expression and nothing else. $${ stands for ${.
func parseText(text string, earlier []string) (template, error) {
	literals, expressions := []string{""}, []*expression{}
	for {
		before, rest, found := strings.Cut(text, "${")
		if escaped, ok := strings.CutSuffix(before, "$"); found && ok {
			literals[len(literals)-1] += escaped + "${"
			text = rest
			continue
		} else if literals[len(literals)-1] += before; !found {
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
		literals, expressions, text = append(literals, ""), append(expressions, e), rest[end+1:]
	}
	if len(expressions) == 1 && literals[0]+literals[1] == "" {
		return func(f *filling) (wire.Raw, error) { return f.evaluate(expressions[0]) }, nil
	}
	return func(f *filling) (wire.Raw, error) { return fillText(f, literals, expressions) }, nil
}

func fillText(f *filling, literals []string, expressions []*expression) (wire.Raw, error) {
	var text strings.Builder
	for i, e := range expressions {
		value, err := f.evaluate(e)
		if err != nil {
			return nil, err
		}
		if text.WriteString(literals[i]); value.IsString() {
			text.WriteString(value.Text())
		} else if !value.IsNull() {
			text.Write(value)
		}
	}
	return wire.String(text.String() + literals[len(expressions)]), nil
}

// closingBrace finds the end of an expression, past braces of its own and those in its quotes.
func closingBrace(text string) int {
	var quote byte
	for i, depth := 0, 0; i < len(text); i++ {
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
			if depth--; depth < 0 {
				return i
			}
		}
	}
	return -1
}
