package licenseserver

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// Offer is what the settings say of plans and trials. It decides which of a person's sources holds.
type Offer struct {
	// Plans returns those that are in force now.
	Plans  func() Plans
	Signup config.Signup
	// Sells is set if people can get licenses with no administrator's help.
	Sells bool
}

// Plans is a table of plans.
type Plans interface {
	// Allowance returns the calls that a license with these terms may make in a month.
	Allowance(store.Terms) config.Allowance
	// InForce returns every plan, by its name in lower case.
	InForce() map[string]config.PlanLimits
}

// importLag is how long before an import a subscription may have ended, and still be what the import was a copy of.
const importLag = 31 * 24 * time.Hour

// ruling returns the source that holds for a workspace, or for "" the one that holds most. If none is live, it is the
// last to have ended. There must be a source.
func (o Offer) ruling(sources []store.Source, workspace string, now time.Time) store.Source {
	counted := slices.DeleteFunc(slices.Clone(sources), func(s store.Source) bool { return yields(s, sources) })
	live := slices.DeleteFunc(slices.Clone(counted), func(s store.Source) bool { return !s.IsLive(now) })
	if len(live) > 0 {
		return o.best(live, workspace)
	}

	last := slices.MaxFunc(counted, compareEnds)
	if landing := o.Signup.Landing(); landing != "" && slices.ContainsFunc(counted, lands) {
		return store.Source{
			Kind:       store.SourceFree,
			Terms:      store.Terms{Plan: landing},
			Workspaces: last.Workspaces,
			Why:        last.Why,
		}
	}
	return last
}

// best picks among live sources. A person's own goes before a seat that gives no more, since an earlier holder
// may have used the seat's calls up.
func (o Offer) best(live []store.Source, workspace string) store.Source {
	compare := func(a, b store.Source) int { return o.compare(a, b, workspace) }
	best := slices.MaxFunc(live, compare)
	if best.Kind != store.SourceSeat {
		return best
	}
	own := slices.DeleteFunc(slices.Clone(live), func(s store.Source) bool {
		return !goesBeforeSeat(s) || o.compareWorth(s, best, workspace) < 0
	})
	if len(own) == 0 {
		return best
	}
	return slices.MaxFunc(own, compare)
}

func goesBeforeSeat(s store.Source) bool {
	return s.Kind != store.SourceSeat && s.Kind != store.SourceTrial && s.Kind != store.SourceFree
}

// yields reports whether a source is an import that one of the others, a subscription, has taken the place of.
// Otherwise a subscriber who was imported with no end would keep their license after cancelling.
func yields(source store.Source, others []store.Source) bool {
	replaces := func(other store.Source) bool {
		return other.Kind == store.SourceSubscription && other.IsLive(source.CreatedAt.Add(-importLag))
	}
	return source.Kind == store.SourceImport && slices.ContainsFunc(others, replaces)
}

// lands reports whether a source leaves its holder on the plan of signup.then. An end that an administrator set is final.
// Nor does a seat that was taken back, or else a buyer could pass one round to any number of addresses.
func lands(s store.Source) bool {
	return s.Kind != store.SourceGrant && s.Kind != store.SourceImport && !isTakenBack(s)
}

func isTakenBack(s store.Source) bool { return s.Kind == store.SourceSeat && s.Slot == 0 }

// compare orders live sources, from the least to the most that they give.
func (o Offer) compare(a, b store.Source, workspace string) int {
	if worth := o.compareWorth(a, b, workspace); worth != 0 {
		return worth
	}
	if lasting := compareBools(a.Renews || a.EndsAt.IsZero(), b.Renews || b.EndsAt.IsZero()); lasting != 0 {
		return lasting
	}
	return compareEnds(a, b)
}

// compareWorth is compare with no regard to how long they last.
func (o Offer) compareWorth(a, b store.Source, workspace string) int {
	plans := o.Plans()
	return cmp.Or(
		compareBools(license.Opens(a.Workspaces, workspace), license.Opens(b.Workspaces, workspace)),
		cmp.Compare(plans.Allowance(a.Terms), plans.Allowance(b.Terms)),
	)
}

// compareEnds breaks ties too, so that the outcome does not depend on the order in which sources came.
func compareEnds(a, b store.Source) int {
	return cmp.Or(
		compareBools(a.EndsAt.IsZero(), b.EndsAt.IsZero()),
		a.EndsAt.Compare(b.EndsAt),
		cmp.Compare(a.Kind, b.Kind),
		cmp.Compare(a.Ref, b.Ref),
	)
}

func compareBools(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return 1
	}
	return -1
}

// under returns a license with the terms of one of its sources.
func under(l store.License, source store.Source) store.License {
	l.Plan = source.Plan
	l.MonthlyCalls = source.MonthlyCalls
	l.Workspaces = source.Workspaces
	l.ExpiresAt = source.EndsAt
	l.Origin = source.Kind
	l.Why = source.Why
	return l
}

// inForce returns a license as it stands now for a workspace, and the source that holds. The stored row may be a
// moment behind, when a source has just ended.
func (s *Server) inForce(
	ctx context.Context, db store.Reader, l store.License, workspace string,
) (store.License, store.Source, error) {
	if !l.Sourced {
		return l, store.Source{}, nil
	}
	sources, err := db.Sources(ctx, l)
	if err != nil {
		return l, store.Source{}, err
	}
	if len(sources) == 0 {
		// It has been revoked since its row was read.
		return under(l, store.Source{EndsAt: l.CreatedAt.Add(-clockSlack)}), store.Source{}, nil
	}
	ruling := s.Offer.ruling(sources, workspace, s.Now())
	return under(l, ruling), ruling, nil
}

// IsOpenToUnlicensed reports whether someone who has no license could get one by themselves.
func (s *Server) IsOpenToUnlicensed(ctx context.Context) (bool, error) {
	if s.Offer.Sells || s.elsewhere {
		return s.Offer.Sells, nil
	}
	return s.Store.HasUnusedLicenseKey(ctx)
}
