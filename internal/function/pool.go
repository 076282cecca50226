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
	"github.com/tollgate-mcp/tollgate/internal/fault"
)

const idleWorkerLife = 5 * time.Minute

// pool holds the workers. One owner may keep half of them busy, so that its endless loops do not stop the others' functions.
type pool struct {
	executable string
	limits     config.Limits

	mu sync.Mutex // Guards the fields below.
	// idle has the latest used last.
	idle    []*process
	busy    map[string]int
	allBusy int
	// freed is closed, and replaced, when a worker is released while someone waits.
	freed chan struct{}
}

func newPool(executable string, limits config.Limits) *pool {
	self, _ := os.Executable() // Without one, starting a worker reports it.
	if runtime.GOOS == "linux" {
		self = "/proc/self/exe" // It stays this version when an upgrade replaces the file.
	}
	return &pool{executable: cmp.Or(executable, self), limits: limits, busy: map[string]int{}}
}

// acquire returns a worker of this owner's alone, waiting for one for as long as a function may run.
func (p *pool) acquire(ctx context.Context, owner string) (*process, error) {
	var patience <-chan time.Time
	for {
		idle, evicted, freed := p.reserve(owner)
		if freed == nil {
			return p.ready(owner, idle, evicted)
		} else if patience == nil {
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
func (p *pool) reserve(owner string) (idle, evicted *process, freed <-chan struct{}) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if size := p.limits.FunctionWorkers; p.allBusy == size || p.busy[owner] >= max(1, size/2) {
		if p.freed == nil {
			p.freed = make(chan struct{})
		}
		return nil, nil, p.freed
	}
	p.busy[owner]++
	p.allBusy++
	for i, candidate := range slices.Backward(p.idle) {
		if candidate.owner == owner {
			p.idle = slices.Delete(p.idle, i, i+1)
			return candidate, nil, nil
		}
	}
	if p.allBusy+len(p.idle) > p.limits.FunctionWorkers {
		evicted = p.idle[0]
		p.idle = slices.Delete(p.idle, 0, 1)
	}
	return nil, evicted, nil
}

func (p *pool) ready(owner string, idle, evicted *process) (*process, error) {
	if idle != nil {
		return idle, nil
	} else if evicted != nil {
		evicted.end()
	}
	started, err := startProcess(p.executable, owner, p.limits)
	if err != nil {
		p.free(owner, nil)
		return nil, fault.Outage("a process to run the function in", fmt.Errorf("start %s: %w", p.executable, err))
	}
	return started, nil
}

func (p *pool) release(worker *process) {
	if worker.alive.Err() != nil {
		worker.end()
		p.free(worker.owner, nil)
		return
	}
	worker.idleSince = time.Now()
	p.free(worker.owner, worker)
}

func (p *pool) free(owner string, idle *process) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.allBusy--; idle != nil {
		p.idle = append(p.idle, idle)
	}
	if p.busy[owner]--; p.busy[owner] == 0 {
		delete(p.busy, owner)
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
