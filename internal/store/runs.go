package store

import (
	"context"
	"time"
)

// Run records one run of a function or skill. Its arguments and results are not kept.
type Run struct {
	ID       string
	ServerID string
	// WorkspaceID is empty for an author's own trial.
	WorkspaceID string
	// Actor is the email of whom it ran for, or empty. Source says what started it.
	Actor, Source string
	At            time.Time
	Micros        int64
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

const runColumns = `id, server_id, workspace_id, actor, source, at, micros, error, logs, steps`

func (r *Run) fields() []any {
	return []any{&r.ID, &r.ServerID, &r.WorkspaceID, &r.Actor, &r.Source, millis{&r.At}, &r.Micros, &r.Error, jsonList{&r.Logs}, asJSON[[]StepOutcome]{&r.Steps}}
}

// Runs lists a function's or skill's runs, newest first: those in the workspaces that a person manages, or for an empty id
// in all; and with trials, those in none.
func (r Reader) Runs(ctx context.Context, accountID, serverID string, trials bool, page Page) ([]Run, error) {
	return all[Run](ctx, r, `SELECT `+runColumns+` FROM runs WHERE ($1 = '' OR workspace_id IN (`+managedBy+`) OR $3 AND workspace_id = '') AND server_id = $2
		ORDER BY id DESC`+page.clause(), accountID, serverID, trials)
}

// AddRuns stores runs that share a server and a workspace, and keeps only the newest so many of those.
func (tx Tx) AddRuns(ctx context.Context, runs []Run, keep int) error {
	if err := insertAll(ctx, tx, "runs", runColumns, runs, ""); err != nil {
		return err
	}
	const alike = `FROM runs WHERE server_id = $1 AND workspace_id = $2`
	_, err := tx.exec(ctx, `DELETE `+alike+` AND id <= (SELECT id `+alike+` ORDER BY id DESC`+Page{Limit: 1, Offset: keep}.clause()+`)`, runs[0].ServerID, runs[0].WorkspaceID)
	return err
}

// ShedTrials removes a person's oldest trials, of any of their functions, until the rest fit into so many bytes.
func (tx Tx) ShedTrials(ctx context.Context, actor string, room int64) error {
	return tx.shedRuns(ctx, `workspace_id = '' AND actor = $1`, actor, room)
}

// ShedRuns does the same for the runs in all workspaces that have the same owner as this one.
func (tx Tx) ShedRuns(ctx context.Context, workspaceID string, room int64) error {
	const sameOwner = `SELECT id FROM workspaces WHERE owner_id = (SELECT owner_id FROM workspaces WHERE id = $1)`
	return tx.shedRuns(ctx, `workspace_id IN (`+sameOwner+`)`, workspaceID, room)
}

func (tx Tx) shedRuns(ctx context.Context, where, key string, room int64) error {
	sized := `SELECT id, SUM(` + rowSize("logs", "error", "steps") + `) OVER (ORDER BY id DESC) AS bytes FROM runs WHERE ` + where
	_, err := tx.exec(ctx, `DELETE FROM runs WHERE id IN (SELECT id FROM (`+sized+`) AS sized WHERE bytes > $2)`, key, room)
	return err
}

// PruneRuns removes the runs from before a time, and those whose function, skill or workspace is gone.
func (tx Tx) PruneRuns(ctx context.Context, before time.Time) error {
	_, err := tx.exec(ctx, `DELETE FROM runs WHERE at < $1 OR server_id NOT IN (SELECT id FROM servers)
		OR workspace_id <> '' AND workspace_id NOT IN (SELECT id FROM workspaces)`, before.UnixMilli())
	return err
}
