package meter

import (
	"context"
	"errors"
	"maps"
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

// sharedRate is one limit for all replicas. Each takes small shares of it from the store and spends them from memory.
// A share counts in full until it is settled, so a replica that dies lets nobody past the limit.
type sharedRate struct {
	store *store.Store
	now   func() time.Time

	mu       sync.Mutex // Guards the fields below.
	callers  map[string]*holder
	prunedAt time.Time
}

// holder is this replica's share of one caller's limit.
type holder struct {
	mu       sync.Mutex // Guards the fields below, and is held while the share is renewed.
	share    store.RateShare
	spent    int
	lastUse  time.Time
	validTo  time.Time
	roomAt   time.Time
	storeErr error
	// swept is set when the holder has left the map.
	swept bool
}

func (l *sharedRate) take(caller string, limit int) (time.Duration, error) {
	h := l.lock(caller)
	defer h.mu.Unlock()
	now := l.now()
	usedUp := h.share.Permits > 0 && h.spent == h.share.Permits
	if usedUp || !now.Before(h.validTo) {
		l.renew(h, caller, limit, now)
	}
	switch {
	case h.storeErr != nil:
		return 0, h.storeErr
	case h.share.Permits == 0:
		return max(h.roomAt.Sub(now), time.Millisecond), nil
	}
	h.spent++
	h.lastUse = now
	return 0, nil
}

func (l *sharedRate) giveBack(caller string) {
	h := l.lock(caller)
	defer h.mu.Unlock()
	h.spent = max(0, h.spent-1)
}

func (l *sharedRate) lock(caller string) *holder {
	for {
		l.mu.Lock()
		h := l.callers[caller]
		if h == nil {
			h = &holder{}
			l.callers[caller] = h
		}
		l.mu.Unlock()
		if h.mu.Lock(); !h.swept {
			return h
		}
		h.mu.Unlock()
	}
}

func (l *sharedRate) renew(h *holder, caller string, limit int, now time.Time) {
	ctx, cancel := context.WithTimeout(context.Background(), loadTimeout)
	defer cancel()
	next := store.RateShare{ID: store.NewID(), Caller: caller, CountsUntil: now.Add(shareLife + window)}
	h.roomAt = now.Add(window)
	h.storeErr = l.store.TakeRateShare(ctx, caller, now, h.settlement(), func(held []store.RateShare) store.RateShare {
		left := limit
		for _, share := range held {
			if left -= share.Permits; share.CountsUntil.Before(h.roomAt) {
				h.roomAt = share.CountsUntil
			}
		}
		// Shares shrink as the limit nears, so that little is stranded on another replica when this one refuses.
		next.Permits = max(0, min(left, max(1, min(limit/sharesPerLimit, left/4))))
		return next
	})
	switch {
	case h.storeErr != nil:
		h.share, h.validTo = store.RateShare{}, l.now().Add(refusalLife)
	case next.Permits == 0:
		h.share, h.validTo = next, now.Add(min(refusalLife, h.roomAt.Sub(now)))
	default:
		h.share, h.spent, h.validTo = next, 0, now.Add(shareLife)
	}
}

// settlement returns the share as it was spent, if there is one.
func (h *holder) settlement() []store.RateShare {
	if h.share.Permits == 0 {
		return nil
	}
	spent := h.share
	spent.Permits, spent.CountsUntil = h.spent, h.lastUse.Add(window)
	return []store.RateShare{spent}
}

func (l *sharedRate) Sweep(ctx context.Context) (err error) {
	var settled []store.RateShare
	now := l.now()
	l.mu.Lock()
	maps.DeleteFunc(l.callers, func(_ string, h *holder) bool {
		if !h.mu.TryLock() {
			return false
		}
		defer h.mu.Unlock()
		if h.swept = !now.Before(h.validTo); h.swept {
			settled = append(settled, h.settlement()...)
		}
		return h.swept
	})
	prune := now.Sub(l.prunedAt) >= window
	if prune {
		l.prunedAt = now
	}
	l.mu.Unlock()
	if prune {
		err = l.store.PruneRateShares(ctx, now)
	}
	return errors.Join(err, l.store.SettleRateShares(ctx, settled))
}
