package need

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
)

// recorder notes how a test was ended, without ending the real one.
type recorder struct {
	testing.TB
	outcome string
}

func (r *recorder) Fatalf(string, ...any) { r.end("failed") }
func (r *recorder) Skipf(string, ...any)  { r.end("skipped") }

func (r *recorder) end(outcome string) {
	r.outcome = outcome
	runtime.Goexit()
}

// outcomeOf says how a step ends a test, with or without -short.
func outcomeOf(t *testing.T, isShort bool, step func(testing.TB)) string {
	short = func() bool { return isShort }
	defer func() { short = testing.Short }()

	r := &recorder{TB: t, outcome: "went on"}
	var wg sync.WaitGroup
	wg.Go(func() { step(r) })
	wg.Wait()
	return r.outcome
}

func missNode(t testing.TB) { Missing(t, "Node", "apt-get install nodejs") }

func outcomeOfMissing(t *testing.T) string { return outcomeOf(t, false, missNode) }

func TestSlowTestRunsOnlyWithoutShort(t *testing.T) {
	t.Setenv("CI", "true")
	for isShort, want := range map[bool]string{true: "skipped", false: "went on"} {
		if got := outcomeOf(t, isShort, func(t testing.TB) { FullRun(t, "Postgres") }); got != want {
			t.Errorf("with -short=%t the test %s, want %s", isShort, got, want)
		}
	}
}

func TestShortRunMissesNoProgram(t *testing.T) {
	path := filepath.Join(t.TempDir(), "skips")
	t.Setenv(skipLogVar, path)
	for _, ci := range []string{"", "true"} {
		t.Setenv("CI", ci)
		if got := outcomeOf(t, true, missNode); got != "skipped" {
			t.Errorf("with CI=%s the test %s, want skipped", ci, got)
		}
	}
	if log, err := os.ReadFile(path); err == nil {
		t.Errorf("the log holds %q, want no log", log)
	}
}

func TestSkipIsNeverSilent(t *testing.T) {
	for _, tc := range []struct{ name, ci, skipLog, want string }{
		{name: "plain go test", want: "skipped"},
		{name: "in CI", ci: "true", want: "failed"},
		{name: "unwritable log", skipLog: t.TempDir(), want: "failed"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			t.Setenv("CI", tc.ci)
			t.Setenv(skipLogVar, tc.skipLog)
			if got := outcomeOfMissing(t); got != tc.want {
				t.Errorf("the test %s, want %s", got, tc.want)
			}
		})
	}
}

func TestEachSkipIsRecordedWithItsRemedy(t *testing.T) {
	path := filepath.Join(t.TempDir(), "skips")
	t.Setenv("CI", "")
	t.Setenv(skipLogVar, path)
	outcomeOfMissing(t)
	outcomeOfMissing(t)

	got, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	if want := strings.Repeat("Node is missing. To install it: apt-get install nodejs\n", 2); string(got) != want {
		t.Errorf("log = %q, want %q", got, want)
	}
}
