package billing

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/billing/stripe"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/plan"
)

const (
	// readsAtOnce keeps a first sweep under Stripe's rate limits.
	readsAtOnce = 4
	// lease is how long other replicas leave a buyer to the one that has begun to read. Two reads at once do no harm.
	lease       = 10 * time.Second
	readTimeout = time.Minute
)

// pauseAfter returns how long to wait after so many failures in a row: 2 s, and then twice as long, up to 5 minutes.
func pauseAfter(failures int64) time.Duration {
	const longest = 5 * time.Minute
	return min(time.Second<<min(failures, 10), longest)
}

// Receive takes an event. Once it has returned, the buyer will be read, whatever happens to this process.
func (s *Service) Receive(ctx context.Context, body []byte, signature string) error {
	buyer, err := s.Stripe.Hint(body, signature, s.now())
	if err != nil || buyer.ID == "" {
		return err
	}
	return s.store.WriteQuietly(ctx, func(tx store.Tx) error { return tx.HintAt(ctx, s.now(), true, buyer) })
}

// ReadDue reads the buyers whose time has come. It stops at a failure, so that a Stripe that is down is asked seldom.
// It must be called every second or so.
func (s *Service) ReadDue(ctx context.Context) error {
	for {
		begun, err := s.beginDue(ctx)
		if err != nil || len(begun) == 0 {
			return err
		}
		failures := make([]error, len(begun))
		var reads sync.WaitGroup
		for i, buyer := range begun {
			reads.Go(func() { failures[i] = s.read(ctx, buyer) })
		}
		reads.Wait()
		if err := errors.Join(failures...); err != nil {
			return err
		}
	}
}

// beginDue looks before it writes, since mostly nobody is due.
func (s *Service) beginDue(ctx context.Context) ([]store.Buyer, error) {
	due, err := s.store.DueBuyers(ctx, s.now(), 1)
	if err != nil || len(due) == 0 {
		return nil, err
	}
	err = s.store.WriteQuietly(ctx, func(tx store.Tx) (err error) {
		due, err = tx.DueBuyers(ctx, s.now(), readsAtOnce)
		for i := 0; err == nil && i < len(due); i++ {
			err = s.begin(ctx, tx, &due[i])
		}
		return err
	})
	return due, err
}

// begin numbers a read. Of two that overlap, the one that began later has the last word, whichever ends first.
// The buyer stays due until a read is stored, so a process that dies loses nothing.
func (s *Service) begin(ctx context.Context, tx store.Tx, buyer *store.Buyer) error {
	buyer.Version++
	buyer.DueAt = s.now().Add(lease)
	return tx.UpdateBuyer(ctx, *buyer)
}

// readNow reads a buyer for someone who is waiting.
func (s *Service) readNow(ctx context.Context, id string) error {
	var buyer store.Buyer
	err := s.store.WriteQuietly(ctx, func(tx store.Tx) (err error) {
		buyer, err = tx.Buyer(ctx, id)
		if err != nil {
			return err
		}
		buyer.Urgent = true
		return s.begin(ctx, tx, &buyer)
	})
	if err != nil {
		return err
	}
	return s.read(ctx, buyer)
}

// read carries out a read that has begun. No transaction is open while Stripe is asked.
func (s *Service) read(ctx context.Context, begun store.Buyer) error {
	asking, cancel := context.WithTimeout(ctx, readTimeout)
	defer cancel()
	if begun.Kind == store.BuyerUnknown {
		buyer, err := s.Stripe.BuyerOfCharge(asking, begun.ID)
		if err != nil {
			return s.retryLater(ctx, begun, err)
		}
		return s.passOn(ctx, begun, buyer)
	}

	plans := s.Plans()
	reading, err := s.Stripe.Read(asking, begun.BuyerRef, s.rules(plans))
	if err != nil {
		return s.retryLater(ctx, begun, err)
	}
	return s.store.Write(ctx, func(tx store.Tx) error { return s.apply(ctx, tx, begun, reading, plans) })
}

func (s *Service) rules(plans *plan.Table) stripe.Rules {
	rules := stripe.Rules{Grace: s.Settings.Grace}
	for _, sale := range plans.Sales() {
		rules.Prices = append(rules.Prices, sale.Price)
	}
	return rules
}

// retryLater returns the cause, as a fault.
func (s *Service) retryLater(ctx context.Context, begun store.Buyer, cause error) error {
	err := s.store.WriteQuietly(ctx, func(tx store.Tx) error {
		buyer, err := tx.Buyer(ctx, begun.ID)
		if err != nil || max(buyer.Hinted, buyer.Applied) > begun.Version {
			return err
		}
		buyer.Failures++
		buyer.DueAt = s.now().Add(pauseAfter(buyer.Failures))
		return tx.UpdateBuyer(ctx, buyer)
	})
	return errors.Join(asFault(fmt.Errorf("read %s: %w", begun.ID, cause)), err)
}

// passOn turns a hint about a charge into one about its buyer, if it has one.
func (s *Service) passOn(ctx context.Context, charge store.Buyer, buyer store.BuyerRef) error {
	return s.store.WriteQuietly(ctx, func(tx store.Tx) error {
		err := tx.DeleteBuyer(ctx, charge.ID)
		if errors.Is(err, store.ErrNotFound) {
			err = nil // Another replica has come first.
		}
		if err != nil || buyer.ID == "" {
			return err
		}
		return tx.HintAt(ctx, s.now(), true, buyer)
	})
}
