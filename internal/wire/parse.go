package wire

import (
	"bytes"
	"errors"
)

// byteOrderMark may come before JSON or an event stream, and is passed over.
var byteOrderMark = []byte("\xef\xbb\xbf")

// IsBatch reports whether data starts as a JSON array.
func IsBatch(data []byte) bool {
	s := scanner{data: bytes.TrimPrefix(data, byteOrderMark)}
	return s.peek() == '['
}

// SplitBatch returns the elements of the array in data, for Parse.
func SplitBatch(data []byte, maxDepth int) ([]Raw, *Error) {
	batch, err := ParseRaw(bytes.TrimPrefix(data, byteOrderMark), maxDepth)
	if err != nil {
		return nil, unreadable(err)
	}
	elements := batch.Array()
	if len(elements) == 0 {
		return nil, invalidRequest("the batch is empty")
	}
	return elements, nil
}

// ParseAll reads a message or a batch. With an error it returns one message, which has the id if that was readable.
func ParseAll(data []byte, maxDepth int) ([]Message, *Error) { return AppendAll(nil, data, maxDepth) }

// AppendAll is ParseAll for a caller who brings an empty slice with room, to spare an allocation.
func AppendAll(messages []Message, data []byte, maxDepth int) ([]Message, *Error) {
	elements := []Raw{data}
	if IsBatch(data) {
		var err *Error
		elements, err = SplitBatch(data, maxDepth)
		if err != nil {
			return []Message{{}}, err
		}
	}
	for _, element := range elements {
		message, err := Parse(element, maxDepth)
		if err != nil {
			return []Message{message}, err
		}
		messages = append(messages, message)
	}
	return messages, nil
}

// Parse reads one message. Its values point into data, which must not change afterwards.
// With an error, the message has only the id, if that was readable.
func Parse(data []byte, maxDepth int) (Message, *Error) {
	s := scanner{data: bytes.TrimPrefix(data, byteOrderMark), maxDepth: maxDepth}
	if s.peek() != '{' {
		if _, err := ParseRaw(s.data, maxDepth); err != nil {
			return Message{}, unreadable(err)
		}
		return Message{}, invalidRequest("a JSON-RPC message must be an object")
	}

	// The params or the result are split into members on the way, so that a large payload is scanned only once.
	var msg Message
	var room [6]Member // JSON-RPC has six keys, so the envelope needs no allocation.
	envelope := Object(room[:0])
	err := s.object(func(quotedKey Raw) (err error) {
		key := unquoteKey(quotedKey)
		isObject := s.peek() == '{'
		start := s.pos
		switch {
		case key == "params" && isObject:
			msg.Params, err = s.members()
		case key == "result" && isObject:
			msg.Result, err = s.members()
		default:
			err = s.skip()
		}
		envelope = append(envelope, Field(key, s.since(start)))
		return err
	})
	if err == nil {
		err = s.end()
	}
	if err != nil {
		return Message{}, unreadable(err)
	}

	if id := envelope.Get("id"); id.IsString() || id.IsNumber() {
		msg.ID = id
	}
	if fault := msg.fill(envelope); fault != nil {
		return Message{ID: msg.ID}, fault
	}
	return msg, nil
}

// unreadable turns a scanner's error into the one for the sender.
func unreadable(err error) *Error {
	if _, tooDeep := errors.AsType[DepthError](err); tooDeep {
		return invalidRequest(err.Error())
	}
	return Errorf(CodeParse, "Parse error: %s", err.Error())
}

func invalidRequest(cause string) *Error {
	return Errorf(CodeInvalidRequest, "Invalid request: %s", cause)
}

// fill checks the envelope's shape (MCP 2026-07-28, Base Protocol, "Messages"), and takes the method or the error from it.
func (m *Message) fill(envelope Object) *Error {
	if err := envelope.CheckKeys(); err != nil {
		return invalidRequest(err.Error())
	}
	// The first comparison spares the usual spelling an allocation, and the second allows escapes.
	if version := envelope.Get("jsonrpc"); string(version) != `"2.0"` && version.Text() != "2.0" {
		return invalidRequest(`"jsonrpc" must be "2.0"`)
	}
	if envelope.Get("method") == nil {
		return m.fillResponse(envelope)
	}
	return m.fillRequest(envelope)
}

// fillRequest is fill for a request or a notification.
func (m *Message) fillRequest(envelope Object) *Error {
	m.Method = envelope.Get("method").Text()
	switch {
	case m.Method == "":
		return invalidRequest(`"method" must be a string that is not empty`)
	case m.ID == nil && envelope.Get("id") != nil:
		return invalidRequest(`"id" must be a string or a number`)
	case !envelope.Get("result").IsNull() || !envelope.Get("error").IsNull():
		return invalidRequest(`a message with a "method" has no "result" or "error"`)
	case m.Params == nil && !envelope.Get("params").IsNull():
		return invalidRequest(`"params" must be an object`)
	}
	if err := m.Params.CheckKeys(); err != nil {
		return InvalidParams(err.Error())
	}
	return nil
}

// fillResponse is fill for a response. Of "result" and "error", the unused one may be null.
func (m *Message) fillResponse(envelope Object) *Error {
	result := envelope.Get("result")
	failure := envelope.Get("error")
	if failure.IsNull() {
		switch {
		case result == nil:
			return invalidRequest(`a message needs a "method", a "result" or an "error"`)
		case m.Result == nil:
			return invalidRequest(`"result" must be an object`)
		case m.ID == nil:
			return invalidRequest(`a result needs an "id"`)
		}
		return nil
	}

	if !result.IsNull() {
		return invalidRequest(`a response has a "result" or an "error", not both`)
	}
	m.Error = parseError(failure)
	if m.Error == nil {
		return invalidRequest(`"error" must be an object with an integer "code"`)
	}
	return nil
}
