package meter

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/store"
)

// How a call ended.
const (
	OutcomeOK = "ok"
	// OutcomeToolError is a result with isError, and OutcomeError the server's JSON-RPC error.
	OutcomeToolError = "tool_error"
	OutcomeError     = "error"
	// OutcomeUnanswered is a server that was down or too slow.
	OutcomeUnanswered = "unanswered"
	OutcomeCancelled  = "cancelled"
)

// The dimensions that calls are summed by. The empty one is all of a workspace's calls.
const (
	ByTool   = "tool"
	ByServer = "server"
	ByMember = "member"
	ByToken  = "token"
)

const (
	day = 24 * time.Hour
	// maxUnsaved bounds the records that wait in memory while the store is down.
	maxUnsaved      = 200_000
	recordsPerWrite = 20_000
)

// spans are the lengths of time that calls are summed over, longest first.
var spans = []time.Duration{day, time.Hour}

// Recorder keeps a record of each tool call. Records wait in memory until Save, so that no call waits for the disk.
type Recorder struct {
	store  *store.Store
	now    func() time.Time
	saving sync.Mutex // Held for a whole Save, so that a second one returns only when the first is on disk.

	mu      sync.Mutex // Guards the fields below.
	unsaved []store.Call
	// sequence is the number of the latest record.
	sequence int64
	// dropped counts the records that found no room, and reported those of them that Save has told of.
	dropped, reported int64
}

// NewRecorder returns a Recorder.
func NewRecorder(db *store.Store, now func() time.Time) *Recorder {
	return &Recorder{store: db, now: now}
}

// Record notes a call that has just ended.
func (r *Recorder) Record(call store.Call) {
	call.At = r.now()
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.unsaved) >= maxUnsaved {
		r.dropped++
		return
	}
	r.sequence++
	call.Sequence = r.sequence
	r.unsaved = append(r.unsaved, call)
}

// Unsaved counts the records that are in memory only.
func (r *Recorder) Unsaved() int64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	return int64(len(r.unsaved))
}

// Dropped counts the records that were ever lost for want of room.
func (r *Recorder) Dropped() int64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.dropped
}

// Save writes the waiting records. What cannot be written stays for the next time.
func (r *Recorder) Save(ctx context.Context) error {
	r.saving.Lock()
	defer r.saving.Unlock()
	// A backlog goes in pieces, so that other writers get their turn, and a deadline does not undo it all.
	for left := int(r.Unsaved()); left > 0; left -= recordsPerWrite {
		piece := r.oldest(min(left, recordsPerWrite))
		err := r.store.WriteQuietly(ctx, func(tx store.Tx) error { return tx.AddCalls(ctx, piece) })
		if err != nil {
			return err
		}
		r.forgetOldest(len(piece))
	}
	return r.reportDropped()
}

// oldest returns the first unsaved records. Save may read them without the lock, since Record only appends.
func (r *Recorder) oldest(count int) []store.Call {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.unsaved[:count]
}

func (r *Recorder) forgetOldest(count int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.unsaved = slices.Delete(r.unsaved, 0, count)
	// The memory that a backlog took is given back.
	if cap(r.unsaved) > 2*recordsPerWrite {
		r.unsaved = slices.Clone(r.unsaved)
	}
}

// reportDropped returns an error if records have been lost since it last did.
func (r *Recorder) reportDropped() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	dropped := r.dropped - r.reported
	if dropped == 0 {
		return nil
	}
	r.reported = r.dropped
	return fmt.Errorf("%d call records were dropped while the store was behind", dropped)
}

// Prune removes the whole days of records that are older than keep, and the records of deleted workspaces.
// Zero keeps all days. It goes an hour of one workspace at a time, so that other writers get their turn.
func (r *Recorder) Prune(ctx context.Context, keep time.Duration) error {
	const hoursAtOnce = 1000
	// The sums are what tells which hours there are.
	if err := r.SumUp(ctx, ""); err != nil {
		return err
	}
	before := time.Unix(0, 0)
	if keep > 0 {
		before = r.now().Add(-keep).Truncate(day)
	}
	for {
		hours, err := r.store.OldCallHours(ctx, before, hoursAtOnce)
		if err != nil || len(hours) == 0 {
			return err
		}
		for _, hour := range hours {
			end := time.UnixMilli(hour.StartsAt).Add(time.Hour)
			prune := func(tx store.Tx) error { return tx.PruneCalls(ctx, hour.WorkspaceID, end) }
			if err := r.store.WriteQuietly(ctx, prune); err != nil {
				return err
			}
		}
	}
}
