package bridge

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// line is a message or a batch on its way to the server.
type line struct {
	// Message is zero for a batch.
	wire.Message
	body    []byte
	isBatch bool
	// awaited holds the ids that need a response.
	awaited []wire.Raw
	// malformed is set for a line that the bridge refuses itself.
	malformed *wire.Error
}

func parseLine(body []byte) line {
	if wire.IsBatch(body) {
		return parseBatch(body)
	}
	message, malformed := wire.Parse(body, maxDepth)
	l := line{Message: message, body: body, malformed: malformed}
	if message.IsRequest() {
		l.awaited = []wire.Raw{message.ID}
	}
	return l
}

// parseBatch leaves a bad element for the server to refuse, so that the others still run.
func parseBatch(body []byte) line {
	elements, malformed := wire.SplitBatch(body, maxDepth)
	l := line{body: body, isBatch: true, malformed: malformed}
	for _, element := range elements {
		message, bad := wire.Parse(element, maxDepth)
		willBeRefusedByID := bad != nil && message.ID != nil
		if message.IsRequest() || willBeRefusedByID {
			l.awaited = append(l.awaited, message.ID)
		}
	}
	return l
}

// revision returns the MCP revision that a modern request names. It is empty for any other line.
func (l line) revision() string { return l.Params.Meta().Get(wire.MetaProtocolVersion).Text() }

// readLines sends on each line of the input, until the input or ctx ends.
func readLines(ctx context.Context, reader *wire.LineReader, lines chan<- line) error {
	for {
		next, err := readLine(reader)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		select {
		case lines <- next:
		case <-ctx.Done():
			return nil
		}
	}
}

// readLine returns the next line that is not blank.
func readLine(reader *wire.LineReader) (line, error) {
	tooLong := false
	for {
		body, err := reader.Next()
		switch {
		case errors.Is(err, wire.ErrTooLarge):
			tooLong = true // The next read goes on in the same line.
		case tooLong:
			failure := wire.Errorf(wire.CodeParse, "Parse error: the line is longer than %d MiB", maxMessage>>20)
			return line{malformed: failure}, nil
		case err != nil:
			return line{}, err
		case len(bytes.TrimSpace(body)) > 0:
			return parseLine(body), nil
		}
	}
}

// say writes a valid message or batch to the client. On stdio it must be one line, and nothing else ("stdio").
func (b *bridge) say(data []byte) {
	start := bytes.IndexAny(data, "{[") // A server may put a byte order mark first.
	message := bytes.TrimSpace(data[start:])
	out := slices.Concat(message, []byte("\n"))
	for i, c := range message {
		// In valid JSON a line break can only be white space between tokens.
		if c == '\n' || c == '\r' {
			out[i] = ' '
		}
	}

	b.writing.Lock()
	defer b.writing.Unlock()
	_, _ = b.Out.Write(out) // A client that closed its end also ends the input.
}

// fail logs a failure, and gives it as the response to those of a line's requests that have the given ids.
func (b *bridge) fail(l line, ids []wire.Raw, failure *wire.Error) {
	b.Log.Warn(failure.Message)
	if len(ids) == 0 {
		return
	}
	var responses []wire.Raw
	for _, id := range ids {
		responses = append(responses, wire.Message{ID: id, Error: failure}.Encode())
	}
	if l.isBatch {
		b.say(wire.Array(responses))
	} else {
		b.say(responses[0])
	}
}
