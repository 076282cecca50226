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
	// longLog is the size past which a run's log makes it worth adding up all of an owner's runs.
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
	unsaved map[[2]string][]store.Run
}

// Record notes a run that has just ended.
func (r *Runs) Record(run store.Run) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if run.ID, run.At = store.NewID(), r.Now(); r.unsaved == nil {
		r.unsaved = map[[2]string][]store.Run{}
	}
	key := [2]string{run.ServerID, run.WorkspaceID}
	waiting := r.unsaved[key]
	r.unsaved[key] = append(waiting[max(0, len(waiting)+1-keptRuns):], run)
}

// Save writes the waiting runs. If it cannot they are lost, though their calls are still counted and recorded.
func (r *Runs) Save(ctx context.Context) error {
	r.saving.Lock()
	defer r.saving.Unlock()
	r.mu.Lock()
	batch := r.unsaved
	r.unsaved = nil
	r.mu.Unlock()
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

// makeRoom takes runs that have just been stored, all of one function or skill in one workspace.
func (r *Runs) makeRoom(ctx context.Context, tx store.Tx, runs []store.Run) error {
	switch first := runs[0]; {
	case first.WorkspaceID == "":
		return tx.ShedTrials(ctx, first.Actor, r.Room)
	case slices.ContainsFunc(runs, hasLongLog):
		return tx.ShedRuns(ctx, first.WorkspaceID, r.Room)
	}
	return nil
}

func hasLongLog(run store.Run) bool {
	size := len(run.Error)
	for _, line := range run.Logs {
		size += len(line)
	}
	return size > longLog
}

// Prune removes the runs that are older than keep, and those of what is gone. Zero keeps any age.
func (r *Runs) Prune(ctx context.Context, keep time.Duration) error {
	before := time.Unix(0, 0)
	if keep > 0 {
		before = r.Now().Add(-keep)
	}
	return r.Store.WriteQuietly(ctx, func(tx store.Tx) error { return tx.PruneRuns(ctx, before) })
}
