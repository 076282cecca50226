package wire

import (
	"encoding/base64"
	"errors"
	"fmt"
	"math"
	"net/textproto"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/net/http/httpguts"
)

// Header names, in Go's canonical spelling.
const (
	HeaderSessionID = "Mcp-Session-Id"
	HeaderVersion   = "Mcp-Protocol-Version"
	HeaderMethod    = "Mcp-Method"
	HeaderName      = "Mcp-Name"
)

// Media types.
const (
	MediaJSON   = "application/json"
	MediaEvents = "text/event-stream"
)

// MediaType returns the type in a Content-Type header, without its parameters.
func MediaType(contentType string) string {
	mediaType, _, _ := strings.Cut(contentType, ";")
	return strings.ToLower(strings.TrimSpace(mediaType))
}

// Subject returns what the Mcp-Name header mirrors for m, if its method has such a thing.
func (m Message) Subject() (subject string, ok bool) {
	switch m.Method {
	case MethodCallTool, MethodGetPrompt:
		return m.Params.Get("name").Text(), true
	case MethodReadResource:
		return m.Params.Get("uri").Text(), true
	}
	return "", false
}

// Mirror sets the headers that repeat m's method, its subject and the given arguments.
func (m Message) Mirror(header map[string][]string, params []ParamHeader) {
	header[HeaderMethod] = []string{EncodeHeader(m.Method)}
	if subject, ok := m.Subject(); ok {
		header[HeaderName] = []string{EncodeHeader(subject)}
	}
	for _, param := range params {
		if text, ok := param.Value(m.Params.Get("arguments")); ok {
			header[param.Name] = []string{EncodeHeader(text)}
		}
	}
}

const encodedPrefix, encodedSuffix = "=?base64?", "?="

func unwrapEncoded(value string) (encoded string, ok bool) {
	if encoded, ok = strings.CutPrefix(value, encodedPrefix); !ok {
		return "", false
	}
	return strings.CutSuffix(encoded, encodedSuffix)
}

func isPlainASCII(value string) bool {
	return !strings.ContainsFunc(value, func(r rune) bool { return r < ' ' || r > '~' })
}

// EncodeHeader makes text safe as the value of a mirrored header.
func EncodeHeader(text string) string {
	if _, looksEncoded := unwrapEncoded(text); !looksEncoded && isPlainASCII(text) && strings.TrimSpace(text) == text {
		return text
	}
	return encodedPrefix + base64.StdEncoding.EncodeToString([]byte(text)) + encodedSuffix
}

// DecodeHeader undoes EncodeHeader.
func DecodeHeader(value string) (text string, ok bool) {
	encoded, isEncoded := unwrapEncoded(value)
	if !isEncoded {
		return value, isPlainASCII(strings.ReplaceAll(value, "\t", " "))
	}
	decoded, err := base64.StdEncoding.DecodeString(encoded)
	return string(decoded), err == nil
}

// ParamHeader is a tool's argument that its schema marks with x-mcp-header.
type ParamHeader struct {
	// Name is the whole header name, Mcp-Param-….
	Name string
	// Path leads from the arguments to the value.
	Path []string
}

// Value returns the text that the header must carry, or false if it must be absent.
func (p ParamHeader) Value(arguments Raw) (text string, ok bool) {
	switch value := arguments.At(p.Path...); {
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
	return text == want || arguments.At(p.Path...).IsNumber() && wholeNumber(text) == want
}

func wholeNumber(number string) string {
	value, err := strconv.ParseFloat(number, 64)
	if err != nil || value != math.Trunc(value) || math.Abs(value) >= 1<<53 {
		return number
	}
	return strconv.FormatInt(int64(value), 10)
}

// ParamHeaders finds the x-mcp-header marks of an input schema, and refuses those that the specification forbids.
func ParamHeaders(schema Raw) ([]ParamHeader, error) {
	if !strings.Contains(string(schema), "x-mcp-header") {
		return nil, nil
	}
	var found []ParamHeader
	var walk func(schema Object, path []string) error
	walk = func(schema Object, path []string) error {
		for _, property := range schema.Get("properties").Object() {
			members, path := property.Value.Object(), append(slices.Clone(path), property.Key)
			if members.Get("x-mcp-header") != nil {
				name, err := paramHeaderName(members, found)
				if err != nil {
					return fmt.Errorf("x-mcp-header of %q %w", strings.Join(path, "."), err)
				}
				found = append(found, ParamHeader{Name: name, Path: path})
			}
			if err := walk(members, path); err != nil {
				return err
			}
		}
		return nil
	}
	err := walk(schema.Object(), nil)
	return found, err
}

func paramHeaderName(property Object, taken []ParamHeader) (string, error) {
	mark := property.Get("x-mcp-header").Text()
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
