package licenseserver

import (
	"cmp"
	"context"
	"fmt"

	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// Row is one license of a file.
type Row struct {
	Line int
	// Holder is the normalized email or domain. No two rows have the same.
	Holder string
	Edit   Edit
}

// Outcome counts what an import did, or would do.
type Outcome struct {
	Created, Updated, Unchanged int
	// Updates spells out the first few changes to licenses that existed.
	Updates []string
}

const maxUpdatesShown = 20

// saveFunc takes changed licenses, and what the audit log is to say of each.
type saveFunc func([]store.License, []audit.Subject) error

// Import creates or changes a license for each row that read returns: all of them, or after any fault none.
// Licenses that the file does not name stay as they are.
func (s *Server) Import(ctx context.Context, by auth.Caller, dryRun bool, read func() ([]Row, error)) (outcome Outcome, _ error) {
	if err := s.Allows(by); err != nil {
		return outcome, err
	}
	select {
	case s.importing <- struct{}{}:
		defer func() { <-s.importing }()
	case <-ctx.Done():
		return outcome, context.Cause(ctx)
	}
	rows, err := read()
	if err != nil {
		return outcome, err
	}
	if dryRun {
		return s.merge(ctx, s.Store.Reader, rows, func([]store.License, []audit.Subject) error { return nil })
	}
	err = s.Change(ctx, by, "license.import", func(tx store.Tx) (_ audit.Subject, err error) {
		if err := s.Store.ExpectGrowth(ctx, tx); err != nil {
			return audit.Subject{}, err
		}
		outcome, err = s.merge(ctx, tx.Reader, rows, func(changed []store.License, subjects []audit.Subject) error {
			return cmp.Or(tx.PutLicenses(ctx, changed...), s.Record(ctx, tx, by, "license.import.row", subjects...))
		})
		return audit.Subject{Detail: fmt.Sprintf("%d created, %d updated, %d unchanged", outcome.Created, outcome.Updated, outcome.Unchanged)}, err
	})
	return outcome, err
}

// merge goes through the rows a part at a time, so that only the rows themselves are ever all in memory.
func (s *Server) merge(ctx context.Context, db store.Reader, rows []Row, save saveFunc) (outcome Outcome, _ error) {
	const rowsAtOnce = 1024
	for ; len(rows) > 0; rows = rows[min(rowsAtOnce, len(rows)):] {
		changed, subjects, err := s.mergePart(ctx, db, rows[:min(rowsAtOnce, len(rows))], &outcome)
		if err == nil {
			err = save(changed, subjects)
		}
		if err != nil {
			return Outcome{}, err
		}
	}
	return outcome, nil
}

func (s *Server) mergePart(ctx context.Context, db store.Reader, rows []Row, outcome *Outcome) (changed []store.License, subjects []audit.Subject, _ error) {
	holders := make([]string, len(rows))
	for i, row := range rows {
		holders[i] = row.Holder
	}
	found, err := db.LicensesOf(ctx, holders)
	if err != nil {
		return nil, nil, err
	}
	existing := make(map[string]store.CountedLicense, len(found))
	for _, l := range found {
		existing[l.Holder()] = l
	}
	for _, row := range rows {
		l, exists := existing[row.Holder]
		if !exists {
			l = s.blank()
		}
		if err := row.Edit.applyTo(&l); err != nil {
			return nil, nil, fault.New(fault.Invalid, "Nothing was imported: line %d: %s", row.Line, fault.From(err).Message)
		}
		detail := terms(l.License)
		switch {
		case !exists:
			outcome.Created++
		case detail != terms(existing[row.Holder].License):
			detail = changeOf(existing[row.Holder].License, l.License)
			if outcome.Updated++; outcome.Updated <= maxUpdatesShown {
				outcome.Updates = append(outcome.Updates, detail)
			}
		default:
			outcome.Unchanged++
			continue
		}
		l.UpdatedAt = s.Now()
		changed, subjects = append(changed, l.License), append(subjects, audit.Subject{TargetID: l.ID, Detail: detail})
	}
	return changed, subjects, nil
}
