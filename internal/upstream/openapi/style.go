package openapi

import (
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// This file writes a value as OpenAPI 3.1.1 has it under "Style Examples", which follow RFC 6570.

// tabDelimited stands for the tsv of 2.0, and cookieStyle is new in 3.2.
const (
	tabDelimited = "tabDelimited"
	cookieStyle  = "cookie"
)

// style is how a list or an object is written.
type style struct {
	name    string
	explode bool
	// allowReserved lets characters such as / and : stay as they are in a query.
	allowReserved bool
}

var delimiters = map[string]string{
	openapi3.SerializationSpaceDelimited: " ",
	openapi3.SerializationPipeDelimited:  "|",
	tabDelimited:                         "\t",
}

var stylesIn = map[string][]string{
	openapi3.ParameterInPath:   {openapi3.SerializationSimple, openapi3.SerializationLabel, openapi3.SerializationMatrix},
	openapi3.ParameterInHeader: {openapi3.SerializationSimple},
	openapi3.ParameterInQuery:  {openapi3.SerializationForm, openapi3.SerializationDeepObject},
	openapi3.ParameterInCookie: {openapi3.SerializationForm, cookieStyle},
}

func (s style) check(in, parameter string) error {
	if slices.Contains(stylesIn[in], s.name) || delimiters[s.name] != "" {
		return nil
	}
	return fmt.Errorf("%.80q has the style %.40q, which cannot be used in the %s", parameter, s.name, in)
}

// escaper makes a text safe for its place in a request.
type escaper func(string) string

// escapeAll leaves only what RFC 3986 calls unreserved.
func escapeAll(text string) string { return strings.ReplaceAll(url.QueryEscape(text), "+", "%20") }

func escapeNothing(text string) string { return text }

// escapeReserved leaves the reserved characters that cannot end a value, those in also, and what is escaped already.
func escapeReserved(text, also string) string {
	var escaped strings.Builder
	for i := range len(text) {
		c := text[i : i+1]
		_, err := url.PathUnescape(text[i:min(i+3, len(text))])
		isEscape := c == "%" && err == nil
		if isEscape || strings.Contains(":/?@!$'()*,"+also, c) {
			escaped.WriteString(c)
		} else {
			escaped.WriteString(escapeAll(c))
		}
	}
	return escaped.String()
}

// pair is a name, as it is, and a value that has been escaped.
type pair struct{ name, value string }

// membersOf returns an object's members, with their names as they are. Like RFC 6570, it leaves out those that are null.
func membersOf(object wire.Raw, escape escaper) (members []pair) {
	for _, member := range object.Object() {
		if !member.Value.IsNull() {
			members = append(members, pair{name: member.Key, value: escape(scalarOf(member.Value))})
		}
	}
	return members
}

// itemsOf returns a list's items, an object's names and values in turn, or else the one value.
func itemsOf(value wire.Raw, escape escaper) (items []string) {
	switch {
	case value.IsArray():
		for _, item := range value.Array() {
			items = append(items, escape(scalarOf(item)))
		}
	case value.IsObject():
		for _, member := range membersOf(value, escape) {
			items = append(items, escape(member.name), member.value)
		}
	default:
		items = []string{escape(scalarOf(value))}
	}
	return items
}

func (s style) delimiter(escape escaper) string {
	if delimiter := delimiters[s.name]; delimiter != "" {
		return escape(delimiter)
	}
	return ","
}

// pairs writes a value for a query, a cookie or a form.
func (s style) pairs(name string, value wire.Raw, escape escaper) (pairs []pair) {
	if s.name == openapi3.SerializationDeepObject {
		return deepPairs(name, value, escape)
	}
	if s.explode && value.IsObject() {
		return explodedPairs(value, escape)
	}
	items := itemsOf(value, escape)
	if !s.explode && len(items) > 0 {
		items = []string{strings.Join(items, s.delimiter(escape))}
	}
	for _, item := range items {
		pairs = append(pairs, pair{name: name, value: item})
	}
	return pairs
}

// explodedPairs repeats the name of a member that is a list. OpenAPI says nothing of that, and Spring reads it so.
func explodedPairs(object wire.Raw, escape escaper) (pairs []pair) {
	for _, member := range object.Object() {
		values := []wire.Raw{member.Value}
		if member.Value.IsArray() {
			values = member.Value.Array()
		}
		for _, value := range slices.DeleteFunc(values, wire.Raw.IsNull) {
			pairs = append(pairs, pair{name: member.Key, value: escape(scalarOf(value))})
		}
	}
	return pairs
}

// deepPairs also writes lists and nested objects, of which OpenAPI says nothing, as Rails, PHP and Stripe read them.
func deepPairs(name string, value wire.Raw, escape escaper) (pairs []pair) {
	if !value.IsObject() && !value.IsArray() {
		return []pair{{name: name, value: escape(scalarOf(value))}}
	}
	for _, member := range value.Object() {
		pairs = append(pairs, deepPairs(name+"["+member.Key+"]", member.Value, escape)...)
	}
	for i, item := range value.Array() {
		pairs = append(pairs, deepPairs(name+"["+strconv.Itoa(i)+"]", item, escape)...)
	}
	return pairs
}

// text writes a value for a path or a header.
func (s style) text(name string, value wire.Raw, escape escaper) string {
	if s.name == openapi3.SerializationMatrix {
		return matrix(style{explode: s.explode}.pairs(name, value, escape), escape)
	}
	items := itemsOf(value, escape)
	if s.explode && value.IsObject() {
		items = nil
		for _, member := range membersOf(value, escape) {
			items = append(items, escape(member.name)+"="+member.value)
		}
	}
	switch {
	case s.name != openapi3.SerializationLabel:
		return strings.Join(items, s.delimiter(escape))
	case s.explode:
		return "." + strings.Join(items, ".")
	}
	return "." + strings.Join(items, ",")
}

func matrix(pairs []pair, escape escaper) string {
	var text strings.Builder
	for _, p := range pairs {
		text.WriteString(";" + escape(p.name))
		if p.value != "" {
			text.WriteString("=" + p.value)
		}
	}
	return text.String()
}

// joinPairs writes a query or a form.
func joinPairs(pairs []pair) string {
	texts := make([]string, len(pairs))
	for i, p := range pairs {
		texts[i] = escapeAll(p.name) + "=" + p.value
	}
	return strings.Join(texts, "&")
}

// scalarOf is textOf for an argument. JSON Schema takes 1.0 for an integer, and a server that reads text does not.
func scalarOf(value wire.Raw) string {
	text := textOf(value)
	whole, fraction, hasPoint := strings.Cut(text, ".")
	if hasPoint && !value.IsString() && strings.Trim(fraction, "0") == "" {
		return whole
	}
	return text
}
