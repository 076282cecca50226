package wire

import (
	"bytes"
	"encoding/json"
	"io"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
)

func decoded(t *testing.T, data []byte) (envelope map[string]any) {
	decoder := json.NewDecoder(bytes.NewReader(bytes.TrimPrefix(data, byteOrderMark)))
	decoder.UseNumber()
	if err := decoder.Decode(&envelope); err != nil {
		t.Fatalf("%q: %v", data, err)
	}
	return envelope
}

var large = String(strings.Repeat("a", largeValue))

func enlarged(members Object) Object { return members.With("large", large) }

// What is accepted means the same to encoding/json before and after the relay, also as a line.
func FuzzMessageIsRelayedAsEncodingJSONReadsIt(f *testing.F) {
	for _, seed := range []string{
		`{"jsonrpc":"2.0","id":9007199254740993,"method":"tools/call","params":{"name":"a","arguments":{"n":1e400}}}`,
		`{"jsonrpc":"2.0","method":"a","params":{"name":"a","n\u0061me":"b"}}`, "{\"jsonrpc\":\"2.0\",\"id\":\"x\",\"result\":{\"a\":[\r\n]}}",
		`{"jsonrpc":"2.0","id":null,"error":{"code":-1,"message":"m","more":1}}`, `{"jsonrpc":"2.0","method":"a","METHOD":"b"}`, `[{}]`,
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		message, fault := Parse(data, 100)
		if fault != nil {
			return
		}
		line := message.AppendLine(nil)
		if bytes.ContainsAny(line[:len(line)-1], "\r\n") {
			t.Fatalf("%q became more than one line", data)
		}
		message.Params, message.Result = enlarged(message.Params), enlarged(message.Result)
		if pieces, _ := io.ReadAll(message.Pieces().Reader()); !bytes.Equal(pieces, message.Encode()) {
			t.Fatalf("%q is another message in pieces", data)
		}
		kept := []string{"id", "method", "params"}
		if message.IsResponse() {
			kept = []string{"result", "error"}
		}
		before, after := decoded(t, data), decoded(t, line)
		for _, key := range kept {
			if !reflect.DeepEqual(before[key], after[key]) {
				t.Fatalf("the %s of %q changed in %q", key, data, line)
			}
		}
	})
}

// eventsByTheStandard reads a whole stream at once, in the words of the HTML standard.
func eventsByTheStandard(stream string) (events []string) {
	lines := regexp.MustCompile("\r\n|\r|\n").Split(strings.TrimPrefix(stream, "\ufeff"), -1)
	kind, data := "", ""
	for _, line := range lines[:len(lines)-1] {
		field, value, _ := strings.Cut(line, ":")
		value = strings.TrimPrefix(value, " ")
		switch {
		case line == "":
			data = strings.TrimSuffix(data, "\n")
			if kind == "" {
				kind = "message"
			}
			if data != "" {
				events = append(events, kind+"|"+data)
			}
			kind, data = "", ""
		case field == "event":
			kind = value
		case field == "data":
			data += value + "\n"
		}
	}
	return events
}

func FuzzEventReaderAgreesWithTheStandard(f *testing.F) {
	for _, seed := range []string{"data: a\n\n", "\ufeffevent:x\rdata\r\ndata:  b\r\r: c\ndata: cut", "id: 1\nretry: 5\n\nevent: y\n\ndata:z\r\n\r\n"} {
		f.Add(seed, false)
		f.Add(seed, true)
	}
	f.Fuzz(func(t *testing.T, stream string, byteByByte bool) {
		reader := NewEventReader(strings.NewReader(stream), len(stream)+1)
		if byteByByte {
			reader = NewEventReader(iotest.OneByteReader(strings.NewReader(stream)), len(stream)+1)
		}
		var got []string
		for event, err := reader.Next(); err == nil; event, err = reader.Next() {
			got = append(got, event.Type+"|"+string(event.Data))
		}
		if want := eventsByTheStandard(stream); !slices.Equal(got, want) {
			t.Fatalf("%q: got %q, want %q", stream, got, want)
		}
	})
}
