package meter

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/store"
)

const (
	// shareLife is how long a replica may spend a share before it gives back what is left.
	shareLife = 5 * time.Second
	// sharesPerLimit keeps what one replica holds unspent under 5% of the limit.
	sharesPerLimit = 20
	// refusalLife keeps a caller who is over the limit from costing the database a query each time.
	refusalLife = time.Second
)

// sharedRate is one limit for all replicas. Each spends from memory what the store has set aside for it: first its
// standing part of everyone's limit (see standing.go) and then, for a caller who outruns that, small shares of their own.
// Both count in full until they are settled, so a replica that dies lets nobody past the limit.
type sharedRate struct {
	store    *store.Store
	now      func() time.Time
	standing standing

	mu       sync.Mutex // Guards the fields below.
	purses   map[string]*purse
	prunedAt time.Time
}

// purse is what this replica may still spend of one limit.
type purse struct {
	mu sync.Mutex // Guards the fields below, and is held while the share is renewed.
	// limit is the one that the latest request named.
	limit int
	// unreported and reporting are the requests that the standing part has let through. The store is being told of
	// the latter.
	unreported, reporting history

	share store.RateShare
	// spent counts the requests that the share has let through, and lastUse is the time of the latest.
	spent   int
	lastUse time.Time
	// validTo is when the store must be asked again, whether it gave a share, gave none, or failed.
	validTo time.Time
	// roomAt is when the first of all replicas' shares stops counting. A refusal says to wait until then.
	roomAt time.Time
	// storeErr is why the last renewal failed, if it did.
	storeErr error
	// swept is set when the purse has left the map, and so must not be used any more.
	swept bool
}

func (l *sharedRate) take(key string, limit int) (time.Duration, error) {
	if thousandthsOf(limit, largeStanding) > 0 {
		l.ensureStanding()
	}
	p := l.lock(key)
	defer p.mu.Unlock()
	now := l.now()
	p.limit = limit

	hasShare := p.spent < p.share.Permits && now.Before(p.validTo)
	if !hasShare {
		if p.spendStanding(l.standing.permits(key, limit, now), now) {
			return 0, nil
		}
		usedUp := p.share.Permits > 0
		if usedUp || !now.Before(p.validTo) {
			l.renew(p, key, limit, now)
		}
	}
	switch {
	case p.storeErr != nil:
		return 0, p.storeErr
	case p.share.Permits == 0:
		return p.wait(now), nil
	}
	p.spent++
	p.lastUse = now
	return 0, nil
}

// spendStanding counts a request against the standing part, which has so many permits, and reports whether it had room.
func (p *purse) spendStanding(permits int, now time.Time) bool {
	p.unreported.forget(momentOf(now))
	if p.unreported.total+p.reporting.total >= permits {
		return false
	}
	p.unreported.add(momentOf(now))
	return true
}

// wait returns how long it takes until a share stops counting, or the standing part has room again.
func (p *purse) wait(now time.Time) time.Duration {
	forStanding := p.unreported.waitForRoom(p.unreported.total, momentOf(now))
	return max(min(p.roomAt.Sub(now), forStanding), time.Millisecond)
}

func (l *sharedRate) giveBack(key string) {
	p := l.lock(key)
	defer p.mu.Unlock()
	if p.spent > 0 && l.now().Before(p.validTo) {
		p.spent--
		return
	}
	p.unreported.takeBack()
}

// lock returns a key's purse, locked. It tries again if Sweep takes the purse away in between.
func (l *sharedRate) lock(key string) *purse {
	for {
		l.mu.Lock()
		p := l.purses[key]
		if p == nil {
			p = &purse{}
			l.purses[key] = p
		}
		l.mu.Unlock()

		p.mu.Lock()
		if !p.swept {
			return p
		}
		p.mu.Unlock()
	}
}

// renew settles the purse's share, and asks the store for the next. The purse must be locked.
func (l *sharedRate) renew(p *purse, key string, limit int, now time.Time) {
	ctx, cancel := context.WithTimeout(context.Background(), loadTimeout)
	defer cancel()
	next := store.RateShare{ID: store.NewID(), Caller: key, CountsUntil: now.Add(shareLife + window)}
	p.roomAt = now.Add(window)
	p.storeErr = l.store.TakeRateShare(ctx, key, now, p.settlement(), func(held []store.RateShare) store.RateShare {
		left := limit
		for _, share := range held {
			if share.Caller == store.StandingCaller {
				left -= thousandthsOf(limit, share.Permits)
				continue
			}
			left -= share.Permits
			if share.CountsUntil.Before(p.roomAt) {
				p.roomAt = share.CountsUntil
			}
		}
		next.Permits = shareSize(limit, left)
		return next
	})

	p.spent = 0
	switch {
	case p.storeErr != nil:
		p.share = store.RateShare{}
		p.validTo = l.now().Add(refusalLife)
	case next.Permits == 0:
		p.share = next
		p.validTo = now.Add(min(refusalLife, p.roomAt.Sub(now)))
	default:
		p.share = next
		p.validTo = now.Add(shareLife)
	}
}

// shareSize says how many permits to take when so many are left of a limit. Shares shrink as the limit nears, so that
// little lies unspent on another replica when this one has to refuse.
func shareSize(limit, left int) int {
	if left <= 0 {
		return 0
	}
	size := min(limit/sharesPerLimit, left/4)
	return max(size, 1)
}

// settlement returns the share as it was spent, if there is one.
func (p *purse) settlement() []store.RateShare {
	if p.share.Permits == 0 {
		return nil
	}
	spent := p.share
	spent.Permits = p.spent
	spent.CountsUntil = p.lastUse.Add(window)
	return []store.RateShare{spent}
}

// Sweep gives back what is left of the shares that have run out, and tends the standing part.
// Once in a window it also prunes the store.
func (l *sharedRate) Sweep(ctx context.Context) error {
	now := l.now()
	settled, pruneIsDue := l.sweepPurses(now)
	var pruneErr error
	if pruneIsDue {
		pruneErr = l.store.PruneRateShares(ctx, now)
	}
	settleErr := l.store.SettleRateShares(ctx, settled)
	return errors.Join(pruneErr, settleErr, l.tendStanding(ctx))
}

// sweepPurses is the part of Sweep that needs the lock. It passes over a purse that is in use.
func (l *sharedRate) sweepPurses(now time.Time) (settled []store.RateShare, pruneIsDue bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for key, p := range l.purses {
		if !p.mu.TryLock() {
			continue
		}
		if !now.Before(p.validTo) {
			settled = append(settled, p.settlement()...)
			p.share = store.RateShare{}
			p.spent = 0
			p.unreported.forget(momentOf(now))
			p.swept = p.unreported.total+p.reporting.total == 0
		}
		if p.swept {
			delete(l.purses, key)
		}
		p.mu.Unlock()
	}

	pruneIsDue = now.Sub(l.prunedAt) >= window
	if pruneIsDue {
		l.prunedAt = now
	}
	return settled, pruneIsDue
}
