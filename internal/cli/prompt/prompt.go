// Package prompt asks questions in a terminal, a line at a time.
//
// It uses no library of forms. Those built on Bubble Tea 1 query the terminal as soon as they are linked in, which
// would hold up every other command.
package prompt

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
)

// ErrStopped means that the person pressed Ctrl-C or Ctrl-D.
var ErrStopped = errors.New("stopped without an answer")

// Asker puts questions to one person. After ErrStopped it must not be used again.
type Asker struct {
	in     *bufio.Reader
	out    io.Writer
	refuse func(error)
}

// New returns an Asker that shows its questions on out, and has refuse say why an answer will not do.
func New(in io.Reader, out io.Writer, refuse func(error)) *Asker {
	return &Asker{in: bufio.NewReader(in), out: out, refuse: refuse}
}

// Ask repeats a question until take accepts the answer, which has no spaces around it.
func (a *Asker) Ask(ctx context.Context, question string, take func(answer string) error) error {
	for {
		fmt.Fprint(a.out, question, ": ")
		answer, err := a.readLine(ctx)
		if err != nil {
			fmt.Fprintln(a.out)
			return err
		}
		err = take(strings.TrimSpace(answer))
		if err == nil {
			return nil
		}
		if ctx.Err() != nil {
			return ErrStopped
		}
		a.refuse(err)
	}
}

// readLine reads aside, since a signal does not end a read from the terminal.
func (a *Asker) readLine(ctx context.Context) (string, error) {
	lines := make(chan string, 1)
	go func() {
		defer close(lines)
		if line, err := a.in.ReadString('\n'); err == nil {
			lines <- line
		}
	}()
	select {
	case <-ctx.Done():
		return "", ErrStopped
	case line, ok := <-lines:
		if !ok {
			return "", ErrStopped
		}
		return line, nil
	}
}
