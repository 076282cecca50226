package hosted

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/store"
)

const (
	// keptRuns is how many runs of one function or skill are kept for each workspace.
	keptRuns = 100
	// longLog is the size, in bytes, past which a run's log could fill its owner's Room.
	longLog = 1024
)

// Runs keeps the latest runs. They wait in memory until Save, so that no call waits for the disk.
type Runs struct {
	Store *store.Store
	Now   func() time.Time
	// Room is how many bytes of runs are kept for all of one owner's workspaces, and again for one person's trials.
	Room int64

	saving  sync.Mutex // Held for a whole Save, so that a second one returns only when the first is on disk.
	mu      sync.Mutex // Guards unsaved.
	unsaved map[history][]store.Run
}

// history names the runs of one function or skill in one workspace.
type history struct{ serverID, workspaceID string }

// Record notes a run that has just ended, and gives it its id and time.
func (r *Runs) Record(run store.Run) {
	r.mu.Lock()
	defer r.mu.Unlock()
	run.ID = store.NewID()
	run.At = r.Now()
	if r.unsaved == nil {
		r.unsaved = map[history][]store.Run{}
	}

	key := history{serverID: run.ServerID, workspaceID: run.WorkspaceID}
	waiting := r.unsaved[key]
	if len(waiting) == keptRuns {
		waiting = waiting[1:] // The store would drop the oldest anyway.
	}
	r.unsaved[key] = append(waiting, run)
}

// Save writes the waiting runs. If it cannot they are lost, though their calls are still counted and recorded.
func (r *Runs) Save(ctx context.Context) error {
	r.saving.Lock()
	defer r.saving.Unlock()
	batch := r.takeUnsaved()
	if len(batch) == 0 {
		return nil
	}
	return r.Store.WriteQuietly(ctx, func(tx store.Tx) error {
		for _, runs := range batch {
			if err := tx.AddRuns(ctx, runs, keptRuns); err != nil {
				return err
			}
			if err := r.makeRoom(ctx, tx, runs); err != nil {
				return err
			}
		}
		return nil
	})
}

func (r *Runs) takeUnsaved() map[history][]store.Run {
	r.mu.Lock()
	defer r.mu.Unlock()
	batch := r.unsaved
	r.unsaved = nil
	return batch
}

// makeRoom removes the oldest runs that no longer fit into Room. It is given runs of one history, just stored.
func (r *Runs) makeRoom(ctx context.Context, tx store.Tx, runs []store.Run) error {
	first := runs[0]
	if first.WorkspaceID == "" {
		return tx.ShedTrials(ctx, first.Actor, r.Room)
	}
	// Adding up all of an owner's runs is costly, and short ones are bounded well enough by keptRuns.
	if !slices.ContainsFunc(runs, hasLongLog) {
		return nil
	}
	return tx.ShedRuns(ctx, first.WorkspaceID, r.Room)
}

func hasLongLog(run store.Run) bool {
	size := len(run.Error)
	for _, line := range run.Logs {
		size += len(line)
	}
	return size > longLog
}

// Prune removes the runs that are older than keep, and those whose function, skill or workspace is gone.
// With a keep of zero, no run is too old.
func (r *Runs) Prune(ctx context.Context, keep time.Duration) error {
	before := time.Unix(0, 0)
	if keep > 0 {
		before = r.Now().Add(-keep)
	}
	return r.Store.WriteQuietly(ctx, func(tx store.Tx) error { return tx.PruneRuns(ctx, before) })
}
