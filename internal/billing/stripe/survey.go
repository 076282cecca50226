package stripe

import (
	"context"
	"fmt"
	"slices"
	"strings"

	sdk "github.com/stripe/stripe-go/v85"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// facts are lines that change whenever what a buyer's objects are worth does.
type facts []string

// fingerprint is empty for a buyer who has nothing.
func (f facts) fingerprint() string {
	if len(f) == 0 {
		return ""
	}
	return auth.Hash(strings.Join(slices.Compact(slices.Sorted(slices.Values(f))), "\n"))
}

func (o objects) facts() (all facts) {
	for _, s := range o.subscriptions {
		all = append(all, factOfSubscription(s))
	}
	for _, session := range o.sessions {
		all = append(all, factOfSession(session))
	}
	for _, p := range o.payments {
		if p.Refunded {
			all = append(all, factOfRefund(p.Charge))
		}
		for _, dispute := range p.disputes {
			all = append(all, factOfDispute(dispute))
		}
	}
	return all
}

func factOfSubscription(s *sdk.Subscription) string {
	fact := fmt.Sprintln(s.ID, s.Status, s.CancelAt, s.CancelAtPeriodEnd, s.TrialEnd, s.PauseCollection != nil)
	if invoice := s.LatestInvoice; invoice != nil {
		fact += fmt.Sprintln(invoice.ID, invoice.Status, invoice.DueDate, s.PendingUpdate != nil)
	}
	if s.Items != nil {
		for _, item := range s.Items.Data {
			fact += fmt.Sprintln(idOf(item.Price), item.Quantity, item.CurrentPeriodEnd)
		}
	}
	return fact
}

func factOfSession(s *sdk.CheckoutSession) string { return s.ID + " " + string(s.PaymentStatus) }

func factOfRefund(charge *sdk.Charge) string { return charge.ID + " refunded" }

func factOfDispute(d *sdk.Dispute) string { return d.ID + " " + string(d.Status) }

// survey gathers the facts of everyone who has a subscription or a one-time checkout.
type survey struct {
	facts map[store.BuyerRef]facts
	// guests finds a checkout that made no customer, by its payment intent.
	guests map[string]store.BuyerRef
}

// Survey returns each buyer's fingerprint. It takes one request for each hundred objects, so that a sweep need read only
// the buyers who have changed. Beside an error, it returns those that it has come to.
func (c *Client) Survey(ctx context.Context) (map[store.BuyerRef]string, error) {
	s := survey{facts: map[store.BuyerRef]facts{}, guests: map[string]store.BuyerRef{}}
	err := c.fill(ctx, s)
	fingerprints := make(map[store.BuyerRef]string, len(s.facts))
	for buyer, found := range s.facts {
		fingerprints[buyer] = found.fingerprint()
	}
	return fingerprints, c.explain(err)
}

func (c *Client) fill(ctx context.Context, s survey) error {
	if err := each(ctx, c.listSubscriptions(ctx, nil), s.addSubscription); err != nil {
		return err
	}
	if err := each(ctx, c.listSessions(ctx, nil), s.addSession); err != nil {
		return err
	}
	refunds := &sdk.RefundListParams{ListParams: wholePages()}
	refunds.AddExpand("data.charge")
	if err := each(ctx, c.api.V1Refunds.List(ctx, refunds), s.addRefund); err != nil {
		return err
	}
	disputes := &sdk.DisputeListParams{ListParams: wholePages()}
	disputes.AddExpand("data.charge")
	return each(ctx, c.api.V1Disputes.List(ctx, disputes), s.addDispute)
}

func (s survey) addSubscription(found *sdk.Subscription) (goOn bool) {
	if found.Customer != nil {
		buyer := store.BuyerRef{ID: found.Customer.ID, Kind: store.BuyerCustomer}
		s.facts[buyer] = append(s.facts[buyer], factOfSubscription(found))
	}
	return true
}

func (s survey) addSession(session *sdk.CheckoutSession) (goOn bool) {
	if !isOneTime(session) {
		return true
	}
	buyer := buyerOf(session)
	s.facts[buyer] = append(s.facts[buyer], factOfSession(session))
	if buyer.Kind == store.BuyerGuest && session.PaymentIntent != nil {
		s.guests[session.PaymentIntent.ID] = buyer
	}
	return true
}

func (s survey) addRefund(refund *sdk.Refund) (goOn bool) {
	if refund.Charge != nil && refund.Charge.Refunded {
		s.addOfCharge(refund.Charge, factOfRefund(refund.Charge))
	}
	return true
}

func (s survey) addDispute(dispute *sdk.Dispute) (goOn bool) {
	if dispute.Charge != nil {
		s.addOfCharge(dispute.Charge, factOfDispute(dispute))
	}
	return true
}

// addOfCharge passes over the charges of those who have bought nothing that could be a plan.
func (s survey) addOfCharge(charge *sdk.Charge, fact string) {
	buyer := s.guests[intentOf(charge.PaymentIntent)]
	if charge.Customer != nil {
		buyer = store.BuyerRef{ID: charge.Customer.ID, Kind: store.BuyerCustomer}
	}
	if known, hasBought := s.facts[buyer]; hasBought {
		s.facts[buyer] = append(known, fact)
	}
}
