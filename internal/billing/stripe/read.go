package stripe

import (
	"cmp"
	"context"
	"slices"
	"time"

	sdk "github.com/stripe/stripe-go/v85"

	"github.com/tollgate-mcp/tollgate/internal/store"
)

// Rules is what the settings add to Stripe's facts.
type Rules struct {
	// Prices are those of plans, from the smallest plan to the largest. Of a purchase's items, the last listed counts.
	Prices []string
	Grace  time.Duration
}

func (r Rules) compare(a, b *sdk.Price) int {
	return cmp.Compare(slices.Index(r.Prices, idOf(a)), slices.Index(r.Prices, idOf(b)))
}

func idOf(price *sdk.Price) string {
	if price == nil {
		return ""
	}
	return price.ID
}

// Reading is a buyer's present state.
type Reading struct {
	// Email is as the buyer typed it, or empty.
	Email     string
	Purchases []Purchase
	// Gone is set if the customer is deleted, or unknown to this account.
	Gone bool
	// Sealed is set if a deleted customer's purchases can no longer be read.
	Sealed bool
	// Fingerprint is the same as a Survey's, for as long as nothing changes.
	Fingerprint string
}

// Purchase has no Plan or Days, which are for the settings to say.
type Purchase struct {
	store.Purchase
	// Unclear is set if Stripe has said something that is not known here.
	Unclear bool
}

// objects is what Stripe has of one buyer.
type objects struct {
	subscriptions []*sdk.Subscription
	// sessions are the checkouts of one-time payments.
	sessions []*sdk.CheckoutSession
	payments []payment
}

// Read reads all of a customer's or a guest's purchases.
func (c *Client) Read(ctx context.Context, buyer store.BuyerRef, rules Rules) (Reading, error) {
	var reading Reading
	fetch := c.fetchCustomer
	if buyer.Kind == store.BuyerGuest {
		fetch = c.fetchGuest
	}
	found, err := fetch(ctx, buyer.ID, &reading)
	if IsMissing(c.explain(err)) {
		return Reading{Gone: true, Sealed: reading.Gone}, nil
	}
	if err != nil {
		return Reading{}, c.explain(err)
	}

	reading.Fingerprint = found.facts().fingerprint()
	subscriptions, err := c.judgeSubscriptions(ctx, found, rules)
	if err != nil {
		return Reading{}, c.explain(err)
	}
	payments, err := c.judgeSessions(ctx, found, rules)
	reading.Purchases = slices.Concat(subscriptions, payments)
	return reading, c.explain(err)
}

func (c *Client) fetchCustomer(ctx context.Context, id string, reading *Reading) (found objects, _ error) {
	customer, err := c.api.V1Customers.Retrieve(ctx, id, nil)
	if err != nil {
		return found, err
	}
	reading.Email = customer.Email
	reading.Gone = customer.Deleted

	found.subscriptions, err = collect(ctx, c.listSubscriptions(ctx, &id))
	if err != nil {
		return found, err
	}
	sessions, err := collect(ctx, c.listSessions(ctx, &id))
	if err != nil {
		return found, err
	}
	for _, session := range sessions {
		reading.Email = cmp.Or(reading.Email, emailOf(session))
	}
	found.sessions = slices.DeleteFunc(sessions, func(s *sdk.CheckoutSession) bool { return !isOneTime(s) })
	found.payments, err = c.fetchPayments(ctx, &sdk.ChargeListParams{ListParams: wholePages(), Customer: &id})
	return found, err
}

func (c *Client) fetchGuest(ctx context.Context, id string, reading *Reading) (found objects, _ error) {
	session, err := c.api.V1CheckoutSessions.Retrieve(ctx, id, nil)
	if err != nil || !isOneTime(session) || session.Customer != nil {
		return found, err
	}
	reading.Email = emailOf(session)
	found.sessions = []*sdk.CheckoutSession{session}
	if intent := intentOf(session.PaymentIntent); intent != "" {
		found.payments, err = c.fetchPayments(ctx, &sdk.ChargeListParams{ListParams: wholePages(), PaymentIntent: &intent})
	}
	return found, err
}

// listSubscriptions lists a customer's or, for nil, everyone's. Stripe leaves out the cancelled ones unless asked.
func (c *Client) listSubscriptions(ctx context.Context, customer *string) *sdk.V1List[*sdk.Subscription] {
	params := &sdk.SubscriptionListParams{ListParams: wholePages(), Customer: customer, Status: new("all")}
	params.AddExpand("data.latest_invoice")
	return c.api.V1Subscriptions.List(ctx, params)
}

func (c *Client) listSessions(ctx context.Context, customer *string) *sdk.V1List[*sdk.CheckoutSession] {
	params := &sdk.CheckoutSessionListParams{ListParams: wholePages(), Customer: customer, Status: new("complete")}
	return c.api.V1CheckoutSessions.List(ctx, params)
}

func (c *Client) fetchPayments(ctx context.Context, params *sdk.ChargeListParams) ([]payment, error) {
	charges, err := collect(ctx, c.api.V1Charges.List(ctx, params))
	if err != nil {
		return nil, err
	}
	payments := make([]payment, len(charges))
	for i, charge := range charges {
		payments[i].Charge = charge
		if !charge.Disputed {
			continue
		}
		disputes := c.api.V1Disputes.List(ctx, &sdk.DisputeListParams{ListParams: wholePages(), Charge: &charge.ID})
		payments[i].disputes, err = collect(ctx, disputes)
		if err != nil {
			return nil, err
		}
	}
	return payments, nil
}

func isOneTime(session *sdk.CheckoutSession) bool {
	return session.Mode == sdk.CheckoutSessionModePayment && session.Status == sdk.CheckoutSessionStatusComplete
}

func emailOf(session *sdk.CheckoutSession) string {
	if session.CustomerDetails == nil {
		return session.CustomerEmail
	}
	return cmp.Or(session.CustomerDetails.Email, session.CustomerEmail)
}

func intentOf(intent *sdk.PaymentIntent) string {
	if intent == nil {
		return ""
	}
	return intent.ID
}

// BuyerOfCharge finds who made a charge. It is zero for one that no customer and no checkout has made.
func (c *Client) BuyerOfCharge(ctx context.Context, id string) (store.BuyerRef, error) {
	charge, err := c.api.V1Charges.Retrieve(ctx, id, nil)
	switch {
	case IsMissing(c.explain(err)):
		return store.BuyerRef{}, nil
	case err != nil:
		return store.BuyerRef{}, c.explain(err)
	case charge.Customer != nil:
		return store.BuyerRef{ID: charge.Customer.ID, Kind: store.BuyerCustomer}, nil
	case charge.PaymentIntent == nil:
		return store.BuyerRef{}, nil
	}
	params := &sdk.CheckoutSessionListParams{PaymentIntent: &charge.PaymentIntent.ID}
	sessions, err := collect(ctx, c.api.V1CheckoutSessions.List(ctx, params))
	if err != nil || len(sessions) == 0 {
		return store.BuyerRef{}, c.explain(err)
	}
	return buyerOf(sessions[0]), nil
}

func buyerOf(session *sdk.CheckoutSession) store.BuyerRef {
	if session.Customer == nil {
		return store.BuyerRef{ID: session.ID, Kind: store.BuyerGuest}
	}
	return store.BuyerRef{ID: session.Customer.ID, Kind: store.BuyerCustomer}
}
