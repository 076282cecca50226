package wire

import (
	"bufio"
	"bytes"
	"errors"
	"io"
)

// ErrTooLarge reports a line, an event or a body that is longer than its limit.
var ErrTooLarge = errors.New("message too large")

// LineReader reads lines of bounded length.
type LineReader struct {
	in    *bufio.Reader
	limit int
	// splitCR makes a lone CR end a line too, as in an event stream.
	splitCR bool
	// afterCR is set when the last line ended in CR. Its LF, if any, is skipped when it arrives, not waited for.
	afterCR bool
}

// NewLineReader reads the lines of MCP's stdio transport, which end in LF.
func NewLineReader(in io.Reader, limit int) *LineReader {
	return &LineReader{in: bufio.NewReader(in), limit: limit}
}

// Next returns a line without its ending, in memory of its own. A last line needs no ending.
func (r *LineReader) Next() ([]byte, error) {
	line, err := r.read(r.limit)
	if errors.Is(err, io.EOF) && len(line) > 0 {
		err = nil
	}
	return bytes.TrimSuffix(line, []byte("\r")), err
}

// read returns a line of at most limit bytes. With an error from the input, it returns what it had of the line.
func (r *LineReader) read(limit int) ([]byte, error) {
	var line []byte
	for {
		// This waits for input, and the next Peek takes all that has come.
		if _, err := r.in.Peek(1); err != nil {
			return line, err
		}
		chunk, _ := r.in.Peek(r.in.Buffered()) // What is buffered can be peeked at and discarded.
		endsCRLF := r.afterCR && chunk[0] == '\n'
		r.afterCR = false
		if endsCRLF {
			_, _ = r.in.Discard(1)
			continue
		}

		end := r.lineEnd(chunk)
		if len(line)+end > limit {
			return nil, ErrTooLarge
		}
		line = appendDoubling(line, chunk[:end])
		if end < len(chunk) {
			r.afterCR = chunk[end] == '\r'
			_, _ = r.in.Discard(end + 1)
			return line, nil
		}
		_, _ = r.in.Discard(end)
	}
}

// appendDoubling is append, whose own growth by a quarter would copy a long line many times over.
func appendDoubling(buf, more []byte) []byte {
	if len(buf) > 0 && len(buf)+len(more) > cap(buf) {
		larger := make([]byte, 0, 2*len(buf)+len(more))
		buf = append(larger, buf...)
	}
	return append(buf, more...)
}

// lineEnd returns the index of the first line ending in chunk, or its length if it has none.
func (r *LineReader) lineEnd(chunk []byte) int {
	if i := bytes.IndexByte(chunk, '\n'); i >= 0 {
		chunk = chunk[:i]
	}
	if r.splitCR {
		if i := bytes.IndexByte(chunk, '\r'); i >= 0 {
			return i
		}
	}
	return len(chunk)
}
