package licenseserver

import (
	"context"
	"fmt"
	"slices"

	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/notify/outbox"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// saveFunc takes a batch.
type saveFunc func(batch) error

func saveNothing(batch) error { return nil }

func (s *Server) saveBatch(ctx context.Context, tx store.Tx, by auth.Caller, b batch) error {
	for _, l := range b.sourced {
		if err := s.importSourced(ctx, tx, l); err != nil {
			return err
		}
	}
	plain := slices.Concat(b.created, b.updated)
	if err := tx.PutLicenses(ctx, plain...); err != nil {
		return err
	}
	if err := s.spendTrialsOfSuspended(ctx, tx, plain...); err != nil {
		return err
	}
	if err := s.Outbox.Changed(ctx, tx, outbox.LicenseCreated, b.created...); err != nil {
		return err
	}
	if err := s.Outbox.Changed(ctx, tx, outbox.LicenseUpdated, b.updated...); err != nil {
		return err
	}
	return s.Record(ctx, tx, by, "license.import.row", b.subjects...)
}

// Import creates or changes a license for each row that read returns: all of them, or after any fault none.
// Licenses that the file does not name stay as they are. With dryRun nothing is stored.
//
// One import runs at a time, and read is called only once it is this one's turn, since the rows take much memory.
func (s *Server) Import(ctx context.Context, by auth.Caller, dryRun bool, read func() ([]Row, error)) (Outcome, error) {
	if err := s.Allows(by); err != nil {
		return Outcome{}, err
	}
	select {
	case s.importing <- struct{}{}:
		defer func() { <-s.importing }()
	case <-ctx.Done():
		return Outcome{}, context.Cause(ctx)
	}

	rows, err := read()
	if err != nil {
		return Outcome{}, err
	}
	// A file that is refused anyway is merged only to name its other bad rows, which need not hold up any writer.
	hasBadRow := slices.ContainsFunc(rows, func(row Row) bool { return row.Problem != "" })
	if dryRun || hasBadRow {
		return s.merge(ctx, s.Store.Reader, rows, saveNothing)
	}
	return s.write(ctx, by, rows)
}

// write merges the rows in one transaction, and records each change in the audit log.
func (s *Server) write(ctx context.Context, by auth.Caller, rows []Row) (outcome Outcome, _ error) {
	err := s.Change(ctx, by, "license.import", func(tx store.Tx) (_ audit.Subject, err error) {
		if err := s.Store.ExpectGrowth(ctx, tx); err != nil {
			return audit.Subject{}, err
		}
		save := func(changed batch) error { return s.saveBatch(ctx, tx, by, changed) }
		outcome, err = s.merge(ctx, tx.Reader, rows, save)
		detail := fmt.Sprintf("%d created, %d updated, %d unchanged",
			outcome.Created, outcome.Updated, outcome.Unchanged)
		return audit.Subject{Detail: detail}, err
	})
	if err != nil {
		return Outcome{}, err
	}
	return outcome, nil
}

// merge applies the rows to the licenses in db, and hands those that change to save. It takes a part of the rows at a
// time, so that the licenses are never all in memory.
func (s *Server) merge(ctx context.Context, db store.Reader, rows []Row, save saveFunc) (Outcome, error) {
	const rowsAtOnce = 1024
	outcome := Outcome{allowances: map[allowance]int{}}
	for part := range slices.Chunk(rows, rowsAtOnce) {
		existing, err := licensesOf(ctx, db, part)
		if err != nil {
			return Outcome{}, err
		}
		if err := s.narrowSourced(ctx, db, part, existing); err != nil {
			return Outcome{}, err
		}
		changed := s.mergePart(part, existing, &outcome)
		if outcome.moreProblems {
			break
		}
		if outcome.problems != nil {
			continue // Nothing more is saved, but the other bad rows are still to be named.
		}
		if err := save(changed); err != nil {
			return Outcome{}, err
		}
	}
	if err := outcome.refusal(); err != nil {
		return Outcome{}, err
	}
	return outcome, nil
}

// byHolder finds a license by its email or domain.
type byHolder map[string]store.CountedLicense

// licensesOf returns the licenses that the rows' holders have already.
func licensesOf(ctx context.Context, db store.Reader, rows []Row) (byHolder, error) {
	holders := make([]string, len(rows))
	for i, row := range rows {
		holders[i] = row.Holder
	}
	found, err := db.LicensesOf(ctx, holders)
	if err != nil {
		return nil, err
	}
	existing := make(byHolder, len(found))
	for _, l := range found {
		existing[l.Holder()] = l
	}
	return existing, nil
}

// narrowSourced leaves of each license that has sources only the part that its row changes. A row that repeats the
// license as it stands, as in an export, is to change nothing.
func (s *Server) narrowSourced(ctx context.Context, db store.Reader, rows []Row, existing byHolder) error {
	for _, row := range rows {
		l := existing[row.Holder]
		if !l.Sourced || row.repeats(l, s.Now()) {
			continue
		}
		sources, err := db.Sources(ctx, l.License)
		if err != nil {
			return err
		}
		l.License = importedPart(l.License, sources)
		existing[row.Holder] = l
	}
	return nil
}

// mergePart returns what the rows create or change.
func (s *Server) mergePart(rows []Row, existing byHolder, outcome *Outcome) (changed batch) {
	now := s.Now()
	for _, row := range rows {
		if row.Problem != "" {
			outcome.addProblem(row.Line, row.Problem)
			continue
		}
		merged, exists := existing[row.Holder]
		if !exists {
			merged = s.blank()
			merged.Origin = store.SourceImport
		}
		before := merged.License
		edit := row.editFor(before, now)
		if err := edit.applyTo(&merged); err != nil {
			outcome.addProblem(row.Line, fault.From(err).Message)
			continue
		}
		outcome.tally(merged.License, now)
		outcome.remark(row, before, merged.License, now)

		detail := terms(merged.License)
		switch {
		case !exists:
			outcome.Created++
		case detail == terms(before):
			outcome.Unchanged++
			continue
		default:
			detail = changeOf(before, merged.License)
			outcome.addUpdate(detail)
		}
		merged.UpdatedAt = now
		merged.ReviewAt = firstReview(merged.ExpiresAt, false, now)
		changed.add(merged.License, exists, detail)
	}
	return changed
}

func (b *batch) add(l store.License, existed bool, detail string) {
	b.subjects = append(b.subjects, audit.Subject{TargetID: l.ID, Detail: detail})
	switch {
	case l.Sourced:
		b.sourced = append(b.sourced, l)
	case existed:
		b.updated = append(b.updated, l)
	default:
		b.created = append(b.created, l)
	}
}

// batch is the licenses that some rows create or change, and what the audit log is to say of each.
type batch struct {
	created, updated []store.License
	// sourced have been changed too, and have other sources than the file.
	sourced  []store.License
	subjects []audit.Subject
}
