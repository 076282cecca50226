package function

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/base/share"
)

const idleWorkerLife = 5 * time.Minute

// pool holds the workers. One account may keep half of them busy, so that its endless loops do not stop the others' functions.
type pool struct {
	executable string
	limits     config.Limits

	mu   sync.Mutex // Guards the fields below.
	busy *share.Places
	// idle has the latest used last.
	idle []*process
	// freed is closed, and replaced, when a worker is released while someone waits.
	freed chan struct{}
}

// claim is a run's wish for a worker.
type claim struct {
	// owner is the only workspace, or function on trial, that the worker may have run code for.
	owner string
	// holders are those whose half of the pool it counts against.
	holders []string
}

// newClaim counts a run against its accounts. One that is for no account counts against its owner.
func newClaim(owner string, accounts []string) claim {
	if cmp.Or(accounts...) == "" {
		return claim{owner: owner, holders: []string{owner}}
	}
	return claim{owner: owner, holders: accounts}
}

func newPool(executable string, limits config.Limits) *pool {
	self, _ := os.Executable() // Without one, starting a worker reports it.
	if runtime.GOOS == "linux" {
		self = "/proc/self/exe" // It stays this version when an upgrade replaces the file.
	}
	return &pool{executable: cmp.Or(executable, self), limits: limits, busy: share.NewPlaces(limits.FunctionWorkers)}
}

// acquire returns a worker of the claim's owner alone, waiting for one for as long as a function may run.
func (p *pool) acquire(ctx context.Context, c claim) (*process, error) {
	var patience <-chan time.Time
	for {
		idle, evicted, freed := p.reserve(c)
		if freed == nil {
			return p.ready(c, idle, evicted)
		}
		if patience == nil {
			patience = time.After(p.limits.FunctionTimeout)
		}
		select {
		case <-freed:
		case <-patience:
			return nil, fault.Overloaded("function_workers")
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
}

// reserve takes a place, or returns what to wait for. With the place may come the owner's idle worker, or another's that has to go.
func (p *pool) reserve(c claim) (idle, evicted *process, freed <-chan struct{}) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.busy.Take(c.holders) {
		if p.freed == nil {
			p.freed = make(chan struct{})
		}
		return nil, nil, p.freed
	}
	for i, candidate := range slices.Backward(p.idle) {
		if candidate.owner == c.owner {
			p.idle = slices.Delete(p.idle, i, i+1)
			return candidate, nil, nil
		}
	}
	if p.busy.Taken()+len(p.idle) > p.limits.FunctionWorkers {
		evicted = p.idle[0]
		p.idle = slices.Delete(p.idle, 0, 1)
	}
	return nil, evicted, nil
}

func (p *pool) ready(c claim, idle, evicted *process) (*process, error) {
	if idle != nil {
		return idle, nil
	}
	if evicted != nil {
		evicted.end()
	}
	started, err := startProcess(p.executable, c.owner, p.limits)
	if err != nil {
		p.free(c, nil)
		return nil, fault.Outage("a process to run the function in", fmt.Errorf("start %s: %w", p.executable, err))
	}
	return started, nil
}

func (p *pool) release(c claim, worker *process) {
	if worker.alive.Err() != nil {
		worker.end()
		p.free(c, nil)
		return
	}
	worker.idleSince = time.Now()
	p.free(c, worker)
}

func (p *pool) free(c claim, idle *process) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.busy.Free(c.holders)
	if idle != nil {
		p.idle = append(p.idle, idle)
	}
	if p.freed != nil {
		close(p.freed)
		p.freed = nil
	}
}

// sweep ends the workers that have been idle for so long.
func (p *pool) sweep(idleFor time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for len(p.idle) > 0 && time.Since(p.idle[0].idleSince) >= idleFor {
		p.idle[0].end()
		p.idle = slices.Delete(p.idle, 0, 1)
	}
}
