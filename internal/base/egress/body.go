package egress

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"sync/atomic"
)

// body is the body of a response. Read to its end, it frees the connection for the next request. Closed sooner, it ends
// the connection. Close may be called while Read waits.
type body struct {
	conn    *conn
	ctx     context.Context
	content io.Reader
	// unwatch keeps the end of ctx from closing the connection. It reports false if it came too late.
	unwatch func() bool
	// reusable is set if the request went out whole, and the server did not ask to close.
	reusable bool
	finished atomic.Bool
	// err is the error that ended the reading. Only Read uses it.
	err error
}

func (b *body) Read(p []byte) (int, error) {
	if b.finished.Load() {
		return 0, cmp.Or(b.err, http.ErrBodyReadAfterClose)
	}
	n, err := b.content.Read(p)
	if err == nil {
		return n, nil
	}
	whole := errors.Is(err, io.EOF)
	if !whole {
		// If the context's end closed the socket, its cause says more than "closed".
		err = cmp.Or(context.Cause(b.ctx), err)
	}
	b.err = err
	b.finish(whole)
	return n, err
}

func (b *body) Close() error {
	b.finish(false)
	return nil
}

// finish frees or ends the connection, the first time that it is called. whole says that the body was read to its end.
func (b *body) finish(whole bool) {
	if b.finished.Swap(true) {
		return
	}
	stillOpen := b.unwatch()
	// Bytes beyond the body's end would be taken for the next response. Only a finished Read may look at the buffer.
	clean := whole && b.conn.holdsNothing()
	if stillOpen && clean && b.reusable {
		b.conn.transport.putIdle(b.conn)
	} else {
		b.conn.close()
	}
}
