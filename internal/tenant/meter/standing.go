package meter

import (
	"context"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/store"
)

// A replica that is in use holds a standing part of every limit, so that a caller who comes now and then costs the
// store nothing. Once a second, one write turns what callers have spent of it into shares, which fills it again.

// The sizes of standing parts, in thousandths of a limit. They shrink as replicas are added, since a caller who stays
// on one replica cannot use the others'.
const (
	largeStanding = 50
	smallStanding = 17
	// allStanding bounds them together. Further replicas take a share for each caller.
	allStanding = 200
)

func thousandthsOf(limit, thousandths int) int { return int(int64(limit) * int64(thousandths) / 1000) }

// standingSize returns the size of a new standing part, when the others have so much.
func standingSize(others int) int {
	switch {
	case others <= largeStanding:
		return largeStanding
	case others+smallStanding <= allStanding:
		return smallStanding
	}
	return 0
}

// standing is this replica's standing part.
type standing struct {
	// changing is held while the part is taken, renewed or given back. No purse may be locked while waiting for it.
	changing sync.Mutex
	// lease is nil while there is no part, and none has been asked for lately.
	lease atomic.Pointer[lease]
	// usedAt is the moment of the latest request.
	usedAt atomic.Int64
}

// lease is the right to spend a standing part until validTo. It never changes. With no permits, it says not to ask
// for a part again before then.
type lease struct {
	part    store.RateShare
	validTo time.Time
	// earlier holds the sum of each caller's shares from before the part was set aside, and otherParts the size
	// of the other standing parts at that time. Those may leave less than a whole part of a limit.
	earlier    map[string]store.RateShare
	otherParts int
}

func (l *lease) isValid(now time.Time) bool { return l != nil && now.Before(l.validTo) }

// lastingFrom returns the lease for a further shareLife.
func (l lease) lastingFrom(now time.Time) *lease {
	l.validTo = now.Add(shareLife)
	l.part.CountsUntil = l.validTo.Add(window)
	return &l
}

// permits returns how many of a caller's requests the standing part may hold now.
func (s *standing) permits(key string, limit int, now time.Time) int {
	current := s.lease.Load()
	if !current.isValid(now) {
		return 0
	}
	whole := thousandthsOf(limit, current.part.Permits)
	if earlier := current.earlier[key]; now.Before(earlier.CountsUntil) {
		return min(whole, limit-earlier.Permits-thousandthsOf(limit, current.otherParts))
	}
	return whole
}

// ensureStanding takes a standing part if there is none. If that fails, requests take shares, and are told why they
// cannot.
func (l *sharedRate) ensureStanding() {
	s := &l.standing
	now := l.now()
	s.usedAt.Store(int64(momentOf(now)))
	if s.lease.Load().isValid(now) {
		return
	}
	s.changing.Lock()
	defer s.changing.Unlock()
	if s.lease.Load().isValid(l.now()) {
		return
	}

	ctx, cancel := context.WithTimeout(context.Background(), loadTimeout)
	defer cancel()
	_ = l.giveBackStanding(ctx) // A part that is not given back stops counting by itself.
	taken, err := l.takeStanding(ctx)
	if err != nil {
		taken = &lease{validTo: l.now().Add(refusalLife)}
	}
	s.lease.Store(taken)
}

func (l *sharedRate) takeStanding(ctx context.Context) (*lease, error) {
	now := l.now()
	taken := lease{part: store.RateShare{ID: store.NewID(), Caller: store.StandingCaller}}.lastingFrom(now)
	err := l.store.TakeStandingPart(ctx, now, func(held []store.RateShare) store.RateShare {
		taken.earlier = make(map[string]store.RateShare, len(held))
		for _, sum := range held {
			taken.earlier[sum.Caller] = sum
		}
		taken.otherParts = taken.earlier[store.StandingCaller].Permits
		taken.part.Permits = standingSize(taken.otherParts)
		return taken.part
	})
	return taken, err
}

// tendStanding keeps the standing part while it is in use, and fills it again for those who have spent half of it.
func (l *sharedRate) tendStanding(ctx context.Context) error {
	// Requests may be waiting for the lock.
	ctx, cancel := context.WithTimeout(ctx, loadTimeout)
	defer cancel()
	s := &l.standing
	s.changing.Lock()
	defer s.changing.Unlock()
	current := s.lease.Load()
	now := l.now()
	if current == nil || current.part.Permits == 0 {
		return nil
	}
	isIdle := momentOf(now)-moment(s.usedAt.Load()) >= shareLife
	if isIdle || !current.isValid(now) {
		return l.giveBackStanding(ctx)
	}

	spent := l.beginReports(now, func(p *purse) bool {
		return 2*p.unreported.total >= thousandthsOf(p.limit, current.part.Permits)
	})
	if len(spent) == 0 && current.validTo.Sub(now) > shareLife/2 {
		return nil
	}
	renewed := current.lastingFrom(now)
	err := l.report(ctx, renewed.part, spent)
	if err == nil {
		s.lease.Store(renewed)
	}
	return err
}

// Leave gives back the standing part.
func (l *sharedRate) Leave(ctx context.Context) error {
	l.standing.changing.Lock()
	defer l.standing.changing.Unlock()
	return l.giveBackStanding(ctx)
}

// giveBackStanding leaves only what was spent of the standing part. The lock changing must be held.
func (l *sharedRate) giveBackStanding(ctx context.Context) error {
	ended := l.standing.lease.Swap(nil)
	if ended == nil || ended.part.Permits == 0 {
		return nil
	}
	nothing := ended.part
	nothing.Permits = 0
	return l.report(ctx, nothing, l.beginReports(l.now(), func(*purse) bool { return true }))
}

// beginReports sets aside the unreported requests of the purses that are due. report must follow.
func (l *sharedRate) beginReports(now time.Time, isDue func(*purse) bool) (spent []store.Spending) {
	l.mu.Lock()
	purses := maps.Clone(l.purses)
	l.mu.Unlock()
	for key, p := range purses {
		p.mu.Lock()
		p.unreported.forget(momentOf(now))
		if p.unreported.total > 0 && isDue(p) {
			p.reporting = p.unreported
			p.unreported = history{}
			lastUse := now.Add(p.reporting.latest().last - momentOf(now))
			spent = append(spent, store.Spending{
				Caller:      key,
				Requests:    p.reporting.total,
				Limit:       p.limit,
				CountsUntil: lastUse.Add(window).UnixMilli(),
			})
		}
		p.mu.Unlock()
	}
	return spent
}

// report tells the store what was spent. What that has no room for stays in the standing part.
func (l *sharedRate) report(ctx context.Context, part store.RateShare, spent []store.Spending) error {
	accepted, err := l.store.ReportSpending(ctx, part, spent, l.now())
	isAccepted := make(map[string]bool, len(accepted))
	for _, key := range accepted {
		isAccepted[key] = true
	}
	for _, each := range spent {
		p := l.lock(each.Caller)
		if !isAccepted[each.Caller] {
			p.unreported = p.reporting.followedBy(p.unreported)
		}
		p.reporting = history{}
		p.mu.Unlock()
	}
	return err
}
