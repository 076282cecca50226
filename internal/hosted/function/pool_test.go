package function

import (
	"fmt"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
)

func TestWorkerThatDiedWhileIdleIsReplaced(t *testing.T) {
	engine := newEngine(t)
	for range 2 {
		wantOutcome(t, engine, code("return 'served'"), "served")
		idle := engine.pool.idle[0]
		err := idle.cmd.Process.Kill()
		if err != nil {
			t.Fatal(err)
		}
		// It is gone once it takes no more. A space is no order.
		for deadline := time.Now().Add(30 * time.Second); err == nil; {
			if time.Now().After(deadline) {
				t.Fatal("the killed worker still takes input")
			}
			_, err = idle.orders.Write([]byte(" "))
		}
	}
}

func TestWorkerServesOneWorkspaceAndTheLongestUnusedMakesRoom(t *testing.T) {
	engine := newEngine(t, func(l *config.Limits) { l.FunctionWorkers = 2 })
	runIn := func(workspace string) *process {
		spec := code("return 'served'")
		spec.WorkspaceID = workspace
		wantOutcome(t, engine, spec, "served")
		return engine.pool.idle[len(engine.pool.idle)-1]
	}
	first := runIn("a")
	second := runIn("b")
	if second == first {
		t.Error("two workspaces shared a worker, want one each")
	}
	if runIn("a") != first {
		t.Error("a workspace got a new worker, want its idle one")
	}
	third := runIn("c")
	if !slices.Equal(engine.pool.idle, []*process{first, third}) || second.cmd.ProcessState == nil {
		t.Errorf("%d workers are idle; want those of a and c, and that of b ended", len(engine.pool.idle))
	}

	first.idleSince = time.Now().Add(-idleWorkerLife)
	engine.Sweep()
	if !slices.Equal(engine.pool.idle, []*process{third}) {
		t.Errorf("%d workers are idle after a sweep, want only that of c", len(engine.pool.idle))
	}
}

func TestWorkerGetsCodeAgainAfterForgettingIt(t *testing.T) {
	engine := newEngine(t)
	for i := range keptPrograms + 2 {
		number := fmt.Sprint(i % (keptPrograms + 1))
		wantOutcome(t, engine, code("return "+number), number)
	}
	if kept := len(engine.pool.idle[0].programs); kept != 2 {
		t.Errorf("the worker keeps %d functions, want the last 2", kept)
	}
}

func TestAccountWaitsOnceItHasHalfOfTheWorkers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPool("", config.Limits{FunctionWorkers: 2, FunctionTimeout: time.Minute})
		// These stand in for idle workers, so that no process is started.
		p.idle = []*process{{owner: "team"}, {owner: "other"}}
		hog := newClaim("team", []string{"hog"})
		held, err := p.acquire(t.Context(), hog)
		if err != nil {
			t.Fatal(err)
		}

		began := time.Now()
		_, err = p.acquire(t.Context(), newClaim("other", []string{"ana", "hog"}))
		if waited := time.Since(began); !fault.Is(err, fault.Unavailable) || waited != time.Minute {
			t.Errorf("the account's second run got %v after %s, want the fault Unavailable after 1m0s", err, waited)
		}
		if _, err := p.acquire(t.Context(), newClaim("other", []string{"ana"})); err != nil {
			t.Errorf("another account got %v, want a worker", err)
		}

		time.AfterFunc(time.Second, func() { p.free(hog, held) })
		if next, err := p.acquire(t.Context(), hog); next != held {
			t.Errorf("a waiting run got the error %v, want the worker that was freed", err)
		}
	})
}

func TestRunForNoAccountCountsAgainstItsWorkspace(t *testing.T) {
	got := newClaim("team", []string{"", ""}).chargedTo
	if want := []string{"team"}; !slices.Equal(got, want) {
		t.Errorf("it counts against %q, want %q", got, want)
	}
}
