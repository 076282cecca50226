package stripe

import (
	"time"

	"github.com/tollgate-mcp/tollgate/internal/store"
)

// These words are stored with a purchase, and are also how the functions below know its state again.
const (
	whyUnderWay      = "The payment for this period is under way."
	whyUnpaid        = "The subscription is unpaid."
	whyRenewalFailed = "A renewal has failed. The license lasts until the grace for paying is over."
	whyFirstFailed   = "The first payment has failed."
	whyInvoiceOpen   = "An invoice is not paid. The license lasts until the grace for paying is over."
)

// RenewsAt returns when a subscription is next charged. That is zero if it will not be, or is being charged now.
func RenewsAt(s store.Standing) time.Time {
	if !s.Renews || s.Why == whyUnderWay {
		return time.Time{}
	}
	return s.EndsAt.Add(-slack)
}

// AwaitsPayment reports whether a subscription has an unpaid invoice, which its buyer can pay in the portal.
func AwaitsPayment(s store.Standing) bool {
	switch s.Why {
	case whyUnpaid, whyRenewalFailed, whyFirstFailed, whyInvoiceOpen:
		return s.Charging
	}
	return false
}
