package wire

import (
	"errors"
	"fmt"
	"math"
	"net/textproto"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/net/http/httpguts"
)

// headerMark is the keyword of an input schema that names an argument's header.
const headerMark = "x-mcp-header"

// ParamHeader is a tool's argument that is repeated in an HTTP header, since its schema marks it with x-mcp-header
// (MCP 2026-07-28, Streamable HTTP, "Custom Headers from Tool Parameters").
type ParamHeader struct {
	// Name is the whole header name, Mcp-Param-….
	Name string
	// Path leads from the arguments to the value.
	Path []string
}

// Value returns the text that the header must carry, or false if it must be absent.
func (p ParamHeader) Value(arguments Raw) (text string, ok bool) {
	value := arguments.At(p.Path...)
	switch {
	case value.IsString():
		return value.Text(), true
	case value.IsNumber():
		return wholeNumber(string(value)), true
	default:
		return string(value), value.IsBool()
	}
}

// Matches reports whether the decoded header text stands for the argument. 42.0 and 42 are the same.
func (p ParamHeader) Matches(text string, arguments Raw) bool {
	want, _ := p.Value(arguments)
	if text == want {
		return true
	}
	return arguments.At(p.Path...).IsNumber() && wholeNumber(text) == want
}

// wholeNumber writes a whole number such as 42.0 or 4.2e1 as 42, and leaves any other text as it is.
func wholeNumber(number string) string {
	const firstInexact = 1 << 53 // From here on, a float64 may have rounded the number.
	value, err := strconv.ParseFloat(number, 64)
	if err != nil || value != math.Trunc(value) || math.Abs(value) >= firstInexact {
		return number
	}
	return strconv.FormatInt(int64(value), 10)
}

// ParamHeaders finds the x-mcp-header marks of an input schema, and refuses those that the specification forbids.
func ParamHeaders(schema Raw) ([]ParamHeader, error) {
	// Few schemas have any, and this is much cheaper than the walk.
	if !strings.Contains(string(schema), headerMark) {
		return nil, nil
	}
	return appendParamHeaders(nil, schema.Object(), nil)
}

// appendParamHeaders appends the marks of a schema's properties, and of theirs. parent is the path to that schema.
func appendParamHeaders(found []ParamHeader, schema Object, parent []string) ([]ParamHeader, error) {
	for _, member := range schema.Get("properties").Object() {
		property := member.Value.Object()
		path := append(slices.Clone(parent), member.Key)
		if property.Get(headerMark) != nil {
			name, err := paramHeaderName(property, found)
			if err != nil {
				return found, fmt.Errorf("%s of %q %w", headerMark, strings.Join(path, "."), err)
			}
			found = append(found, ParamHeader{Name: name, Path: path})
		}

		var err error
		found, err = appendParamHeaders(found, property, path)
		if err != nil {
			return found, err
		}
	}
	return found, nil
}

// paramHeaderName returns the header that a marked property names, or why it may not have that one.
func paramHeaderName(property Object, taken []ParamHeader) (string, error) {
	mark := property.Get(headerMark).Text()
	name := textproto.CanonicalMIMEHeaderKey("Mcp-Param-" + mark)
	switch {
	case !httpguts.ValidHeaderFieldName(mark):
		return "", errors.New("is no header name")
	case slices.Contains([]string{"number", "object", "array"}, property.Get("type").Text()):
		return "", errors.New("is not on a string, an integer or a boolean")
	case slices.ContainsFunc(taken, func(p ParamHeader) bool { return p.Name == name }):
		return "", errors.New("is used twice")
	}
	return name, nil
}
