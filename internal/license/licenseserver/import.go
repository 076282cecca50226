package licenseserver

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// Standing is what a row says of a customer, apart from its dates.
type Standing uint8

const (
	// Unstated leaves the license's end to the row's Edit.
	Unstated Standing = iota
	// Live also opens a license that has ended, if the row gives no end.
	Live
	// Left ends the license: at the row's date if that has passed, and else now.
	Left
)

// Row is one license of a file.
type Row struct {
	Line int
	// Holder is the normalized email or domain. No two rows have the same.
	Holder   string
	Edit     Edit
	Standing Standing
	// BlankEnd is set if the file has a column for the end, and this row leaves it empty.
	BlankEnd bool
	// Problem says why the row could not be read. Such a row has only its Line besides, and refuses the file.
	Problem string
}

// clockSlack dates an ending back, so that a replica whose clock is behind refuses at once too.
const clockSlack = time.Minute

func hasEnded(l store.License, now time.Time) bool {
	return !l.ExpiresAt.IsZero() && !l.ExpiresAt.After(now)
}

// editFor settles the end, which may depend on the license as it is.
func (r Row) editFor(l store.License, now time.Time) Edit {
	edit := r.Edit
	switch {
	case r.Standing == Left:
		end := now.Add(-clockSlack).Truncate(time.Second)
		if hasEnded(l, now) {
			end = l.ExpiresAt // So the same file changes nothing the next day.
		}
		if given := edit.ExpiresAt; given != nil && !given.IsZero() && given.Before(end) {
			end = *given
		}
		edit.ExpiresAt = &end
	case r.Standing == Live && edit.ExpiresAt == nil && hasEnded(l, now):
		edit.ExpiresAt = &time.Time{}
	}
	return edit
}

// saveFunc takes changed licenses, and what the audit log is to say of each.
type saveFunc func([]store.License, []audit.Subject) error

func saveNothing([]store.License, []audit.Subject) error { return nil }

// Import creates or changes a license for each row that read returns: all of them, or after any fault none.
// Licenses that the file does not name stay as they are.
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
	if dryRun || slices.ContainsFunc(rows, func(row Row) bool { return row.Problem != "" }) {
		return s.merge(ctx, s.Store.Reader, rows, saveNothing)
	}
	return s.write(ctx, by, rows)
}

func (s *Server) write(ctx context.Context, by auth.Caller, rows []Row) (outcome Outcome, _ error) {
	err := s.Change(ctx, by, "license.import", func(tx store.Tx) (_ audit.Subject, err error) {
		if err := s.Store.ExpectGrowth(ctx, tx); err != nil {
			return audit.Subject{}, err
		}
		outcome, err = s.merge(ctx, tx.Reader, rows, func(changed []store.License, subjects []audit.Subject) error {
			if err := tx.PutLicenses(ctx, changed...); err != nil {
				return err
			}
			return s.Record(ctx, tx, by, "license.import.row", subjects...)
		})
		detail := fmt.Sprintf("%d created, %d updated, %d unchanged", outcome.Created, outcome.Updated, outcome.Unchanged)
		return audit.Subject{Detail: detail}, err
	})
	if err != nil {
		return Outcome{}, err
	}
	return outcome, nil
}

// merge goes through the rows a part at a time, so that only the rows themselves are ever all in memory.
func (s *Server) merge(ctx context.Context, db store.Reader, rows []Row, save saveFunc) (Outcome, error) {
	const rowsAtOnce = 1024
	outcome := Outcome{allowances: map[allowance]int{}}
	for part := range slices.Chunk(rows, rowsAtOnce) {
		existing, err := licensesOf(ctx, db, part)
		if err != nil {
			return Outcome{}, err
		}
		changed, subjects := s.mergePart(part, existing, &outcome)
		if outcome.moreProblems {
			break
		}
		if outcome.problems != nil {
			continue
		}
		if err := save(changed, subjects); err != nil {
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

func licensesOf(ctx context.Context, db store.Reader, rows []Row) (byHolder, error) {
	holders := make([]string, len(rows))
	for i, row := range rows {
		holders[i] = row.Holder
	}
	found, err := db.LicensesOf(ctx, holders)
	existing := make(byHolder, len(found))
	for _, l := range found {
		existing[l.Holder()] = l
	}
	return existing, err
}

func (s *Server) mergePart(rows []Row, existing byHolder, outcome *Outcome) ([]store.License, []audit.Subject) {
	var (
		now      = s.Now()
		changed  []store.License
		subjects []audit.Subject
	)
	for _, row := range rows {
		if row.Problem != "" {
			outcome.addProblem(row.Line, row.Problem)
			continue
		}
		l, exists := existing[row.Holder]
		if !exists {
			l = s.blank()
		}
		before := l.License
		if err := row.editFor(before, now).applyTo(&l); err != nil {
			outcome.addProblem(row.Line, fault.From(err).Message)
			continue
		}
		outcome.tally(l.License, now)
		outcome.remark(row, before, l.License, now)
		detail := terms(l.License)
		switch {
		case !exists:
			outcome.Created++
		case detail != terms(before):
			detail = changeOf(before, l.License)
			outcome.Updated++
			if outcome.Updated <= maxUpdatesShown {
				outcome.Updates = append(outcome.Updates, detail)
			}
		default:
			outcome.Unchanged++
			continue
		}
		l.UpdatedAt = now
		changed = append(changed, l.License)
		subjects = append(subjects, audit.Subject{TargetID: l.ID, Detail: detail})
	}
	return changed, subjects
}
