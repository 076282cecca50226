//go:build linux

package e2e

import (
	"os"
	"strings"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
)

// alive is false for a zombie too, which a container's first process may be slow to reap.
func alive(pid string) bool {
	stat, err := os.ReadFile("/proc/" + pid + "/stat")
	return err == nil && !strings.Contains(string(stat), ") Z ")
}

func TestChildIsPerCallerAndRestartedWhenItDies(t *testing.T) {
	t.Parallel()
	w := start(t, serving(child("")))
	ana, bo := w.agent(), w.agent()
	anas, bos := ana.call("up__pid").said(), bo.call("up__pid").said()
	differs(t, anas, bos)
	equal(t, ana.call("up__pid").said(), anas)
	ana.call("up__die").fails(200, -32603, `"up" exited`)
	differs(t, ana.call("up__pid").said(), anas)
	equal(t, bo.call("up__pid").said(), bos)
}

func TestChildSeesOnlyTheEnvironmentItWasGiven(t *testing.T) {
	// It runs alone, because it changes the environment.
	t.Setenv("CANARY", "tweet")
	t.Setenv("PASSED", "on")
	server := child("")
	server.Env["API_KEY"] = "s3cret-value"
	server.PassEnv = []string{"PASSED"}
	w := start(t, serving(server))
	env := w.agent().call("up__env").said()
	lacks(t, env, "CANARY=")
	contains(t, env, "PASSED=on", "API_KEY=s3cret-value", "PATH=")
	eventually(t, "its stderr is logged", func() bool { return strings.Contains(w.log.String(), "my key is [hidden]") })
}

func TestLineBreaksInArgumentsDoNotSplitTheLine(t *testing.T) {
	t.Parallel()
	agent := start(t, serving(child(""))).agent()
	equal(t, agent.call("up__echo", "\"arguments\":{\"n\":\r\n9007199254740993}").said(), `{"n":  9007199254740993}`)
}

func TestCancellationReachesAChild(t *testing.T) {
	t.Parallel()
	w := start(t, serving(child("")))
	call := w.agent().speaking(modern, "{}").call("up__wait", withProgress)
	call.next()
	call.hangUp()
	eventually(t, "the child stops waiting", func() bool { return strings.Contains(w.log.String(), "the wait was cancelled") })
}

func TestNoGrandchildIsLeftBehind(t *testing.T) {
	t.Parallel()
	wrapped := child("2025-11-25")
	wrapped.Env[childRole] = "stubborn"
	wrapped.Args = []string{"-c", `"$0"; true`, wrapped.Command}
	wrapped.Command = "sh"
	w := start(t, serving(wrapped), func(c *config.Config) { c.Limits.ChildrenPerServer = 2 })
	var pids []string
	for range 3 {
		w.clock.Advance(time.Second)
		pids = append(pids, w.agent().call("up__pid").said())
	}
	eventually(t, "the idlest child has made room", func() bool { return !alive(pids[0]) })
	for _, pid := range pids[1:] {
		if !alive(pid) {
			t.Fatalf("of the children %v, %s has ended; want only the first to end", pids, pid)
		}
	}
	w.clock.Advance(w.settings.Limits.SessionIdle)
	w.app.Sweep(bounded(t))
	eventually(t, "idle children are gone", func() bool { return !alive(pids[1]) && !alive(pids[2]) })
	last := w.agent().call("up__pid").said()
	w.stop()
	eventually(t, "a stop leaves none", func() bool { return !alive(last) })
}

func TestChildThatIsNoServerGetsAnErrorWithinItsDeadline(t *testing.T) {
	t.Parallel()
	for script, cause := range map[string]string{
		`exit 1`:                       "exited",
		`yes garbage | head; sleep 60`: "list_timeout",
		`cat /dev/zero`:                "limits.upstream_message",
	} {
		server := config.Server{Slug: "bad", Command: "sh", Args: []string{"-c", script}}
		if cause == "list_timeout" {
			server.ListTimeout = 200 * time.Millisecond
		}
		agent := start(t, serving(server), func(c *config.Config) { c.Limits.UpstreamMessage = config.MiB }).agent()
		agent.call("bad__t").fails(200, -32603, cause)
	}
}
