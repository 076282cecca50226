package wire

import (
	"bufio"
	"bytes"
	"io"
	"strconv"
	"time"
)

// Event is one server-sent event.
type Event struct {
	// Type is "message" unless the event names another.
	Type string
	Data []byte
}

// EventReader reads an event stream as the HTML standard defines it (section 9.2.6).
type EventReader struct {
	lines   LineReader
	started bool
	// LastID is the id of the last complete event that had one.
	LastID string
	// Retry is the reconnection time that the server asked for, or zero.
	Retry time.Duration
}

// NewEventReader reads events whose data is at most limit bytes.
func NewEventReader(in io.Reader, limit int) *EventReader {
	return &EventReader{lines: LineReader{in: bufio.NewReader(in), limit: limit, splitCR: true}}
}

// Next returns the next event that has data. An event cut off by the end of the stream is dropped.
func (r *EventReader) Next() (Event, error) {
	event, id := Event{Type: "message"}, r.LastID
	for {
		line, err := r.lines.read(r.lines.limit - len(event.Data) + len("data: "))
		if err != nil {
			return Event{}, err
		}
		if !r.started {
			line, r.started = bytes.TrimPrefix(line, byteOrderMark), true
		}
		if len(line) == 0 {
			if r.LastID = id; len(event.Data) > 0 {
				return event, nil
			}
			event = Event{Type: "message"}
			continue
		}
		field, value, _ := bytes.Cut(line, []byte(":"))
		value = bytes.TrimPrefix(value, []byte(" "))
		switch string(field) {
		case "data":
			event.Data = appendData(event.Data, value)
		case "event":
			if event.Type = string(value); len(value) == 0 {
				event.Type = "message"
			}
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

// appendData joins data lines with newlines. Nil data means that no such line came yet.
func appendData(data, line []byte) []byte {
	switch {
	case data != nil:
		return append(append(data, '\n'), line...)
	case line == nil:
		return []byte{}
	}
	return line
}

// KeepAlive is a comment, which keeps proxies from cutting a quiet stream.
const KeepAlive = ": keep-alive\n\n"

// AppendEvent appends m as one event.
func (m Message) AppendEvent(buf []byte) []byte {
	return append(m.AppendLine(append(buf, "event: message\ndata: "...)), '\n')
}
