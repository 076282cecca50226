package stripe

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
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
	unpaid []*sdk.Invoice
	// everPaid is set if any invoice has been paid. It is known only if some are unpaid.
	everPaid bool
	// reversal says why the payment for it does not count, or is empty.
	reversal string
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
		return held("The subscription is unpaid."), true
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
	if s.reversal != "" {
		return held(s.reversal)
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
		return until(s.unpaidSince().Add(grace), "A renewal has failed. The license lasts until the grace for paying is over.")
	case isPaused:
		return until(periodEnd, "Collection is paused, so the license ends with the paid period.")
	case len(s.unpaid) == 0:
		return renewing(periodEnd, "The subscription renews. The license lasts a day past the paid period.")
	case !s.everPaid && s.unpaid[0].Status != sdk.InvoiceStatusOpen:
		return store.Standing{State: store.PurchaseFailed, Charging: true, Why: "The first payment has failed."}
	}
	return until(s.unpaidSince().Add(grace), "An invoice is not paid. The license lasts until the grace for paying is over.")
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
	switch {
	case invoice == nil || invoice.Status == sdk.InvoiceStatusPaid || invoice.Status == "":
		return false
	case invoice.Status == sdk.InvoiceStatusDraft:
		// Each renewal is a draft for an hour, and stays one while collection is paused.
		return s.PauseCollection != nil
	case invoice.BillingReason == sdk.InvoiceBillingReasonSubscriptionUpdate:
		// While the subscription stays active, this is a pending update, which changes nothing until it is paid.
		return s.Status != sdk.SubscriptionStatusActive
	}
	return true
}

// payment is a charge, with its disputes.
type payment struct {
	*sdk.Charge
	disputes []*sdk.Dispute
}

// reversal says why a payment does not count, or is empty. An open dispute may yet be won.
func (p payment) reversal() (why string, isOpen bool) {
	for _, dispute := range p.disputes {
		// A warning is an inquiry, which has taken no money.
		isWarning := strings.HasPrefix(string(dispute.Status), "warning_")
		switch {
		case isWarning, dispute.Status == sdk.DisputeStatusWon, dispute.Status == sdk.DisputeStatusPrevented:
		case dispute.Status == sdk.DisputeStatusLost:
			return "The payment was taken back in a dispute.", false
		default:
			return "The payment is disputed.", true
		}
	}
	// Refunded is not set for a partial refund.
	if p.Refunded {
		return "The payment was refunded.", false
	}
	return "", false
}

// paysForPeriod reports whether an invoice is the one for the subscription's present period.
func (s subscription) paysForPeriod(invoice *sdk.Invoice) bool {
	isLatest := s.LatestInvoice != nil && s.LatestInvoice.ID == invoice.ID
	isInPeriod := invoice.Created >= s.item.CurrentPeriodStart
	if invoice.BillingReason == sdk.InvoiceBillingReasonSubscriptionUpdate {
		// Most of these are for a difference in price. One that begins a new period, as for a yearly plan, pays for it.
		return isInPeriod && invoice.Created < s.item.CurrentPeriodStart+int64(time.Minute/time.Second)
	}
	return isLatest || isInPeriod
}

// standingOfPayment says what a one-time checkout is worth, given its charges. Its end is left to its plan.
func standingOfPayment(session *sdk.CheckoutSession, payments []payment) store.Standing {
	for _, p := range payments {
		if why, _ := p.reversal(); why != "" {
			return store.Standing{State: store.PurchaseEnded, Why: why}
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
