package wire

import (
	"errors"
	"strings"
	"testing"
)

func TestBodyIsReadUpToTheLimitWhateverLengthItStates(t *testing.T) {
	const limit, unstated = 5000, -1
	for _, tt := range []struct {
		name   string
		size   int
		stated int64
		want   error
	}{
		{"at the limit", limit, limit, nil},
		{"at the limit, unstated", limit, unstated, nil},
		{"past it, unstated", limit + 1, unstated, ErrTooLarge},
		{"past it, stated as less", limit + 1, 10, ErrTooLarge},
		{"stated as past it", 1, limit + 1, ErrTooLarge},
	} {
		text := strings.Repeat("x", tt.size)
		got, err := ReadBody(strings.NewReader(text), tt.stated, limit)
		if !errors.Is(err, tt.want) {
			t.Errorf("%s: got the error %v, want %v", tt.name, err, tt.want)
		}
		if err == nil && string(got) != text {
			t.Errorf("%s: got %d bytes, want all %d", tt.name, len(got), tt.size)
		}
	}
}
