package stripe

import (
	"context"
	"slices"
	"time"

	sdk "github.com/stripe/stripe-go/v85"

	"github.com/tollgate-mcp/tollgate/internal/store"
)

// This file fetches what else is needed to judge a buyer's objects. For a buyer who pays as agreed, that is little.

func (c *Client) judgeSubscriptions(ctx context.Context, found objects, rules Rules) (purchases []Purchase, _ error) {
	if len(found.subscriptions) == 0 {
		return nil, nil
	}
	reversed, err := c.reversedInvoices(ctx, found.payments)
	if err != nil {
		return nil, err
	}
	for _, raw := range found.subscriptions {
		if raw.Items == nil || len(raw.Items.Data) == 0 {
			continue
		}
		s := subscription{Subscription: raw}
		s.item = slices.MaxFunc(raw.Items.Data, func(a, b *sdk.SubscriptionItem) int {
			return rules.compare(a.Price, b.Price)
		})
		s.reversal = s.reversalAmong(reversed)
		if err := c.fetchUnpaid(ctx, &s); err != nil {
			return nil, err
		}
		standing, isClear := s.standing(rules.Grace)
		purchases = append(purchases, Purchase{Unclear: !isClear, Purchase: store.Purchase{
			ID:           s.ID,
			Subscription: true,
			Price:        idOf(s.item.Price),
			Quantity:     max(s.item.Quantity, 1), // A metered item has none.
			StartedAt:    time.Unix(s.Created, 0).UTC(),
			Standing:     standing,
		}})
	}
	return purchases, nil
}

// fetchUnpaid reads a subscription's invoices back to the last that was paid, if it may owe any.
func (c *Client) fetchUnpaid(ctx context.Context, s *subscription) error {
	isBehind := s.Status == sdk.SubscriptionStatusPastDue
	// An invoice that is not owed itself, such as a draft, may stand before one that is.
	mayOwe := s.Status == sdk.SubscriptionStatusActive && s.LatestInvoice != nil && !isPaid(s.LatestInvoice)
	if !isBehind && !mayOwe {
		return nil
	}
	params := &sdk.InvoiceListParams{ListParams: wholePages(), Subscription: &s.ID}
	return each(ctx, c.api.V1Invoices.List(ctx, params), func(invoice *sdk.Invoice) bool {
		if s.owes(invoice) {
			s.unpaid = append(s.unpaid, invoice)
		}
		return !isPaid(invoice)
	})
}

// reversedInvoice is an invoice whose payment was refunded or disputed.
type reversedInvoice struct {
	*sdk.Invoice
	reversal
}

// reversedInvoices goes by way of invoice payments, since a charge does not name its invoice.
func (c *Client) reversedInvoices(ctx context.Context, payments []payment) (reversed []reversedInvoice, _ error) {
	for _, p := range payments {
		how := p.reversal()
		if how == notReversed || p.PaymentIntent == nil {
			continue
		}
		params := &sdk.InvoicePaymentListParams{
			Payment: &sdk.InvoicePaymentListPaymentParams{Type: new("payment_intent"), PaymentIntent: &p.PaymentIntent.ID},
		}
		paid, err := collect(ctx, c.api.V1InvoicePayments.List(ctx, params))
		if err != nil {
			return nil, err
		}
		for _, one := range paid {
			if one.Invoice == nil {
				continue
			}
			invoice, err := c.api.V1Invoices.Retrieve(ctx, one.Invoice.ID, nil)
			if err != nil {
				return nil, err
			}
			reversed = append(reversed, reversedInvoice{Invoice: invoice, reversal: how})
		}
	}
	return reversed, nil
}

func (s subscription) reversalAmong(reversed []reversedInvoice) reversal {
	for _, invoice := range reversed {
		if subscriptionOf(invoice.Invoice) == s.ID && s.isEndedBy(invoice) {
			return invoice.reversal
		}
	}
	return notReversed
}

func subscriptionOf(invoice *sdk.Invoice) string {
	parent := invoice.Parent
	if parent == nil || parent.SubscriptionDetails == nil || parent.SubscriptionDetails.Subscription == nil {
		return ""
	}
	return parent.SubscriptionDetails.Subscription.ID
}

func (c *Client) judgeSessions(ctx context.Context, found objects, rules Rules) (purchases []Purchase, _ error) {
	for _, session := range found.sessions {
		params := &sdk.CheckoutSessionListLineItemsParams{ListParams: wholePages(), Session: &session.ID}
		items, err := collect(ctx, c.api.V1CheckoutSessions.ListLineItems(ctx, params))
		if err != nil {
			return nil, err
		}
		if len(items) == 0 {
			continue
		}
		item := slices.MaxFunc(items, func(a, b *sdk.LineItem) int { return rules.compare(a.Price, b.Price) })

		payments := slices.DeleteFunc(slices.Clone(found.payments), func(p payment) bool {
			return session.PaymentIntent == nil || intentOf(p.PaymentIntent) != session.PaymentIntent.ID
		})
		// A checkout may have stood open for a day before it was paid.
		started := session.Created
		for _, p := range payments {
			started = max(started, p.Created)
		}
		purchases = append(purchases, Purchase{Purchase: store.Purchase{
			ID:        session.ID,
			Price:     idOf(item.Price),
			Quantity:  max(item.Quantity, 1),
			StartedAt: time.Unix(started, 0).UTC(),
			Standing:  standingOfPayment(session, payments),
		}})
	}
	return purchases, nil
}
