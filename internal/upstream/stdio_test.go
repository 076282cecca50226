//go:build unix

package upstream

import (
	"bufio"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// childRole makes the test binary act as a stdio server. Its value says how that behaves.
const childRole = "UPSTREAM_TEST_CHILD"

const (
	plain  = "plain"
	touchy = "touchy" // It exits on a method that it does not know.
	broken = "broken" // It exits at once.
)

func TestMain(m *testing.M) {
	if role := os.Getenv(childRole); role != "" {
		serveStdio(role)
		return
	}
	os.Exit(m.Run())
}

// serveStdio notes each start and each call in the file that JOURNAL names. The tool "die" exits, "pid" answers with the
// process's id, and any other with the variable of its name.
func serveStdio(role string) {
	note := func(entry string) {
		file, _ := os.OpenFile(os.Getenv("JOURNAL"), os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o600)
		fmt.Fprint(file, entry, ";")
		_ = file.Close()
	}
	note("start")
	if role == broken {
		return
	}
	fmt.Println("Welcome! This line is not MCP.")
	fmt.Fprintln(os.Stderr, "my key is", os.Getenv("API_KEY"))

	for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
		message, _ := wire.Parse(lines.Bytes(), 100)
		x := exchange{message: message}
		tool := message.Params.Get("name").Text()
		switch {
		case !message.IsRequest():
		case message.Method == wire.MethodInitialize:
			fmt.Println(x.response(`{"protocolVersion":"2025-11-25","capabilities":{}}`))
		case message.Method != wire.MethodCallTool && role == touchy:
			return
		case tool == "die":
			note(tool)
			return
		case tool == "pid":
			fmt.Println(x.response(fmt.Sprintf(`{"said":"%d"}`, os.Getpid())))
		default:
			fmt.Println(x.response(fmt.Sprintf(`{"said":%q}`, os.Getenv(tool))))
		}
	}
}

// startChildren returns a Server whose command is this binary, and a function that reads its children's journal.
func startChildren(t *testing.T, role string, tweaks ...tweak) (_ *subject, journal func() string) {
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	path := t.TempDir() + "/journal"
	asChild := func(spec *config.Server, _ *Options) {
		spec.Command = self
		spec.CallTimeout = 30 * time.Second
		spec.ListTimeout = 30 * time.Second
		spec.Env = map[string]string{
			childRole: role,
			"JOURNAL": path,
			"API_KEY": "s3cret-value",
			"GORACE":  "atexit_sleep_ms=0", // The race detector would linger for a second.
		}
	}
	read := func() string {
		text, _ := os.ReadFile(path) // Before the first start there is none.
		return string(text)
	}
	return newSubject(t, append([]tweak{asChild}, tweaks...)...), read
}

func wantGone(t *testing.T, what, pid string) {
	t.Helper()
	number, err := strconv.Atoi(pid)
	if err != nil {
		t.Fatal(err)
	}
	if err := syscall.Kill(number, 0); !errors.Is(err, syscall.ESRCH) {
		t.Errorf("%s (pid %s) is still there, want it gone", what, pid)
	}
}

func TestEachCallerHasAChildAndCloseEndsThemAll(t *testing.T) {
	up, journal := startChildren(t, plain)
	anas := up.call(ana, "pid")
	bos := up.call(bo, "pid")
	equal(t, "ana's child at her second call", up.call(ana, "pid"), anas)
	equal(t, "the journal", journal(), "start;start;")
	up.Close(t.Context())
	wantGone(t, "ana's child", anas)
	wantGone(t, "bo's child", bos)
}

func TestChildThatDiesInACallIsStartedAgainOnlyForTheNext(t *testing.T) {
	up, journal := startChildren(t, plain)
	failsWith(t, up.errorOf(ana, "die"), "exited; the call may or may not have run")
	equal(t, "the journal after the death", journal(), "start;die;")
	up.call(ana, "pid")
	equal(t, "the journal after the next call", journal(), "start;die;start;")
}

func TestChildThatMakesRoomIsGoneBeforeTheNextStarts(t *testing.T) {
	up, _ := startChildren(t, plain, func(_ *config.Server, options *Options) { options.Limits.ChildrenPerServer = 1 })
	anas := up.call(ana, "pid")
	up.call(bo, "pid")
	wantGone(t, "ana's child", anas)
}

func TestChildThatExitsOnTheProbeIsStartedAgainWithoutIt(t *testing.T) {
	up, journal := startChildren(t, touchy)
	equal(t, "the revision", up.agreedRevision(), wire.LatestLegacy)
	equal(t, "the journal", journal(), "start;start;")
}

func TestCommandThatFailsAtOnceIsNotStartedByEveryCall(t *testing.T) {
	var elapsed atomic.Int64
	stoppedClock := func(_ *config.Server, options *Options) {
		options.Now = func() time.Time { return time.Unix(0, elapsed.Load()) }
	}
	up, journal := startChildren(t, broken, pinnedTo(wire.LatestLegacy), stoppedClock)
	for _, client := range []Client{ana, bo, cy} {
		failsWith(t, up.errorOf(client, "pid"), "exited")
	}
	during := strings.Count(journal(), "start")
	equal(t, "starts during the pause", during, 1)

	elapsed.Add(int64(restartPause))
	failsWith(t, up.errorOf(ana, "pid"), "exited")
	equal(t, "starts after it", strings.Count(journal(), "start"), 2)
}

func TestMissingCommandIsNamedAsSuch(t *testing.T) {
	up := newSubject(t, func(spec *config.Server, _ *Options) { spec.Command = t.TempDir() + "/missing" })
	equal(t, "the error", fmt.Sprint(up.errorOf(ana, "pid")), `The server "up" cannot be started: its command was not found`)
}

func TestChildSeesOnlyTheVariablesMeantForIt(t *testing.T) {
	t.Setenv("TOLLGATE_MASTER_KEY", "master")
	t.Setenv("PASSED", "on")
	t.Setenv("TZ", "UTC")
	up, _ := startChildren(t, plain, func(spec *config.Server, _ *Options) { spec.PassEnv = []string{"PASSED"} })
	for name, want := range map[string]string{
		"TOLLGATE_MASTER_KEY": "",
		"PASSED":              "on",
		"TZ":                  "UTC",
		"API_KEY":             "s3cret-value",
	} {
		equal(t, name, up.call(ana, name), want)
	}
}

// logLines hands on the lines of a log, as far as it has room.
type logLines chan string

func (l logLines) Write(line []byte) (int, error) {
	select {
	case l <- string(line):
	default:
	}
	return len(line), nil
}

func TestWhatAChildPrintsIsLoggedWithoutItsSecrets(t *testing.T) {
	lines := make(logLines, 1)
	up, _ := startChildren(t, plain, func(_ *config.Server, options *Options) {
		options.Log = slog.New(slog.NewTextHandler(lines, nil))
	})
	up.call(ana, "pid")
	const want = `server=up line="my key is [hidden]"`
	select {
	case line := <-lines:
		if !strings.Contains(line, want) {
			t.Errorf("got the log line %q, want one with %q", line, want)
		}
	case <-time.After(10 * time.Second):
		t.Errorf("nothing was logged, want %q", want)
	}
}
