package licenseserver

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// Holding is a person's license with its sources, while those are being revised.
type Holding struct {
	// Quiet spares the person the mail about a new source, as for one that they have long had.
	Quiet bool

	license store.License
	sources []store.Source
	now     time.Time
	// exists is set if the license is stored. before and sourcesBefore are what is stored.
	exists        bool
	before        store.License
	sourcesBefore []store.Source
}

// Ended returns a time that has passed on every replica, or end if that is earlier.
func Ended(end, now time.Time) time.Time {
	justNow := now.Add(-clockSlack).Truncate(time.Second).UTC()
	if end.IsZero() || end.After(justNow) {
		return justNow
	}
	return end
}

// Sources returns a copy of the sources, oldest first.
func (h *Holding) Sources() []store.Source { return slices.Clone(h.sources) }

func indexOf(sources []store.Source, kind store.SourceKind, ref string) int {
	return slices.IndexFunc(sources, func(s store.Source) bool { return s.Kind == kind && s.Ref == ref })
}

// Put adds a source, or replaces the one of the same kind and ref.
func (h *Holding) Put(source store.Source) {
	source.LicenseID = h.license.ID
	source.EndsAt = source.EndsAt.Truncate(time.Second).UTC()
	i := indexOf(h.sources, source.Kind, source.Ref)
	if i >= 0 {
		source.ID = h.sources[i].ID
		source.CreatedAt = h.sources[i].CreatedAt
		h.sources[i] = source
		return
	}
	source.ID = store.NewID()
	source.CreatedAt = h.now
	h.sources = append(h.sources, source)
}

// Remove forgets a source, if it is there.
func (h *Holding) Remove(kind store.SourceKind, ref string) {
	if i := indexOf(h.sources, kind, ref); i >= 0 {
		h.sources = slices.Delete(h.sources, i, i+1)
	}
}

// Withdraw ends a source now, if it is there. A license that never held anything else, and was never used, is deleted.
func (h *Holding) Withdraw(kind store.SourceKind, ref, why string) {
	i := indexOf(h.sources, kind, ref)
	if i < 0 {
		return
	}
	isUntouched := h.license.Subject == "" && h.license.Note == "" && !h.license.Suspended
	if isUntouched && len(h.sources) == 1 {
		h.sources = nil
		return
	}
	source := h.sources[i]
	source.EndsAt = Ended(source.EndsAt, h.now)
	source.Renews = false
	source.Days = 0
	source.Slot = 0
	source.Why = why
	h.Put(source)
}

func (s *Server) holding(ctx context.Context, db store.Reader, l store.License) (*Holding, error) {
	sources, err := db.Sources(ctx, l)
	return &Holding{
		license:       l,
		sources:       slices.Clone(sources),
		now:           s.Now(),
		exists:        true,
		before:        l,
		sourcesBefore: sources,
	}, err
}

// holdingOf returns a new holding for an email that has no license.
func (s *Server) holdingOf(ctx context.Context, db store.Reader, email string) (*Holding, error) {
	found, err := db.License(ctx, email)
	if errors.Is(err, store.ErrNotFound) {
		h := &Holding{license: s.blank().License, now: s.Now()}
		h.license.Email = email
		return h, nil
	}
	if err != nil {
		return nil, err
	}
	return s.holding(ctx, db, found.License)
}

// HasForEver reports whether a person has this plan with no end, so that more days of it would add nothing.
func (s *Server) HasForEver(ctx context.Context, email, plan string) (bool, error) {
	h, err := s.holdingOf(ctx, s.Store.Reader, email)
	return err == nil && h.hasForEver(plan), err
}

func (h *Holding) hasForEver(plan string) bool {
	return slices.ContainsFunc(h.sources, func(source store.Source) bool {
		return canPrecedeKey(source, plan) && source.EndsAt.IsZero() && !yields(source, h.sources)
	})
}

// Revise changes the sources of an email, which need have no license yet, and audits what that does to the license.
// It is the way in for payments, keys and trials. It leaves a suspension as it is.
func (s *Server) Revise(
	ctx context.Context, tx store.Tx, by auth.Caller, email string, revise func(*Holding) error,
) error {
	h, err := s.holdingOf(ctx, tx.Reader, email)
	if err != nil {
		return err
	}
	if err := revise(h); err != nil {
		return err
	}
	isSame := func(a, b store.Source) bool { return reflect.DeepEqual(a, b) }
	if slices.EqualFunc(h.sources, h.sourcesBefore, isSame) {
		return nil
	}
	return s.commitAudited(ctx, tx, by, h)
}

func (s *Server) commitAudited(ctx context.Context, tx store.Tx, by auth.Caller, h *Holding) error {
	subject := audit.Subject{TargetID: h.license.ID}
	if len(h.sources) == 0 {
		subject.Detail = terms(h.before)
		if err := s.delete(ctx, tx, h.before); err != nil {
			return err
		}
		return s.Record(ctx, tx, by, "license.withdraw", subject)
	}
	if err := s.commit(ctx, tx, h); err != nil {
		return err
	}
	subject.Detail = h.describeChange()
	return s.Record(ctx, tx, by, "license.source", subject)
}

// commit stores the sources, and the license with the terms of the one that holds. Then it tells whom that concerns.
func (s *Server) commit(ctx context.Context, tx store.Tx, h *Holding) error {
	lineUpKeys(h.sources)
	ruling := s.Offer.ruling(h.sources, "", h.now)
	h.license = under(h.license, ruling)
	h.license.Sourced = true
	h.license.ReviewAt = firstReview(ruling.EndsAt, ruling.Renews, h.now)
	h.license.UpdatedAt = h.now
	if err := tx.PutLicenses(ctx, h.license); err != nil {
		return err
	}
	if err := tx.PutSources(ctx, h.license, h.sources); err != nil {
		return err
	}
	if err := s.spendTrialsOfSuspended(ctx, tx, h.license); err != nil {
		return err
	}
	if err := s.tellOfChange(ctx, tx, h.before, h.license); err != nil {
		return err
	}
	return s.welcome(ctx, tx, h)
}

// describeChange names the sources that have changed, and the license that results.
func (h *Holding) describeChange() string {
	var parts []string
	for _, source := range h.sources {
		i := indexOf(h.sourcesBefore, source.Kind, source.Ref)
		if i < 0 || !reflect.DeepEqual(source, h.sourcesBefore[i]) {
			parts = append(parts, strings.TrimSpace(string(source.Kind)+" "+source.Ref)+": "+source.Why)
		}
	}
	if !h.exists {
		return strings.Join(append(parts, terms(h.license)), " ")
	}
	return strings.Join(append(parts, changeOf(h.before, h.license)), " ")
}
