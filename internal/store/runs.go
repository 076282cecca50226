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

// PruneTrials keeps only a person's newest so many trials, of all their functions together.
func (tx Tx) PruneTrials(ctx context.Context, actor string, keep int) error {
	const theirs = `FROM runs WHERE workspace_id = '' AND actor = $1`
	firstTooOld := `SELECT id ` + theirs + ` ORDER BY id DESC` + Page{Limit: 1, Offset: keep}.clause()
	_, err := tx.exec(ctx, `DELETE `+theirs+` AND id <= (`+firstTooOld+`)`, actor)
	return err
}

// PruneRuns removes the runs from before a time, and those whose function, skill or workspace is gone.
func (tx Tx) PruneRuns(ctx context.Context, before time.Time) error {
	_, err := tx.exec(ctx, `DELETE FROM runs WHERE at < $1 OR server_id NOT IN (SELECT id FROM servers)
		OR workspace_id <> '' AND workspace_id NOT IN (SELECT id FROM workspaces)`, before.UnixMilli())
	return err
}
