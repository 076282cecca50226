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

// idleWorkerLife is how long a worker waits for its owner's next run before it is ended.
const idleWorkerLife = 5 * time.Minute

// pool holds the workers: no more than limits.function_workers, busy and idle together.
// One account may keep only half of them busy, so that its endless loops do not stop the others' functions.
type pool struct {
	executable string
	limits     config.Limits

	mu   sync.Mutex // Guards the fields below.
	busy *share.Places
	// idle holds the workers that wait for a job, the longest unused first.
	idle []*process
	// freed is closed, and replaced, when a worker is released while someone waits.
	freed chan struct{}
}

// claim is a run's wish for a worker.
type claim struct {
	// owner is the only workspace, or function on trial, that the worker may have run code for.
	owner string
	// chargedTo names those whose half of the pool the run counts against.
	chargedTo []string
}

// newClaim counts a run against its accounts. One that is for no account counts against its owner.
func newClaim(owner string, accounts []string) claim {
	isForNoAccount := cmp.Or(accounts...) == ""
	if isForNoAccount {
		return claim{owner: owner, chargedTo: []string{owner}}
	}
	return claim{owner: owner, chargedTo: accounts}
}

func newPool(executable string, limits config.Limits) *pool {
	return &pool{
		executable: cmp.Or(executable, ownExecutable()),
		limits:     limits,
		busy:       share.NewPlaces(limits.FunctionWorkers),
	}
}

func ownExecutable() string {
	if runtime.GOOS == "linux" {
		return "/proc/self/exe" // It stays this version when an upgrade replaces the file.
	}
	path, _ := os.Executable() // Without one, starting a worker reports it.
	return path
}

// acquire returns a worker that has run code for none but the claim's owner. It must be given back with release.
// If there is no place, acquire waits for one for as long as a function may run.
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

// reserve takes a place among the busy workers. At most one of its results is set:
//   - idle is a worker of the same owner, to be used again;
//   - evicted is another owner's worker, which must end to make room for a new one;
//   - freed says that there was no place, and is closed when it is worth trying again.
func (p *pool) reserve(c claim) (idle, evicted *process, freed <-chan struct{}) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.busy.Take(c.chargedTo) {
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

// ready finds the worker for a place that reserve has taken. If it cannot, it gives the place back.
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

// release gives back a worker's place, and keeps the worker for the next run unless it has been killed.
func (p *pool) release(c claim, worker *process) {
	if worker.alive.Err() != nil {
		worker.end()
		p.free(c, nil)
		return
	}
	worker.idleSince = time.Now()
	p.free(c, worker)
}

// free gives back a place, and wakes those who wait for one. idle is the worker to keep, or nil.
func (p *pool) free(c claim, idle *process) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.busy.Free(c.chargedTo)
	if idle != nil {
		p.idle = append(p.idle, idle)
	}
	if p.freed != nil {
		close(p.freed)
		p.freed = nil
	}
}

// sweep ends the workers that have been idle for idleFor or longer.
func (p *pool) sweep(idleFor time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for len(p.idle) > 0 && time.Since(p.idle[0].idleSince) >= idleFor {
		p.idle[0].end()
		p.idle = slices.Delete(p.idle, 0, 1)
	}
}
