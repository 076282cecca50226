package wire

import (
	"bytes"
	"io"
	"strconv"
	"time"
)

// defaultEventType is the type of an event that names none.
const defaultEventType = "message"

// Event is one server-sent event.
type Event struct {
	// Type is "message" unless the event names another.
	Type string
	Data []byte
}

// EventReader reads an event stream as the HTML standard defines it (section 9.2.6).
type EventReader struct {
	lines LineReader
	// started is set after the first line, which alone may begin with a byte-order mark.
	started bool
	// LastID is the id of the last complete event that had one.
	LastID string
	// Retry is the reconnection time that the server asked for, or zero.
	Retry time.Duration
}

// NewEventReader reads events whose data is at most limit bytes.
func NewEventReader(in io.Reader, limit int) *EventReader {
	return &EventReader{lines: LineReader{in: in, limit: limit, splitCR: true}}
}

// Ended reports whether the stream is known to have no more.
func (r *EventReader) Ended() bool { return r.lines.err != nil }

// Release lets another reader have the buffer of one that is no longer read. It is not required.
func (r *EventReader) Release() { r.lines.release() }

// Next returns the next event that has data. An event cut off by the end of the stream is dropped.
func (r *EventReader) Next() (Event, error) {
	event := Event{Type: defaultEventType}
	id := r.LastID // An id counts only once its event is complete.
	for {
		room := r.lines.limit - len(event.Data) + len("data: ")
		line, err := r.lines.read(room)
		if err != nil {
			return Event{}, err
		}
		if !r.started {
			line = bytes.TrimPrefix(line, byteOrderMark)
			r.started = true
		}

		// An empty line ends the event.
		if len(line) == 0 {
			r.LastID = id
			if len(event.Data) > 0 {
				return event, nil
			}
			event = Event{Type: defaultEventType}
			continue
		}

		field, value, _ := bytes.Cut(line, []byte(":"))
		value = bytes.TrimPrefix(value, []byte(" "))
		switch string(field) {
		case "data":
			event.Data = appendData(event.Data, value)
		case "event":
			event.Type = eventType(value)
		case "id":
			if bytes.IndexByte(value, 0) < 0 {
				id = string(value)
			}
		case "retry":
			if millis, err := strconv.ParseUint(string(value), 10, 31); err == nil {
				r.Retry = time.Duration(millis) * time.Millisecond
			}
		}
	}
}

// eventType spares the usual type an allocation.
func eventType(value []byte) string {
	if len(value) == 0 || string(value) == defaultEventType {
		return defaultEventType
	}
	return string(value)
}

// appendData joins data lines with newlines, in memory of its own. Nil data means that no such line came yet.
func appendData(data, line []byte) []byte {
	if data == nil {
		return append([]byte{}, line...)
	}
	data = append(data, '\n')
	return append(data, line...)
}

// KeepAlive is a comment, which keeps proxies from cutting a quiet stream.
const KeepAlive = ": keep-alive\n\n"

// AppendEvent appends m as one event.
func (m Message) AppendEvent(buf []byte) []byte {
	buf = append(buf, "event: message\ndata: "...)
	buf = m.AppendLine(buf)
	return append(buf, '\n')
}
