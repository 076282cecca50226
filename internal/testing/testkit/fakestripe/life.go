package fakestripe

import (
	"strings"
	"time"
)

// This file has what happens at Stripe. A method that is given an id that it did not return panics.

// NewCustomer makes one that Tollgate has not asked for, as a Payment Link does.
func (s *Stripe) NewCustomer(email string) (id string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.addCustomer(email).ID
}

func (s *Stripe) addCustomer(email string) *customer {
	added := &customer{object: s.newID("cus"), Email: email}
	s.customers = append(s.customers, added)
	return added
}

// SetEmail is a customer's change in the portal.
func (s *Stripe) SetEmail(customerID, email string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	changed := find(s.customers, customerID)
	changed.Email = email
	emit(s, "customer.updated", changed)
}

// DeleteCustomer cancels their subscriptions too.
func (s *Stripe) DeleteCustomer(id string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, sub := range s.subscriptions {
		if sub.Customer == id {
			s.cancel(sub)
		}
	}
	deleted := find(s.customers, id)
	deleted.Deleted = true
	deleted.Email = ""
	emit(s, "customer.deleted", deleted)
}

// Subscribe begins a subscription whose first payment succeeds.
func (s *Stripe) Subscribe(customerID, priceID string, quantity int64) (id string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.subscribe(customerID, s.newItem(priceID, quantity))
}

func (s *Stripe) newItem(priceID string, quantity int64) *Item {
	return &Item{object: s.newID("si"), Price: PriceRef{ID: priceID}, Quantity: quantity}
}

func (s *Stripe) subscribe(customerID string, item *Item) (id string) {
	sub := &Subscription{object: s.newID("sub"), Customer: customerID, Status: "incomplete"}
	sub.Items = list[*Item]{Object: "list", Data: []*Item{item}}
	item.CurrentPeriodStart = sub.Created
	item.CurrentPeriodEnd = s.now().Add(Period).Unix()
	s.subscriptions = append(s.subscriptions, sub)
	s.addInvoice(sub, "subscription_create")
	emit(s, "customer.subscription.created", sub)
	s.payLatest(sub)
	return sub.ID
}

func (s *Stripe) addInvoice(sub *Subscription, reason string) {
	invoice := &Invoice{Customer: sub.Customer, Status: "open", BillingReason: reason}
	invoice.object = s.newID("in")
	invoice.Parent.Details.Subscription = sub.ID
	s.invoices = append(s.invoices, invoice)
	sub.latest = invoice
	sub.LatestInvoice = encode(invoice.ID)
}

func (s *Stripe) addCharge(customerID, purchase, status string) *charge {
	added := &charge{Customer: customerID, Status: status, purchase: purchase}
	added.object = s.newID("ch")
	added.PaymentIntent = s.newID("pi").ID
	s.charges = append(s.charges, added)
	return added
}

func (s *Stripe) payLatest(sub *Subscription) {
	s.addCharge(sub.Customer, sub.ID, "succeeded").invoice = sub.latest.ID
	sub.latest.Status = "paid"
	sub.Status = "active"
	emit(s, "invoice.paid", sub.latest)
	emit(s, "customer.subscription.updated", sub)
}

// Change edits a subscription and its latest invoice in any way.
func (s *Stripe) Change(id string, change func(*Subscription, *Invoice)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	sub := find(s.subscriptions, id)
	change(sub, sub.latest)
	emit(s, "customer.subscription.updated", sub)
}

// Bill opens an invoice for a subscription. One for a cycle begins the next period.
func (s *Stripe) Bill(id, reason string) {
	s.Change(id, func(sub *Subscription, _ *Invoice) {
		if reason == "subscription_cycle" {
			item := sub.Item()
			item.CurrentPeriodStart = item.CurrentPeriodEnd
			item.CurrentPeriodEnd += int64(Period / time.Second)
		}
		s.addInvoice(sub, reason)
	})
}

// PayInvoice pays a subscription's latest.
func (s *Stripe) PayInvoice(id string) {
	s.Change(id, func(sub *Subscription, _ *Invoice) { s.payLatest(sub) })
}

// Renew begins the next period, and is paid for it.
func (s *Stripe) Renew(id string) {
	s.Bill(id, "subscription_cycle")
	s.PayInvoice(id)
}

// FailRenewal begins the next period, and is not paid for it.
func (s *Stripe) FailRenewal(id string) {
	s.Bill(id, "subscription_cycle")
	s.Change(id, func(sub *Subscription, invoice *Invoice) {
		sub.Status = "past_due"
		emit(s, "invoice.payment_failed", invoice)
	})
}

// Cancel ends a subscription now.
func (s *Stripe) Cancel(id string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.cancel(find(s.subscriptions, id))
}

func (s *Stripe) cancel(sub *Subscription) {
	sub.Status = "canceled"
	sub.EndedAt = s.now().Unix()
	emit(s, "customer.subscription.deleted", sub)
}

// Payment is a one-time payment through a Payment Link.
type Payment struct {
	// Customer is empty for a guest, who gives only Email.
	Customer, Email string
	// Quantity is 1 unless set.
	Quantity int64
	// Delayed is set for a bank debit, which waits for Settle.
	Delayed bool
}

// Buy completes a checkout for the price Once, and returns its id.
func (s *Stripe) Buy(p Payment) (id string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	bought := s.addSession(p.Customer, "payment", s.newItem(Once, max(p.Quantity, 1)))
	bought.CustomerDetails.Email = p.Email
	s.complete(bought, p.Delayed)
	return bought.ID
}

func (s *Stripe) addSession(customerID, mode string, item *Item) *session {
	added := &session{
		object:        s.newID("cs"),
		Customer:      customerID,
		Mode:          mode,
		Status:        "open",
		PaymentStatus: "unpaid",
		item:          item,
	}
	s.sessions = append(s.sessions, added)
	return added
}

// complete returns the id of the purchase.
func (s *Stripe) complete(checkout *session, delayed bool) (id string) {
	id = checkout.ID
	checkout.Status = "complete"
	switch {
	case checkout.Mode == "subscription":
		id = s.subscribe(checkout.Customer, checkout.item)
	case delayed:
		checkout.PaymentIntent = s.addCharge(checkout.Customer, id, "pending").PaymentIntent
	default:
		checkout.PaymentIntent = s.addCharge(checkout.Customer, id, "succeeded").PaymentIntent
	}
	if !delayed {
		checkout.PaymentStatus = "paid"
	}
	emit(s, "checkout.session.completed", checkout)
	return id
}

// Pay completes the checkout at a URL. It returns the id of the purchase, and where the buyer is sent.
func (s *Stripe) Pay(checkoutURL string) (id, successURL string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	checkout := find(s.sessions, checkoutURL[strings.LastIndex(checkoutURL, "/")+1:])
	return s.complete(checkout, false), checkout.successURL
}

// Settle ends the wait for a delayed payment.
func (s *Stripe) Settle(id string, succeeds bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	checkout := find(s.sessions, id)
	if !succeeds {
		s.latestCharge(id).Status = "failed"
		emit(s, "checkout.session.async_payment_failed", checkout)
		return
	}
	s.latestCharge(id).Status = "succeeded"
	checkout.PaymentStatus = "paid"
	emit(s, "checkout.session.async_payment_succeeded", checkout)
}

func (s *Stripe) latestCharge(purchase string) (latest *charge) {
	for _, c := range s.charges {
		if c.purchase == purchase {
			latest = c
		}
	}
	return latest
}

func (s *Stripe) reverse(prefix, purchase, status string) *reversal {
	added := &reversal{object: s.newID(prefix), Status: status, charge: s.latestCharge(purchase)}
	added.Charge = encode(added.charge.ID)
	return added
}

// Refund gives back a purchase's latest payment, or a part of it. It cancels nothing.
func (s *Stripe) Refund(purchase string, whole bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	refund := s.reverse("re", purchase, "succeeded")
	refund.charge.Refunded = refund.charge.Refunded || whole
	s.refunds = append(s.refunds, refund)
	emit(s, "charge.refunded", refund.charge)
}

// Dispute opens a dispute of a purchase's latest payment, and returns its id.
func (s *Stripe) Dispute(purchase, status string) (id string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	dispute := s.reverse("dp", purchase, status)
	dispute.charge.Disputed = true
	s.disputes = append(s.disputes, dispute)
	emit(s, "charge.dispute.created", dispute)
	return dispute.ID
}

// CloseDispute ends one, as won or lost.
func (s *Stripe) CloseDispute(id, status string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	dispute := find(s.disputes, id)
	dispute.Status = status
	emit(s, "charge.dispute.closed", dispute)
}
