package wire

import (
	"encoding/base64"
	"strings"
)

// Header names, in Go's canonical spelling.
const (
	HeaderSessionID = "Mcp-Session-Id"
	HeaderVersion   = "Mcp-Protocol-Version"
	HeaderMethod    = "Mcp-Method"
	HeaderName      = "Mcp-Name"
)

// The media types of MCP's replies.
const (
	MediaJSON   = "application/json"
	MediaEvents = "text/event-stream"
)

// MediaType returns the type in a Content-Type header, without its parameters.
func MediaType(contentType string) string {
	mediaType, _, _ := strings.Cut(contentType, ";")
	return strings.ToLower(strings.TrimSpace(mediaType))
}

// Subject returns the name of the tool or prompt, or the URI of the resource, that m asks for.
// It reports false for the methods that have no Mcp-Name header.
func (m Message) Subject() (subject string, ok bool) {
	switch m.Method {
	case MethodCallTool, MethodGetPrompt:
		return m.Params.Get("name").Text(), true
	case MethodReadResource:
		return m.Params.Get("uri").Text(), true
	}
	return "", false
}

// Mirror sets the headers that repeat m's method, its subject and the given arguments, so that proxies need not read
// the body (MCP 2026-07-28, Streamable HTTP, "Request Metadata").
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

// A text that a header cannot carry as it is goes in base64, between these (MCP 2026-07-28, Streamable HTTP,
// "Value Encoding").
const (
	encodedPrefix = "=?base64?"
	encodedSuffix = "?="
)

// unwrapEncoded returns the base64 in a header's value, if it has that form.
func unwrapEncoded(value string) (encoded string, ok bool) {
	encoded, ok = strings.CutPrefix(value, encodedPrefix)
	if !ok {
		return "", false
	}
	return strings.CutSuffix(encoded, encodedSuffix)
}

func isPlainASCII(value string) bool {
	return !strings.ContainsFunc(value, func(r rune) bool { return r < ' ' || r > '~' })
}

// EncodeHeader makes text safe as the value of a mirrored header.
func EncodeHeader(text string) string {
	_, looksEncoded := unwrapEncoded(text)
	isPadded := strings.TrimSpace(text) != text
	if isPlainASCII(text) && !isPadded && !looksEncoded {
		return text
	}
	return encodedPrefix + base64.StdEncoding.EncodeToString([]byte(text)) + encodedSuffix
}

// DecodeHeader undoes EncodeHeader. It reports false for bad base64, and for a value that should have been encoded.
func DecodeHeader(value string) (text string, ok bool) {
	encoded, isEncoded := unwrapEncoded(value)
	if !isEncoded {
		return value, isPlainASCII(strings.ReplaceAll(value, "\t", " "))
	}
	decoded, err := base64.StdEncoding.DecodeString(encoded)
	return string(decoded), err == nil
}
