package cli

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"sync/atomic"
	"time"

	"golang.org/x/term"
)

// upload is a request's body that knows how much of it has been sent.
type upload struct {
	Reader *bytes.Reader
	sent   atomic.Int64
}

func (u *upload) Read(p []byte) (int, error) {
	n, err := u.Reader.Read(p)
	u.sent.Add(int64(n))
	return n, err
}

// report shows progress until stop: in place on a terminal, and else a line at a time. A quick import shows none.
func (u *upload) report(stderr io.Writer) (stop func()) {
	const soon = 200 * time.Millisecond
	every := time.Second
	lineEnd := "\n"
	erase := ""
	if term.IsTerminal(int(os.Stderr.Fd())) {
		every = soon
		lineEnd = ""
		erase = "\r\x1b[K"
	}

	began := time.Now()
	done := make(chan struct{})
	go func() {
		for wait := soon; ; wait = every {
			select {
			case <-done:
				return
			case <-time.After(wait):
				fmt.Fprint(stderr, erase, u.state(time.Since(began)), lineEnd)
			}
		}
	}()
	return func() {
		done <- struct{}{} // Unlike closing, this waits until the last report is written.
		fmt.Fprint(stderr, erase)
	}
}

func (u *upload) state(elapsed time.Duration) string {
	if sent := u.sent.Load(); sent < u.Reader.Size() {
		return fmt.Sprintf("Sending... %d%%", 100*sent/u.Reader.Size())
	}
	return fmt.Sprintf("Importing... %.1f s", elapsed.Seconds())
}
