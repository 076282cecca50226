package wire

import (
	"errors"
	"io"
	"slices"
)

const (
	// trustedLength is the most memory that is set aside on the word of a Content-Length alone.
	trustedLength = 2 << 20
	// guessedLength is set aside for a body that states no length.
	guessedLength = 1024
)

// ReadBody reads an HTTP body, and reports ErrTooLarge for one of more than limit bytes.
// length is its Content-Length, or -1.
func ReadBody(body io.Reader, length, limit int64) ([]byte, error) {
	if length > limit {
		return nil, ErrTooLarge
	}
	if length < 0 {
		length = guessedLength
	}
	// The spare byte lets a body of the announced length reach its EOF without growing.
	buf := make([]byte, 0, min(length, trustedLength)+1)
	for {
		n, err := body.Read(buf[len(buf):cap(buf)])
		buf = buf[:len(buf)+n]
		size := int64(len(buf))
		switch {
		case size > limit:
			return nil, ErrTooLarge
		case errors.Is(err, io.EOF):
			return buf, nil
		case err != nil:
			return nil, err
		case len(buf) == cap(buf):
			// The buffer doubles, but one byte past the limit is enough to know that the body is too large.
			buf = slices.Grow(buf, int(min(size, limit+1-size)))
		}
	}
}
