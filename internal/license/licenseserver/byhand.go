package licenseserver

import (
	"cmp"
	"context"
	"reflect"
	"slices"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// This file takes the word of an administrator, or of an import, about a license that has sources.

// sameTerms reports whether two licenses agree in all that a source decides.
func sameTerms(a, b store.License) bool {
	sameAllowance := allowanceOf(a) == allowanceOf(b)
	return sameAllowance && a.ExpiresAt.Equal(b.ExpiresAt) && reflect.DeepEqual(a.Workspaces, b.Workspaces)
}

// putTerms gives a source the terms of a license.
func (h *Holding) putTerms(kind store.SourceKind, ref string, l store.License) {
	source := store.Source{
		Kind:       kind,
		Ref:        ref,
		Terms:      l.Terms(),
		Workspaces: l.Workspaces,
		EndsAt:     l.ExpiresAt,
	}
	if kind == store.SourceTrial || kind == store.SourceKey {
		source.Why = "An administrator has changed its terms."
	}
	h.Put(source)
}

// updateSourced changes the trial, key or grant that holds. What Stripe decides cannot be changed here, so other terms
// for a purchase become a grant beside it.
func (s *Server) updateSourced(ctx context.Context, tx store.Tx, l *store.CountedLicense, edit Edit) error {
	h, err := s.holding(ctx, tx.Reader, l.License)
	if err != nil {
		return err
	}
	ruling := s.Offer.ruling(h.sources, "", h.now)
	current := under(l.License, ruling)
	l.License = current
	if err := edit.applyTo(l); err != nil {
		return err
	}
	h.license = l.License
	if l.Holder() != current.Holder() {
		if err := makeWayForMove(ctx, tx, h); err != nil {
			return err
		}
	}

	grantAt := indexOf(h.sources, store.SourceGrant, "")
	hasLiveGrant := grantAt >= 0 && h.sources[grantAt].IsLive(h.now)
	switch {
	case sameTerms(current, l.License):
	case ruling.Kind == store.SourceTrial || ruling.Kind == store.SourceKey:
		h.putTerms(ruling.Kind, ruling.Ref, l.License)
	case hasLiveGrant && ruling.Kind.IsBought():
		h.putTerms(store.SourceGrant, "", withChanges(under(current, h.sources[grantAt]), current, l.License))
	case hasLiveGrant:
		h.putTerms(ruling.Kind, "", l.License)
	default:
		h.Quiet = true
		h.putTerms(store.SourceGrant, "", l.License)
		// The grant takes the place of what the administrator has changed, unless that is Stripe's.
		if ruling.Kind == store.SourceImport || ruling.Kind == store.SourceFree {
			h.Remove(ruling.Kind, "")
		}
	}
	err = s.commit(ctx, tx, h)
	l.License = h.license
	return err
}

// withChanges gives l only those terms of after that differ from before's.
func withChanges(l, before, after store.License) store.License {
	if after.Plan != before.Plan {
		l.Plan = after.Plan
	}
	if !reflect.DeepEqual(after.MonthlyCalls, before.MonthlyCalls) {
		l.MonthlyCalls = after.MonthlyCalls
	}
	if !reflect.DeepEqual(after.Workspaces, before.Workspaces) {
		l.Workspaces = after.Workspaces
	}
	if !after.ExpiresAt.Equal(before.ExpiresAt) {
		l.ExpiresAt = after.ExpiresAt
	}
	return l
}

// makeWayForMove deletes the row of a license that is about to be stored under another holder.
func makeWayForMove(ctx context.Context, tx store.Tx, h *Holding) error {
	if h.license.Domain != "" {
		return invalid("Only a license that was granted or imported can become a domain's")
	}
	if slices.ContainsFunc(h.sources, func(s store.Source) bool { return s.Kind.IsBought() }) {
		return fault.New(fault.Conflict, `This license was bought. Move its purchase, with "tollgate billing move"`)
	}
	if err := requireNoLicense(ctx, tx, h.license.Email); err != nil {
		return err
	}
	return tx.DeleteLicense(ctx, h.license.ID)
}

// grantBeside adds a grant to a person's license that has come from elsewhere, and reports whether there was one.
func (s *Server) grantBeside(ctx context.Context, tx store.Tx, granted *store.CountedLicense) (bool, error) {
	h, err := s.holdingOf(ctx, tx.Reader, granted.Holder())
	if err != nil || !h.before.Sourced || indexOf(h.sources, store.SourceGrant, "") >= 0 {
		return false, err
	}
	h.license.Note = cmp.Or(granted.Note, h.license.Note)
	h.license.Suspended = h.license.Suspended || granted.Suspended
	h.putTerms(store.SourceGrant, "", granted.License)
	err = s.commit(ctx, tx, h)
	granted.License = h.license
	return true, err
}

// importSourced stores a row's license, whose terms become a source beside the others.
func (s *Server) importSourced(ctx context.Context, tx store.Tx, merged store.License) error {
	h, err := s.holdingOf(ctx, tx.Reader, merged.Email)
	if err != nil {
		return err
	}
	h.Quiet = true
	h.license = merged
	before := importedPart(h.before, h.sources)
	if !sameTerms(h.before, merged) && !sameTerms(before, merged) {
		// With a later end it is a new import, which does not yield to a subscription that ended long ago.
		endsLater := merged.ExpiresAt.IsZero() || merged.ExpiresAt.After(before.ExpiresAt)
		if before.Origin == store.SourceImport && !before.ExpiresAt.IsZero() && endsLater {
			h.Remove(store.SourceImport, "")
		}
		h.putTerms(before.Origin, "", merged)
	}
	return s.commit(ctx, tx, h)
}

// RequireUnsuspended refuses a person whom the gate would refuse as suspended.
func (s *Server) RequireUnsuspended(ctx context.Context, db store.Reader, email string) error {
	ruled, err := s.rule(ctx, db, license.Request{Email: email, Delegated: true})
	if err != nil || ruled.reason != license.ReasonSuspended {
		return err
	}
	refusal := fault.New(fault.Forbidden, "%s has a license that is suspended. Ask your administrator", email)
	return refusal.WithReason(license.ReasonSuspended)
}

// importedPart returns a license with the terms that a file's row changes: those of its grant if that holds, else of
// its earlier import, else none. So a row inherits nothing from a trial or a purchase.
func importedPart(l store.License, sources []store.Source) store.License {
	kind := store.SourceImport
	if l.Origin == store.SourceGrant {
		kind = store.SourceGrant
	}
	if i := indexOf(sources, kind, ""); i >= 0 {
		return under(l, sources[i])
	}
	return under(l, store.Source{Kind: kind})
}
