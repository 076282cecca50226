package billing

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/billing/stripe"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

const (
	// MaxSeats bounds the quantity of one checkout, and the seats that can be given out of one purchase.
	MaxSeats = 1000
	// returnLife covers the day that a checkout stays open, and a bank payment that is looked after later.
	returnLife = 14 * 24 * time.Hour
	// ReturnParam names the checkout in the URL at which a buyer comes back.
	ReturnParam = "for"
)

// Link is where a buyer goes on at Stripe.
type Link struct {
	URL string
	// IsPortal is set if it leads to the portal.
	IsPortal bool
}

// Wish is what a buyer asks for.
type Wish struct {
	Price string
	Seats int64
	Way   Way
}

// Way names the pages that Stripe sends a buyer back to, by their paths and queries. Its zero value names the usual ones.
type Way struct {
	// Paid follows a payment, and gets ReturnParam. Back follows the portal, and a checkout that was left.
	Paid, Back string
}

// orUsual also drops a way that would be too long for Stripe, whose URLs have 5,000 characters at most.
func (w Way) orUsual() Way {
	const longest = 4000
	if w == (Way{}) || max(len(w.Paid), len(w.Back)) > longest {
		return Way{Paid: ReturnPath, Back: PagePath}
	}
	return w
}

// visit is what the URL of a return holds.
type visit struct {
	Customer string
	Began    time.Time
}

// Checkout begins a purchase. A subscriber who asks for a subscription gets the portal, so that nobody pays twice.
func (s *Service) Checkout(ctx context.Context, by auth.Caller, wish Wish) (Link, error) {
	email, err := emailOf(by)
	if err != nil {
		return Link{}, err
	}
	if err := s.Licenses.RequireUnsuspended(ctx, s.store.Reader, email); err != nil {
		return Link{}, err
	}
	order, err := s.order(ctx, by, wish.Price, wish.Seats)
	if err != nil {
		return Link{}, err
	}
	// The event of a checkout that has just been paid in another window may not be here yet.
	if err := s.readCustomersOf(ctx, email); err != nil {
		return Link{}, err
	}
	if err := s.requireUseful(ctx, email, order); err != nil {
		return Link{}, err
	}
	customer, subscribes, err := s.customerOf(ctx, email)
	switch {
	case err != nil:
		return Link{}, err
	case subscribes && order.Price.Interval != "":
		return s.portalOf(ctx, customer, wish.Way)
	case customer == "":
		customer, err = s.newCustomer(ctx, email)
		if err != nil {
			return Link{}, err
		}
	}
	return s.open(ctx, order, customer, wish.Way.orUsual())
}

// order checks what is asked for.
func (s *Service) order(ctx context.Context, by auth.Caller, priceID string, seats int64) (stripe.Order, error) {
	order := stripe.Order{Account: by.Person.ID, PriceID: strings.TrimSpace(priceID), Quantity: seats}
	if _, isOnSale := s.Plans().SaleOf(order.PriceID); !isOnSale {
		return order, fault.New(fault.Invalid, "price %.80q is not on sale here", priceID)
	}
	if seats < 1 || seats > MaxSeats {
		return order, fault.New(fault.Invalid, "seats must be from 1 to %d", MaxSeats)
	}
	if err := s.count(by.Person.ID); err != nil {
		return order, err
	}
	price, err := s.Stripe.Price(ctx, order.PriceID)
	switch {
	case err != nil:
		return order, asFault(err)
	case price.Archived:
		return order, fault.New(fault.Invalid, "price %.80q is archived, and no longer on sale", priceID)
	case price.Metered && seats > 1:
		return order, fault.New(fault.Invalid, "price %.80q is billed by use, and is for one seat", priceID)
	}
	order.Price = price
	return order, nil
}

var errStillCharged = fault.New(fault.Conflict, "Your license was revoked, so the subscription that you still pay for "+
	"gives you nothing. Ask for help, or cancel it in the billing portal and then subscribe again")

// requireUseful refuses an order that would leave the buyer with no more than they have.
func (s *Service) requireUseful(ctx context.Context, email string, order stripe.Order) error {
	if order.Price.Interval != "" {
		purchases, err := s.store.PurchasesOf(ctx, email)
		if slices.ContainsFunc(purchases, paysForNothing) {
			return errStillCharged
		}
		return err
	}
	if order.Quantity > 1 {
		return nil // The other seats are for other people.
	}
	sale, _ := s.Plans().SaleOf(order.PriceID)
	isOwned, err := s.Licenses.HasForEver(ctx, email, sale.Plan)
	if isOwned {
		return fault.New(fault.Conflict, "You have the plan %s with no end already", sale.Plan)
	}
	return err
}

func paysForNothing(p store.OwnedPurchase) bool { return p.Revoked && p.Renews && p.Plan != "" }

func (s *Service) readCustomersOf(ctx context.Context, email string) error {
	// mostRead bounds the wait of someone whose address is on very many customers. Events keep the others fresh.
	const mostRead = 5
	customers, err := s.store.CustomersOf(ctx, email)
	if err != nil {
		return err
	}
	present := slices.DeleteFunc(customers, func(b store.Buyer) bool { return b.Gone })
	for _, customer := range present[:min(len(present), mostRead)] {
		if err := s.readNow(ctx, customer.ID); err != nil {
			return err
		}
	}
	return nil
}

// customerOf returns the person's customer at Stripe, or "", and whether that one pays for a subscription to a plan.
// Of several, it is the one with the newest such subscription, or else the newest purchase.
func (s *Service) customerOf(ctx context.Context, email string) (id string, subscribes bool, _ error) {
	customers, err := s.store.CustomersOf(ctx, email)
	if err != nil {
		return "", false, err
	}
	isPresent := map[string]bool{}
	for _, customer := range customers {
		isPresent[customer.ID] = !customer.Gone
		if id == "" && !customer.Gone {
			id = customer.ID
		}
	}
	purchases, err := s.store.PurchasesOf(ctx, email)
	for _, p := range purchases {
		isSubscription := p.Charging && p.Plan != "" && !p.Revoked
		if isPresent[p.BuyerID] && (isSubscription || !subscribes) {
			id = p.BuyerID
			subscribes = isSubscription
		}
	}
	return id, subscribes, err
}

// newCustomer binds the customer before the checkout exists, so no address that is typed there can take the purchase.
func (s *Service) newCustomer(ctx context.Context, email string) (string, error) {
	id, err := s.Stripe.NewCustomer(ctx, email)
	if err != nil {
		return "", asFault(err)
	}
	buyer := store.Buyer{BuyerRef: store.BuyerRef{ID: id, Kind: store.BuyerCustomer}, Email: email}
	return id, s.store.WriteQuietly(ctx, func(tx store.Tx) error { return tx.AddBuyer(ctx, buyer) })
}

func (s *Service) open(ctx context.Context, order stripe.Order, customer string, way Way) (Link, error) {
	now := s.now()
	sealed, err := keyring.SealUntil(s.returns, visit{Customer: customer, Began: now}, now.Add(returnLife))
	if err != nil {
		return Link{}, err
	}
	order.Customer = customer
	separator := "?"
	if strings.Contains(way.Paid, "?") {
		separator = "&"
	}
	order.SuccessURL = s.PublicURL + way.Paid + separator + ReturnParam + "=" + sealed
	order.CancelURL = s.PublicURL + way.Back
	url, err := s.Stripe.Checkout(ctx, order)
	return Link{URL: url}, asFault(err)
}

// Portal lets a buyer manage their purchases, whatever has become of their license. One address may be on several
// customers, so a purchase's id, if given, chooses among them.
func (s *Service) Portal(ctx context.Context, by auth.Caller, purchaseID string, way Way) (Link, error) {
	email, err := emailOf(by)
	if err != nil {
		return Link{}, err
	}
	if err := s.count(by.Person.ID); err != nil {
		return Link{}, err
	}
	customer, err := s.customerToManage(ctx, email, purchaseID)
	if err != nil {
		return Link{}, err
	}
	return s.portalOf(ctx, customer, way)
}

func (s *Service) customerToManage(ctx context.Context, email, purchaseID string) (string, error) {
	if purchaseID == "" {
		customer, _, err := s.customerOf(ctx, email)
		if err == nil && customer == "" {
			err = fault.New(fault.NotFound, "%s is no customer at Stripe, so there is nothing to manage", email)
		}
		return customer, err
	}
	p, err := s.store.Purchase(ctx, purchaseID)
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return "", err
	}
	isGuests := p.BuyerID == p.ID
	if p.Email != email || isGuests {
		return "", fault.New(fault.NotFound, "You have no such purchase to manage")
	}
	return p.BuyerID, nil
}

func (s *Service) portalOf(ctx context.Context, customer string, way Way) (Link, error) {
	url, err := s.Stripe.Portal(ctx, customer, s.PublicURL+way.orUsual().Back)
	return Link{URL: url, IsPortal: true}, asFault(err)
}

// Receipt is what a checkout has bought.
type Receipt struct {
	store.Purchase
	// Suspended is set if the buyer's license is, so that the purchase opens nothing yet.
	Suspended bool
}

// Returned reads the buyer who has come back from a checkout, and returns what they have bought. That is pending while
// Stripe shows nothing, or cannot be asked. It needs no sign-in, since the checkout may have been paid in any browser.
func (s *Service) Returned(ctx context.Context, sealed string) (Receipt, error) {
	// clockGap is how far Stripe's clock may be behind.
	const clockGap = 5 * time.Minute
	from, ok := keyring.OpenAt[visit](s.returns, sealed, s.now())
	if !ok {
		return Receipt{}, fault.New(fault.NotFound, "This link is incomplete, or too old. Your account shows what you have bought")
	}
	if err := s.count(from.Customer); err != nil {
		return Receipt{}, err
	}
	if err := s.readNow(ctx, from.Customer); err != nil {
		s.Log.Warn("a buyer who has come back cannot be read yet", "error", err)
	}

	purchases, err := s.store.PurchasesOfBuyer(ctx, from.Customer)
	var bought store.OwnedPurchase
	bought.State = store.PurchasePending
	for _, p := range purchases {
		if p.StartedAt.After(from.Began.Add(-clockGap)) {
			bought = p
		}
	}
	receipt := Receipt{Purchase: bought.Purchase}
	if err != nil || bought.Email == "" {
		return receipt, err
	}
	err = s.Licenses.RequireUnsuspended(ctx, s.store.Reader, bought.Email)
	if fault.Is(err, fault.Forbidden) {
		receipt.Suspended = true
		return receipt, nil
	}
	return receipt, err
}

// Own lists the caller's purchases, oldest first.
func (s *Service) Own(ctx context.Context, by auth.Caller) ([]store.OwnedPurchase, error) {
	return s.store.PurchasesOf(ctx, by.Person.Email)
}
