package wire

import (
	"errors"
	"io"
	"slices"
)

// trustedLength is the most that is set aside on the word of a Content-Length alone.
const trustedLength = 2 << 20

// ReadBody reads an HTTP body of at most limit bytes. length is its Content-Length, or -1.
func ReadBody(body io.Reader, length, limit int64) ([]byte, error) {
	if length > limit {
		return nil, ErrTooLarge
	}
	if length < 0 {
		length = 1024
	}
	// The spare byte lets a body of the announced length reach its EOF without growing.
	buf := make([]byte, 0, min(length, trustedLength)+1)
	for {
		n, err := body.Read(buf[len(buf):cap(buf)])
		switch buf = buf[:len(buf)+n]; {
		case int64(len(buf)) > limit:
			return nil, ErrTooLarge
		case errors.Is(err, io.EOF):
			return buf, nil
		case err != nil:
			return nil, err
		case len(buf) == cap(buf):
			buf = slices.Grow(buf, int(min(int64(len(buf)), limit+1-int64(len(buf)))))
		}
	}
}
