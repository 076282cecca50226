package prompt

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func onlyYes(answer string) error {
	if answer != "yes" {
		return errors.New("not " + answer)
	}
	return nil
}

func ask(ctx context.Context, in io.Reader) (screen string, err error) {
	var out strings.Builder
	asker := New(in, &out, func(err error) { fmt.Fprintln(&out, err) })
	err = asker.Ask(ctx, "Sure", onlyYes)
	return out.String(), err
}

func TestQuestionIsRepeatedUntilItsAnswerIsTaken(t *testing.T) {
	screen, err := ask(t.Context(), strings.NewReader("no\n yes \r\n"))
	if want := "Sure: not no\nSure: "; screen != want || err != nil {
		t.Errorf("got %q and the error %v, want %q", screen, err, want)
	}
}

func TestEndOfInputIsNoAnswer(t *testing.T) {
	if _, err := ask(t.Context(), strings.NewReader("no\nyes")); !errors.Is(err, ErrStopped) {
		t.Errorf("got the error %v, want ErrStopped", err)
	}
}

func TestInterruptEndsTheWaitForAnAnswer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		in, keyboard := io.Pipe()
		defer keyboard.Close()
		ctx, interrupt := context.WithCancel(t.Context())
		time.AfterFunc(time.Minute, interrupt)
		if _, err := ask(ctx, in); !errors.Is(err, ErrStopped) {
			t.Errorf("got the error %v, want ErrStopped", err)
		}
	})
}
