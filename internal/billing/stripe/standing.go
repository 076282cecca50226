package stripe

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	sdk "github.com/stripe/stripe-go/v85"

	"github.com/tollgate-mcp/tollgate/internal/store"
)

// slack keeps a license past the end of a period that is expected to renew. Stripe takes an hour or more to charge,
// and either side may be down.
const slack = 24 * time.Hour

// subscription is one of Stripe's, with all else that decides what it is worth.
type subscription struct {
	*sdk.Subscription
	// item is the one that buys a plan. Each item has a period of its own.
	item *sdk.SubscriptionItem
	// unpaid lists the invoices since the last that was paid, newest first.
	unpaid   []*sdk.Invoice
	reversal reversal
}

// standing says what a subscription is worth. It reports whether Stripe's words are all known here.
func (s subscription) standing(grace time.Duration) (_ store.Standing, isClear bool) {
	switch s.Status {
	case sdk.SubscriptionStatusIncomplete:
		return store.Standing{State: store.PurchasePending, Why: "The first payment has not arrived yet."}, true
	case sdk.SubscriptionStatusIncompleteExpired:
		return store.Standing{State: store.PurchaseFailed, Why: "The first payment never arrived."}, true
	case sdk.SubscriptionStatusCanceled:
		return store.Standing{State: store.PurchaseEnded, EndsAt: timeOf(s.EndedAt), Why: "The subscription was cancelled."}, true
	case sdk.SubscriptionStatusUnpaid:
		return held(whyUnpaid), true
	case sdk.SubscriptionStatusPaused:
		return held("The subscription is paused."), true
	case sdk.SubscriptionStatusActive, sdk.SubscriptionStatusTrialing, sdk.SubscriptionStatusPastDue:
		if s.item.CurrentPeriodEnd == 0 {
			return unclear("Stripe gives the subscription no period, so it is not extended.")
		}
		return s.running(grace), true
	}
	return unclear(fmt.Sprintf("Stripe gives the subscription the unknown status %.40q, so it is not extended.", s.Status))
}

// held is the standing of a subscription that gives nothing now, and may recover.
func held(why string) store.Standing {
	return store.Standing{State: store.PurchaseEnded, Charging: true, Why: why}
}

func unclear(why string) (_ store.Standing, isClear bool) {
	return store.Standing{State: store.PurchasePending, Charging: true, Why: why}, false
}

func (s subscription) running(grace time.Duration) store.Standing {
	if s.reversal != notReversed {
		return held(string(s.reversal))
	}
	standing := s.byPayments(grace)
	if standing.State != store.PurchaseActive {
		return standing
	}
	// The portal cancels by setting cancel_at alone.
	cancelled := timeOf(s.CancelAt)
	if cancelled.IsZero() && s.CancelAtPeriodEnd {
		cancelled = timeOf(s.item.CurrentPeriodEnd)
	}
	if !cancelled.IsZero() && !cancelled.After(standing.EndsAt) {
		return until(cancelled, "The subscription is cancelled, and ends then.")
	}
	return standing
}

// byPayments does not take the status active for proof of payment: it stays while collection is paused, while a sent
// invoice is open, and after a first bank debit has failed.
func (s subscription) byPayments(grace time.Duration) store.Standing {
	periodEnd := timeOf(s.item.CurrentPeriodEnd)
	isPaused := s.PauseCollection != nil
	switch {
	case s.Status == sdk.SubscriptionStatusTrialing:
		return renewing(cmp.Or(timeOf(s.TrialEnd), periodEnd), "The subscription is in its trial at Stripe, and then renews.")
	case isPaused && len(s.unpaid) > 0:
		return until(s.unpaidSince(), "Collection is paused, and the paid period is over.")
	case s.Status == sdk.SubscriptionStatusPastDue:
		return until(s.unpaidSince().Add(grace), whyRenewalFailed)
	case isPaused:
		return until(periodEnd, "Collection is paused, so the license ends with the paid period.")
	case len(s.unpaid) == 0:
		return renewing(periodEnd, "The subscription renews. The license lasts a day past the paid period.")
	}
	return s.byUnpaidInvoice(grace)
}

// byUnpaidInvoice is for a subscription that is active all the same.
func (s subscription) byUnpaidInvoice(grace time.Duration) store.Standing {
	// longestDraft is how long Stripe holds a draft back while a webhook does not answer.
	const longestDraft = 72 * time.Hour
	latest := s.unpaid[0]
	isSent := latest.Status == sdk.InvoiceStatusOpen && latest.DueDate != 0
	isUnderWay := !isSent && (latest.Status == sdk.InvoiceStatusOpen || latest.Status == sdk.InvoiceStatusDraft)
	isFirst := s.unpaid[len(s.unpaid)-1].BillingReason == sdk.InvoiceBillingReasonSubscriptionCreate
	switch {
	case isUnderWay && isFirst:
		return store.Standing{State: store.PurchasePending, Charging: true, Why: "The first payment has not arrived yet."}
	case isUnderWay:
		return renewing(s.unpaidSince().Add(max(grace, longestDraft)-slack), whyUnderWay)
	case !isSent && isFirst:
		return store.Standing{State: store.PurchaseFailed, Charging: true, Why: whyFirstFailed}
	}
	return until(s.unpaidSince().Add(grace), whyInvoiceOpen)
}

// unpaidSince is when the first of the unpaid invoices was due. A later period, and its invoice, do not move it.
func (s subscription) unpaidSince() time.Time {
	if len(s.unpaid) == 0 {
		return time.Unix(s.item.CurrentPeriodStart, 0).UTC()
	}
	first := s.unpaid[len(s.unpaid)-1]
	if s.PauseCollection != nil {
		return time.Unix(first.Created, 0).UTC()
	}
	return time.Unix(max(first.Created, first.DueDate), 0).UTC()
}

func renewing(periodEnd time.Time, why string) store.Standing {
	standing := until(periodEnd.Add(slack), why)
	standing.Renews = true
	return standing
}

func until(end time.Time, why string) store.Standing {
	return store.Standing{
		State:    store.PurchaseActive,
		EndsAt:   end,
		Charging: true,
		Why:      why,
	}
}

// owes reports whether an invoice of the subscription counts as unpaid.
func (s subscription) owes(invoice *sdk.Invoice) bool {
	if invoice.BillingReason != sdk.InvoiceBillingReasonSubscriptionUpdate {
		return !isPaid(invoice)
	}
	// A pending update changes nothing until it is paid, and its invoice is voided if it never is.
	isDropped := invoice.Status == sdk.InvoiceStatusVoid || s.PendingUpdate != nil
	return !isPaid(invoice) && (!isDropped || s.beganPeriod(invoice))
}

// isPaid takes an invoice that Stripe has only named for a paid one, since it says nothing against the status.
func isPaid(invoice *sdk.Invoice) bool {
	return invoice.Status == sdk.InvoiceStatusPaid || invoice.Status == ""
}

// standingOfPayment says what a one-time checkout is worth, given its charges. Its end is left to its plan.
func standingOfPayment(session *sdk.CheckoutSession, payments []payment) store.Standing {
	for _, p := range payments {
		if how := p.reversal(); how != notReversed {
			return store.Standing{State: store.PurchaseEnded, Why: string(how)}
		}
	}
	isUnderWay := func(p payment) bool { return p.Status != sdk.ChargeStatusFailed }
	switch {
	case session.PaymentStatus == sdk.CheckoutSessionPaymentStatusPaid,
		session.PaymentStatus == sdk.CheckoutSessionPaymentStatusNoPaymentRequired:
		return store.Standing{State: store.PurchaseActive, Why: "It was paid once, and does not renew."}
	case len(payments) > 0 && !slices.ContainsFunc(payments, isUnderWay):
		return store.Standing{State: store.PurchaseFailed, Why: "The payment has failed."}
	}
	return store.Standing{State: store.PurchasePending, Why: "The payment has not arrived yet."}
}

// beganPeriod reports whether an invoice came with the present period, as that of a change to a yearly plan does.
func (s subscription) beganPeriod(invoice *sdk.Invoice) bool {
	const minute = 60
	after := invoice.Created - s.item.CurrentPeriodStart
	return 0 <= after && after < minute
}
