package billing

import (
	"cmp"
	"context"
	"sync"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/flight"
	"github.com/tollgate-mcp/tollgate/internal/billing/stripe"
	"github.com/tollgate-mcp/tollgate/internal/tenant/plan"
)

// priceLife is how long Stripe's word on a price is shown. A checkout always asks anew.
const priceLife = 5 * time.Minute

// pricePatience is how long a page waits for a price before it shows the last one. The reading goes on.
const pricePatience = time.Second

// Offer is a price that is on sale.
type Offer struct {
	plan.Sale
	Cost stripe.Price
}

type priceCache struct {
	flights flight.Group[knownPrice]

	mu sync.Mutex // Guards known.
	// known is by id. It has only prices that the settings name.
	known map[string]knownPrice
}

type knownPrice struct {
	price   stripe.Price
	err     error
	staleAt time.Time
}

// Offers lists the prices that can be bought, from the smallest plan to the largest. It leaves out those that are
// archived, and reports whether it has also left out any that Stripe has not answered for.
func (s *Service) Offers(ctx context.Context) (offers []Offer, isWhole bool) {
	sales := s.Plans().Sales()
	prices := make([]knownPrice, len(sales))
	var lookups sync.WaitGroup
	for i, sale := range sales {
		lookups.Go(func() { prices[i] = s.cachedPrice(ctx, sale.Price) })
	}
	lookups.Wait()

	isWhole = true
	for i, known := range prices {
		switch {
		case known.err == nil && !known.price.Archived:
			offers = append(offers, Offer{Sale: sales[i], Cost: known.price})
		case known.err != nil && !stripe.IsMissing(known.err):
			isWhole = false
		}
	}
	return offers, isWhole
}

func (s *Service) cachedPrice(ctx context.Context, id string) knownPrice {
	cache := &s.prices
	cache.mu.Lock()
	last, isKnown := cache.known[id]
	cache.mu.Unlock()
	if isKnown && s.now().Before(last.staleAt) {
		return last
	}
	if isKnown {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, pricePatience)
		defer cancel()
	}
	fresh, err := cache.flights.Do(ctx, id, readTimeout, func(ctx context.Context) (knownPrice, error) {
		price, err := s.Stripe.Price(ctx, id)
		fresh := knownPrice{price: price, err: err, staleAt: s.now().Add(priceLife)}
		if err != nil {
			s.Log.Warn("a price cannot be read", "price", id, "error", err)
			if isKnown && !stripe.IsMissing(err) {
				fresh = last
			}
			fresh.staleAt = s.now().Add(lease)
		}
		cache.mu.Lock()
		defer cache.mu.Unlock()
		cache.known[id] = fresh
		return fresh, nil
	})
	if err != nil && isKnown {
		return last
	}
	fresh.err = cmp.Or(err, fresh.err)
	return fresh
}
