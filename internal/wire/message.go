package wire

import (
	"bytes"
	"slices"
)

// Message is a JSON-RPC request, notification or response.
type Message struct {
	// ID is nil in a notification, and in an error about a request whose id could not be read.
	ID Raw
	// Method is empty in a response.
	Method string
	Params Object
	// Result is a response's outcome, unless Error is set.
	Result Object
	Error  *Error
}

// IsRequest reports whether m wants a response.
func (m Message) IsRequest() bool { return m.Method != "" && m.ID != nil }

// IsResponse reports whether m answers a request.
func (m Message) IsResponse() bool { return m.Method == "" }

// Size is about the length of m's encoding.
func (m Message) Size() int {
	const envelope = 64 // The keys and the punctuation.
	return envelope + len(m.ID) + len(m.Method) + m.Params.size() + m.Result.size()
}

// Encode returns m as JSON.
func (m Message) Encode() []byte { return m.AppendTo(make([]byte, 0, m.Size())) }

// AppendTo appends m as JSON.
func (m Message) AppendTo(buf []byte) []byte {
	buf = append(buf, `{"jsonrpc":"2.0"`...)
	if m.ID != nil {
		buf = append(buf, `,"id":`...)
		buf = append(buf, m.ID...)
	} else if m.IsResponse() {
		buf = append(buf, `,"id":null`...)
	}
	switch {
	case m.Error != nil:
		buf = append(buf, `,"error":`...)
		buf = append(buf, m.Error.Raw()...)
	case m.IsResponse():
		buf = append(buf, `,"result":`...)
		buf = m.Result.appendTo(buf)
	default:
		buf = append(buf, `,"method":`...)
		buf = appendString(buf, m.Method)
		if m.Params != nil {
			buf = append(buf, `,"params":`...)
			buf = m.Params.appendTo(buf)
		}
	}
	return append(buf, '}')
}

// AppendLine appends m and a newline. The message has no line break inside it, as stdio demands
// (MCP 2025-11-25, Transports, "stdio").
func (m Message) AppendLine(buf []byte) []byte {
	start := len(buf)
	buf = slices.Grow(buf, m.Size())
	buf = m.AppendTo(buf)
	// In valid JSON a line break can only be white space between tokens.
	replaceWithSpaces(buf[start:], '\n')
	replaceWithSpaces(buf[start:], '\r')
	return append(buf, '\n')
}

// replaceWithSpaces overwrites each unwanted byte in text.
func replaceWithSpaces(text []byte, unwanted byte) {
	for {
		i := bytes.IndexByte(text, unwanted)
		if i < 0 {
			return
		}
		text[i] = ' '
		text = text[i:]
	}
}
