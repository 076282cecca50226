package licenseserver

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/notify/outbox"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// This file does what the passing of time calls for. The gate does not wait for it: that works a license out from its
// sources when it is asked.

const (
	// notice is how long before its end people hear that a license will not renew.
	notice = 7 * 24 * time.Hour
	// reviewsPerWrite lets other writers have their turn when there is a backlog.
	reviewsPerWrite = 500
	offerChore      = "license offer"
)

// reviewing is what Review remembers, so that it reads nothing while nothing changes.
type reviewing struct {
	mu sync.Mutex // Guards the fields below, and is held for a whole Review.
	// offer is the hash of the Offer that the stored licenses are known to follow.
	offer string
	// next is the earliest review that was stored in epoch, or zero.
	next  time.Time
	epoch store.Epoch
}

// firstReview returns the ReviewAt of a license whose end has just been set.
func firstReview(end time.Time, renews bool, now time.Time) time.Time {
	switch {
	case !end.After(now):
		return time.Time{}
	case renews:
		return end
	}
	return end.Add(-notice)
}

var errNothingDue = errors.New("another replica has reviewed them")

// Review reminds those whose license is about to end, and lets the next source take over from one that has ended.
// It must be called every second or so.
func (s *Server) Review(ctx context.Context) error {
	r := &s.reviewing
	r.mu.Lock()
	defer r.mu.Unlock()
	at, err := s.Store.Epoch(ctx)
	if err != nil {
		return err
	}
	isDue := func() bool { return !r.next.IsZero() && !r.next.After(s.Now()) }
	if r.offer != "" && at == r.epoch && !isDue() {
		return nil
	}

	if err := s.followOffer(ctx); err != nil {
		return err
	}
	r.next, err = s.Store.NextReview(ctx)
	if err != nil {
		return err
	}
	r.epoch = at
	if !isDue() {
		return nil
	}
	err = s.Store.Write(ctx, func(tx store.Tx) error { return s.reviewSome(ctx, tx) })
	if errors.Is(err, errNothingDue) {
		return nil
	}
	return err
}

// followOffer has licenses reviewed when the settings have changed which of their sources holds.
func (s *Server) followOffer(ctx context.Context) error {
	offer := auth.Hash(fmt.Sprint(s.Offer.Signup.Landing(), s.Offer.Plans().InForce()))
	if offer == s.reviewing.offer {
		return nil
	}
	chore, err := s.Store.Chore(ctx, offerChore)
	if err == nil && chore.Memo != offer {
		chore.Memo = offer
		err = s.Store.WriteQuietly(ctx, func(tx store.Tx) error {
			if err := tx.ReviewAllSourced(ctx, s.Now()); err != nil {
				return err
			}
			return tx.PutChore(ctx, chore)
		})
	}
	if err == nil {
		s.reviewing.offer = offer
	}
	return err
}

func (s *Server) reviewSome(ctx context.Context, tx store.Tx) error {
	due, err := tx.LicensesToReview(ctx, s.Now(), reviewsPerWrite)
	if err != nil {
		return err
	}
	if len(due) == 0 {
		return errNothingDue
	}
	for _, l := range due {
		if err := s.review(ctx, tx, l.License); err != nil {
			return err
		}
	}
	return nil
}

func (s *Server) review(ctx context.Context, tx store.Tx, l store.License) error {
	h, err := s.holding(ctx, tx.Reader, l)
	if err != nil {
		return err
	}
	ruling := s.Offer.ruling(h.sources, "", h.now)
	if l.Sourced && (ruling.Kind != l.Origin || !sameTerms(l, under(l, ruling))) {
		return s.commitAudited(ctx, tx, audit.System("tollgate"), h)
	}

	end := ruling.EndsAt
	next := firstReview(end, ruling.Renews, h.now)
	isNear := !next.IsZero() && !next.After(h.now)
	if isNear {
		next = end
	}
	hasJustEnded := end.Equal(l.ReviewAt)
	switch {
	case l.Suspended:
	case isNear:
		err = s.remind(ctx, tx, l, h.sources, ruling)
	case hasJustEnded:
		err = s.Outbox.Changed(ctx, tx, outbox.LicenseExpired, l)
	}
	if err != nil {
		return err
	}
	return tx.PostponeReview(ctx, l.ID, next)
}

// remind tells that a source ends soon, and which plan follows. It says nothing if a seat that gives as much does.
func (s *Server) remind(
	ctx context.Context, tx store.Tx, l store.License, all []store.Source, ending store.Source,
) error {
	next := s.Offer.ruling(all, "", ending.EndsAt)
	if !next.IsLive(ending.EndsAt) {
		return s.Outbox.Ending(ctx, tx, l, "")
	}
	if next.Kind == store.SourceSeat && s.Offer.compareWorth(next, ending, "") >= 0 {
		return nil
	}
	return s.Outbox.Ending(ctx, tx, l, next.Plan)
}
