package wire

import (
	"bytes"
	"errors"
	"io"
	"sync"
)

// ErrTooLarge reports a line, an event or a body that is longer than its limit.
var ErrTooLarge = errors.New("message too large")

const (
	// smallRoom is what a reader holds while it waits for a line.
	smallRoom = 4 << 10
	// keptRoom is the most that a buffer may have, and be used again.
	keptRoom = 4 << 20
)

// A line's length is not known before its end. So it gathers in a buffer that is used again, and is copied once.
var (
	smallBuffers = sync.Pool{New: func() any { return new(make([]byte, smallRoom)) }}
	largeBuffers = sync.Pool{New: func() any { return new([]byte) }}
)

// LineReader reads lines of bounded length.
type LineReader struct {
	in    io.Reader
	limit int
	// buffer is nil before the first read. unread is the part of it that no line has had yet.
	buffer *[]byte
	unread []byte
	// err is what the input gave after those bytes.
	err error
	// splitCR makes a lone CR end a line too, as in an event stream.
	splitCR bool
	// afterCR is set when the last line ended in CR. Its LF, if any, is skipped when it arrives, not waited for.
	afterCR bool
}

// NewLineReader reads the lines of MCP's stdio transport, which end in LF.
func NewLineReader(in io.Reader, limit int) *LineReader { return &LineReader{in: in, limit: limit} }

// Next returns a line without its ending, in memory of its own. A last line needs no ending.
// After ErrTooLarge it goes on with what is left of that line.
func (r *LineReader) Next() ([]byte, error) {
	line, err := r.read(r.limit)
	if errors.Is(err, io.EOF) && len(line) > 0 {
		err = nil
	}
	return bytes.Clone(bytes.TrimSuffix(line, []byte("\r"))), err
}

// read returns a line of at most limit bytes, which is good until the next read. With an error from the input, it
// returns what it had of the line.
func (r *LineReader) read(limit int) ([]byte, error) {
	end := 0
	for {
		if r.afterCR && len(r.unread) > 0 {
			r.unread = bytes.TrimPrefix(r.unread, []byte("\n"))
			r.afterCR = false
		}
		end += r.lineEnd(r.unread[end:])
		line := r.unread[:end]
		switch {
		case end > limit:
			r.unread = r.unread[end:]
			return nil, ErrTooLarge
		case end < len(r.unread):
			r.afterCR = r.unread[end] == '\r'
			r.unread = r.unread[end+1:]
			return line, nil
		case r.err != nil:
			r.unread = nil
			return line, r.err
		}
		r.fill()
	}
}

// fill waits for more input.
func (r *LineReader) fill() {
	held := len(r.unread)
	if held == 0 || held == cap(r.unread) {
		r.moveToFreshBuffer()
	}
	var n int
	n, r.err = r.in.Read(r.unread[held:cap(r.unread)])
	r.unread = r.unread[:held+n]
}

// moveToFreshBuffer puts what is unread at the start of a buffer that has room for as much again.
func (r *LineReader) moveToFreshBuffer() {
	room := 2 * len(r.unread)
	pool := &smallBuffers
	if room > smallRoom {
		pool = &largeBuffers
	}
	fresh := pool.Get().(*[]byte)
	if len(*fresh) < room {
		*fresh = make([]byte, 2*room)
	}
	held := copy(*fresh, r.unread)
	r.release()
	r.buffer = fresh
	r.unread = (*fresh)[:held]
}

// release gives up the buffer, with what is unread in it.
func (r *LineReader) release() {
	switch {
	case r.buffer == nil:
	case len(*r.buffer) == smallRoom:
		smallBuffers.Put(r.buffer)
	case len(*r.buffer) <= keptRoom:
		largeBuffers.Put(r.buffer)
	}
	r.buffer = nil
	r.unread = nil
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
