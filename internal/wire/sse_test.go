package wire

import (
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"
)

func readEvents(in io.Reader, limit int) (events []string, reader *EventReader, err error) {
	reader = NewEventReader(in, limit)
	for {
		event, err := reader.Next()
		if err != nil {
			return events, reader, err
		}
		events = append(events, event.Type+"="+string(event.Data))
	}
}

func TestEventStreamsInEveryAllowedSpelling(t *testing.T) {
	for in, want := range map[string][]string{
		"data: a\n\n":                             {"message=a"},
		"data:a\r\n\r\ndata:  b\r\r":              {"message=a", "message= b"},
		"\xef\xbb\xbfdata: a\n\n":                 {"message=a"},
		": hello\n\n\n:\ndata: a\n: mid\n\n":      {"message=a"},
		"data: {\ndata\ndata: }\n\n":              {"message={\n\n}"},
		"data\ndata: a\n\n":                       {"message=\na"},
		"event: endpoint\ndata: /x\n\ndata:b\n\n": {"endpoint=/x", "message=b"},
		"event: ping\n\ndata: a\n\n":              {"message=a"},
		"id: 1\ndata:\n\nother: x\ndata: a\n\n":   {"message=a"},
		"data: a\n\ndata: cut off\n":              {"message=a"},
	} {
		for _, reader := range []io.Reader{strings.NewReader(in), iotest.OneByteReader(strings.NewReader(in))} {
			if got, _, err := readEvents(reader, 100); !slices.Equal(got, want) || !errors.Is(err, io.EOF) {
				t.Errorf("%q: got %q and %v, want %q", in, got, err, want)
			}
		}
	}
}

func TestEventEndingInCRIsNotHeldBack(t *testing.T) {
	stalled := io.MultiReader(strings.NewReader("data: a\r\r"), iotest.ErrReader(errors.New("read past the event")))
	if event, err := NewEventReader(stalled, 100).Next(); err != nil || string(event.Data) != "a" {
		t.Errorf(`got %q, %v; want "a"`, event.Data, err)
	}
}

func TestOnlyCompleteEventsMoveTheResumePoint(t *testing.T) {
	_, reader, _ := readEvents(strings.NewReader("id: 1\nretry: 250\ndata:\n\nretry: soon\nid: 2\ndata: cut"), 100)
	if reader.LastID != "1" || reader.Retry != 250*time.Millisecond {
		t.Errorf("got id %q and retry %v, want 1 and 250ms", reader.LastID, reader.Retry)
	}
}

func TestEndlessEventStopsAtTheLimit(t *testing.T) {
	for _, in := range []string{"data: " + strings.Repeat("x", 101) + "\n\n", strings.Repeat("data: x\n", 100), strings.Repeat("data\n", 200)} {
		if _, _, err := readEvents(strings.NewReader(in), 100); !errors.Is(err, ErrTooLarge) {
			t.Errorf("%.20q: got %v, want ErrTooLarge", in, err)
		}
	}
}

func FuzzEventsDoNotDependOnHowBytesArrive(f *testing.F) {
	f.Add("data: a\r\n\r\nevent: x\rdata\ndata: b\n\r")
	f.Fuzz(func(t *testing.T, in string) {
		whole, _, wholeErr := readEvents(strings.NewReader(in), 64)
		dripped, _, drippedErr := readEvents(iotest.OneByteReader(strings.NewReader(in)), 64)
		if !slices.Equal(whole, dripped) || !errors.Is(wholeErr, drippedErr) {
			t.Fatalf("whole: %q, %v; a byte at a time: %q, %v", whole, wholeErr, dripped, drippedErr)
		}
	})
}

func TestLinesEndInLFOrCRLFOrNothing(t *testing.T) {
	long := strings.Repeat("x", 10000)
	reader := NewLineReader(strings.NewReader("a\r\nb\rc\n\n"+long+"\nlast"), len(long))
	for _, want := range []string{"a", "b\rc", "", long, "last"} {
		if line, err := reader.Next(); err != nil || string(line) != want {
			t.Fatalf("got %.20q, %v; want %.20q", line, err, want)
		}
	}
	if _, err := reader.Next(); !errors.Is(err, io.EOF) {
		t.Errorf("at the end: got %v, want EOF", err)
	}
	if _, err := NewLineReader(strings.NewReader(long), 9999).Next(); !errors.Is(err, ErrTooLarge) {
		t.Errorf("past the limit: got %v, want ErrTooLarge", err)
	}
}
