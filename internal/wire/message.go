package wire

import (
	"bytes"
	"errors"
	"slices"
)

// Message is a JSON-RPC request, notification or response.
type Message struct {
	// ID is nil in a notification, and in an error about a request whose id could not be read.
	ID     Raw
	Method string
	Params Object
	Result Object
	Error  *Error
}

// IsRequest reports whether m wants a response.
func (m Message) IsRequest() bool { return m.Method != "" && m.ID != nil }

// IsResponse reports whether m answers a request.
func (m Message) IsResponse() bool { return m.Method == "" }

// Size is about the length of m's encoding.
func (m Message) Size() int {
	return 64 + len(m.ID) + len(m.Method) + m.Params.size() + m.Result.size()
}

// Encode returns m as JSON.
func (m Message) Encode() []byte { return m.AppendTo(make([]byte, 0, m.Size())) }

// AppendTo appends m as JSON.
func (m Message) AppendTo(buf []byte) []byte {
	buf = append(buf, `{"jsonrpc":"2.0"`...)
	if m.ID != nil {
		buf = append(append(buf, `,"id":`...), m.ID...)
	} else if m.IsResponse() {
		buf = append(buf, `,"id":null`...)
	}
	switch {
	case m.Error != nil:
		buf = append(append(buf, `,"error":`...), m.Error.Raw()...)
	case m.IsResponse():
		buf = m.Result.appendTo(append(buf, `,"result":`...))
	default:
		buf = appendString(append(buf, `,"method":`...), m.Method)
		if m.Params != nil {
			buf = m.Params.appendTo(append(buf, `,"params":`...))
		}
	}
	return append(buf, '}')
}

// AppendLine appends m with no line break inside it, then a newline.
func (m Message) AppendLine(buf []byte) []byte {
	start := len(buf)
	buf = m.AppendTo(slices.Grow(buf, m.Size()))
	// In valid JSON a line break can only be white space between tokens.
	for _, lineBreak := range []byte{'\n', '\r'} {
		rest := buf[start:]
		for i := bytes.IndexByte(rest, lineBreak); i >= 0; i = bytes.IndexByte(rest, lineBreak) {
			rest[i] = ' '
			rest = rest[i:]
		}
	}
	return append(buf, '\n')
}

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
		return nil, Errorf(CodeInvalidRequest, "Invalid request: the batch is empty")
	}
	return elements, nil
}

// ParseAll reads a message or a batch. Beside an error it returns one message, with the id if that was readable.
func ParseAll(data []byte, maxDepth int) ([]Message, *Error) { return AppendAll(nil, data, maxDepth) }

// AppendAll is ParseAll into an empty slice that has room.
func AppendAll(messages []Message, data []byte, maxDepth int) ([]Message, *Error) {
	elements := []Raw{data}
	if IsBatch(data) {
		var err *Error
		if elements, err = SplitBatch(data, maxDepth); err != nil {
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

// Parse reads one message, which keeps pointing into data. Beside an error it returns the id, if that was readable.
func Parse(data []byte, maxDepth int) (Message, *Error) {
	var (
		s        = scanner{data: bytes.TrimPrefix(data, byteOrderMark), maxDepth: maxDepth}
		members  [6]Member
		envelope = Object(members[:0])
		msg      Message
	)
	if s.peek() != '{' {
		if _, err := ParseRaw(s.data, maxDepth); err != nil {
			return Message{}, unreadable(err)
		}
		return Message{}, Errorf(CodeInvalidRequest, "Invalid request: a JSON-RPC message must be an object")
	}
	err := s.object(func(quotedKey Raw) (err error) {
		key, isObject := unquoteKey(quotedKey), s.peek() == '{'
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

func unreadable(err error) *Error {
	if errors.As(err, new(DepthError)) {
		return Errorf(CodeInvalidRequest, "Invalid request: %s", err.Error())
	}
	return Errorf(CodeParse, "Parse error: %s", err.Error())
}

// fill checks the envelope's shape, and takes the method or the error from it.
func (m *Message) fill(envelope Object) *Error {
	invalid := func(cause string) *Error { return Errorf(CodeInvalidRequest, "Invalid request: %s", cause) }
	if err := envelope.CheckKeys(); err != nil {
		return invalid(err.Error())
	}
	if version := envelope.Get("jsonrpc"); string(version) != `"2.0"` && version.Text() != "2.0" {
		return invalid(`"jsonrpc" must be "2.0"`)
	}
	method, result, failure := envelope.Get("method"), envelope.Get("result"), envelope.Get("error")
	if method == nil {
		if cause := m.fillResponse(result, failure); cause != "" {
			return invalid(cause)
		}
		return nil
	}
	m.Method = method.Text()
	switch {
	case m.Method == "":
		return invalid(`"method" must be a string that is not empty`)
	case m.ID == nil && envelope.Get("id") != nil:
		return invalid(`"id" must be a string or a number`)
	case !result.IsNull() || !failure.IsNull():
		return invalid(`a message with a "method" has no "result" or "error"`)
	case m.Params == nil && !envelope.Get("params").IsNull():
		return invalid(`"params" must be an object`)
	}
	if err := m.Params.CheckKeys(); err != nil {
		return Errorf(CodeInvalidParams, "Invalid params: %s", err.Error())
	}
	return nil
}

func (m *Message) fillResponse(result, failure Raw) (cause string) {
	switch {
	case result == nil && failure.IsNull():
		return `a message needs a "method", a "result" or an "error"`
	case failure.IsNull() && m.Result == nil:
		return `"result" must be an object`
	case failure.IsNull() && m.ID == nil:
		return `a result needs an "id"`
	case failure.IsNull():
		return ""
	case !result.IsNull():
		return `a response has a "result" or an "error", not both`
	}
	if m.Error = parseError(failure); m.Error == nil {
		return `"error" must be an object with an integer "code"`
	}
	return ""
}
