package fault

import (
	"errors"
	"fmt"
	"net/http"
	"testing"
	"time"
)

func TestInternalErrorIsAnOutageWhoseTextOnlyTheLogGets(t *testing.T) {
	internal := errors.New("SELECT failed at 10.0.0.5")
	got := From(internal)
	if got.Status() != http.StatusServiceUnavailable || got.RetrySeconds() != 5 {
		t.Errorf("got status %d and a retry after %d s, want 503 and 5 s", got.Status(), got.RetrySeconds())
	}
	const message = "Tollgate cannot reach its database. Try again shortly"
	if got.Message != message {
		t.Errorf("the caller is told %q, want %q", got.Message, message)
	}
	if want := message + ": " + internal.Error(); got.Error() != want || !errors.Is(got, internal) {
		t.Errorf("the log is told %q, want %q with the cause wrapped", got.Error(), want)
	}
}

func TestKindIsFoundThroughWrapping(t *testing.T) {
	wrapped := fmt.Errorf("look up: %w", New(NotFound, "no %s", "token"))
	for _, tt := range []struct {
		name string
		err  error
		kind Kind
		want bool
	}{
		{"its own kind", wrapped, NotFound, true},
		{"another kind", wrapped, Unavailable, false},
		{"an internal error is an outage", errors.New("disk"), Unavailable, true},
		{"an internal error is no refusal", errors.New("disk"), Unauthenticated, false},
		{"no error is no outage", nil, Unavailable, false},
	} {
		if got := Is(tt.err, tt.kind); got != tt.want {
			t.Errorf("%s: Is(%v, %d) = %t, want %t", tt.name, tt.err, tt.kind, got, tt.want)
		}
	}
}

func TestCallerWhoObeysRetryAfterIsNeverEarly(t *testing.T) {
	for wait, want := range map[time.Duration]int64{
		0:                             0,
		time.Nanosecond:               1,
		time.Second:                   1,
		time.Second + time.Nanosecond: 2,
	} {
		if got := (&Error{RetryAfter: wait}).RetrySeconds(); got != want {
			t.Errorf("%v: got %d s, want %d", wait, got, want)
		}
	}
}

func TestOverloadNamesTheSettingToRaise(t *testing.T) {
	want := Error{
		Kind:       Unavailable,
		Message:    "Tollgate is at capacity (limits.streams). Try again shortly",
		Reason:     "limits.streams",
		RetryAfter: time.Second,
	}
	if got := *Overloaded("streams"); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
