package stripe

import (
	"strings"

	sdk "github.com/stripe/stripe-go/v85"
)

// reversal says, in a sentence, why a payment does not count.
type reversal string

const (
	notReversed reversal = ""
	refunded    reversal = "The payment was refunded."
	disputed    reversal = "The payment is disputed."
	lost        reversal = "The payment was taken back in a dispute."
)

// payment is a charge, with its disputes.
type payment struct {
	*sdk.Charge
	disputes []*sdk.Dispute
}

func (p payment) reversal() reversal {
	for _, dispute := range p.disputes {
		// A warning is an inquiry, which has taken no money.
		isWarning := strings.HasPrefix(string(dispute.Status), "warning_")
		switch {
		case isWarning, dispute.Status == sdk.DisputeStatusWon, dispute.Status == sdk.DisputeStatusPrevented:
		case dispute.Status == sdk.DisputeStatusLost:
			return lost
		default:
			return disputed
		}
	}
	// Refunded is not set for a partial refund.
	if p.Refunded {
		return refunded
	}
	return notReversed
}

// isEndedBy lets a refund, or a lost dispute, end the period that it paid for. An open dispute holds any period.
func (s subscription) isEndedBy(invoice reversedInvoice) bool {
	isLatest := s.LatestInvoice != nil && s.LatestInvoice.ID == invoice.ID
	isInPeriod := invoice.Created >= s.item.CurrentPeriodStart
	switch {
	case invoice.reversal == disputed:
		return true
	case invoice.reversal == refunded && invoice.BillingReason == sdk.InvoiceBillingReasonSubscriptionUpdate:
		// The seller has given back a difference in price, unless the update began a new period.
		return s.beganPeriod(invoice.Invoice)
	}
	return isLatest || isInPeriod
}
