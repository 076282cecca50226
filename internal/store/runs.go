package store

import (
	"context"
	"slices"
	"time"
)

// Run records one run of a function or skill. Its arguments and results are not kept.
type Run struct {
	ID       string
	ServerID string
	// WorkspaceID is empty for an author's own trial.
	WorkspaceID string
	// Actor is the email of the person whom it ran for, or empty.
	Actor string
	// Source says what started it.
	Source string
	At     time.Time
	// Micros is how long it took, in microseconds.
	Micros int64
	// Error is empty if it succeeded.
	Error string
	Logs  []string
	Steps []StepOutcome
}

// StepOutcome is how one step of a skill ended.
type StepOutcome struct {
	ID      string `json:"id"`
	Tool    string `json:"tool"`
	Outcome string `json:"outcome"`
	Micros  int64  `json:"micros"`
}

func (r *Run) columns() columns {
	return columns{
		{"id", &r.ID},
		{"server_id", &r.ServerID},
		{"workspace_id", &r.WorkspaceID},
		{"actor", &r.Actor},
		{"source", &r.Source},
		{"at", millis{&r.At}},
		{"micros", &r.Micros},
		{"error", &r.Error},
		{"logs", jsonList{&r.Logs}},
		{"steps", asJSON[[]StepOutcome]{&r.Steps}},
	}
}

var runColumns = new(Run).columns().names()

// Runs lists a function's or skill's runs, newest first. With an empty account id it lists all. Otherwise it lists
// those in the workspaces that the person manages and, if trials is set, the author's trials.
func (r Reader) Runs(ctx context.Context, accountID, serverID string, trials bool, page Page) ([]Run, error) {
	return all[Run](ctx, r, `SELECT `+runColumns+` FROM runs
		WHERE ($1 = '' OR workspace_id IN (`+managedBy+`) OR ($3 AND workspace_id = '')) AND server_id = $2
		ORDER BY id DESC`+page.clause(), accountID, serverID, trials)
}

// AddRuns stores one or more runs of one server in one workspace. Of all its runs there, the newest keep stay.
func (tx Tx) AddRuns(ctx context.Context, runs []Run, keep int) error {
	erased, err := tx.ErasedEmails(ctx, runs[0].At, NamesOf(runs, func(r *Run) string { return r.Actor }))
	if err != nil {
		return err
	}
	wanted := slices.DeleteFunc(slices.Clone(runs), func(r Run) bool { return erased[r.Actor] })
	if err := insertAll(ctx, tx, "runs", wanted, ""); err != nil {
		return err
	}
	const alike = `FROM runs WHERE server_id = $1 AND workspace_id = $2`
	newestToGo := `SELECT id ` + alike + ` ORDER BY id DESC` + Page{Limit: 1, Offset: keep}.clause()
	_, err = tx.exec(ctx, `DELETE `+alike+` AND id <= (`+newestToGo+`)`, runs[0].ServerID, runs[0].WorkspaceID)
	return err
}

// ShedTrials removes a person's oldest trials, of any of their functions, until the rest fit into so many bytes.
func (tx Tx) ShedTrials(ctx context.Context, actor string, room int64) error {
	return tx.shedRuns(ctx, `workspace_id = '' AND actor = $1`, actor, room)
}

// ShedRuns removes the oldest runs in all the workspaces of this workspace's owner, until the rest fit into so many
// bytes.
func (tx Tx) ShedRuns(ctx context.Context, workspaceID string, room int64) error {
	const sameOwner = `SELECT id FROM workspaces WHERE owner_id = (SELECT owner_id FROM workspaces WHERE id = $1)`
	return tx.shedRuns(ctx, `workspace_id IN (`+sameOwner+`)`, workspaceID, room)
}

// shedRuns sizes the runs that meet a condition on $1, newest first, and removes those past room.
func (tx Tx) shedRuns(ctx context.Context, where, key string, room int64) error {
	sized := `SELECT id, SUM(` + rowSize("logs", "error", "steps") + `) OVER (ORDER BY id DESC) AS bytes
		FROM runs WHERE ` + where
	_, err := tx.exec(ctx, `DELETE FROM runs WHERE id IN (SELECT id FROM (`+sized+`) AS sized WHERE bytes > $2)`, key, room)
	return err
}

// PruneRuns removes the runs from before a time, and those whose function, skill or workspace is gone.
func (tx Tx) PruneRuns(ctx context.Context, before time.Time) error {
	_, err := tx.exec(ctx, `DELETE FROM runs WHERE at < $1 OR server_id NOT IN (SELECT id FROM servers)
		OR (workspace_id <> '' AND workspace_id NOT IN (SELECT id FROM workspaces))`, before.UnixMilli())
	return err
}
