package e2e

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tidwall/gjson"
)

// Each check here ends the test, and says what came and what was wanted. So give it the value itself, never the
// outcome of a comparison: "got false, want true" helps nobody.

// must is for a step of the set-up that only a broken test can make fail.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func equal[T comparable](t testing.TB, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("got %v, want %v", visibly(got), visibly(want))
	}
}

func differs[T comparable](t testing.TB, got, unwanted T) {
	t.Helper()
	if got == unwanted {
		t.Fatalf("got %v, want anything else", visibly(got))
	}
}

// visibly puts a string in quotes, so that an empty one shows, and so do spaces at its ends.
func visibly(value any) any {
	if text, ok := value.(string); ok {
		return `"` + text + `"`
	}
	return value
}

func atLeast[T cmp.Ordered](t testing.TB, got, least T) {
	t.Helper()
	if got < least {
		t.Fatalf("got %v, want at least %v", got, least)
	}
}

func atMost[T cmp.Ordered](t testing.TB, got, most T) {
	t.Helper()
	if got > most {
		t.Fatalf("got %v, want at most %v", got, most)
	}
}

// contains checks that the text holds each fragment.
func contains(t testing.TB, text string, fragments ...string) {
	t.Helper()
	for _, fragment := range fragments {
		if !strings.Contains(text, fragment) {
			t.Fatalf("want %.500q in:\n%.4000s", fragment, text)
		}
	}
}

// lacks checks that the text holds none of the fragments. It shows the place, since the text may be a whole log.
func lacks(t testing.TB, text string, fragments ...string) {
	t.Helper()
	const margin = 200
	for _, fragment := range fragments {
		if at := strings.Index(text, fragment); at >= 0 {
			place := text[max(0, at-margin):min(len(text), at+len(fragment)+margin)]
			t.Fatalf("want no %q, but it is at byte %d, in %q", fragment, at, place)
		}
	}
}

func startsWith(t testing.TB, text, prefix string) {
	t.Helper()
	if !strings.HasPrefix(text, prefix) {
		t.Fatalf("got %.2000q, want it to start with %q", text, prefix)
	}
}

// errorSays checks that there is an error, and that its message holds the fragment.
func errorSays(t testing.TB, err error, fragment string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), fragment) {
		t.Fatalf("got the error %v, want one that says %q", err, fragment)
	}
}

// has takes pairs of a gjson path and the JSON that must be there, or "" for nothing.
func has(t testing.TB, value gjson.Result, pairs ...string) {
	t.Helper()
	for pair := range slices.Chunk(pairs, 2) {
		path := pair[0]
		want := pair[1]
		if got := value.Get(path).Raw; got != want {
			t.Fatalf("%s is %.500s, want %.500s, in %.2000s", path, cmp.Or(got, "absent"), cmp.Or(want, "nothing"), value.Raw)
		}
	}
}

func matches(t *testing.T, text, pattern string) {
	t.Helper()
	if !regexp.MustCompile("(?s)" + pattern).MatchString(text) {
		t.Fatalf("%s is wanted in:\n%s", pattern, text)
	}
}
