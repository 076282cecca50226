package license

import (
	"cmp"
	"fmt"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
)

// explanations holds, for each reason, the words that follow the person's email.
var explanations = map[string]string{
	ReasonMissing:      "has no license",
	ReasonExpired:      "has a license that has expired",
	ReasonSuspended:    "has a license that is suspended",
	ReasonNoSeat:       "has no seat in their organization's license",
	ReasonOtherSubject: "has a license that belongs to another sign-in",
	ReasonWorkspace:    "has a license that does not open this workspace",
}

// Shop is where people mend a refusal by themselves. Each URL is empty if there is no such page.
type Shop struct {
	// PlansURL is where they get a license, or a larger one.
	PlansURL string
	// PaymentURL is where a buyer mends a payment that has failed.
	PaymentURL string
	// RedeemURL takes a license key.
	RedeemURL string
	// SupportURL reaches the seller.
	SupportURL string
}

// OrPayment returns the words that follow the link to the plans, for someone whose payment may have failed.
func (s Shop) OrPayment() string {
	if s.PaymentURL == "" {
		return ""
	}
	return " or, if a payment has failed, mend it at " + s.PaymentURL
}

// refusal says who was refused, why, and where to turn.
func (c *Checker) refusal(email, reason string) *fault.Error {
	reason = cmp.Or(reason, ReasonMissing)
	why, known := explanations[reason]
	if !known {
		// A vendor's own license server may give any reason.
		why = fmt.Sprintf("has no active license (%.80q)", reason)
	}
	return fault.New(fault.Forbidden, "%s %s. %s", email, why, c.advice(reason)).WithReason(reason).About(email)
}

// advice has no full stop after a URL, since some chats would make it a part of the link.
func (c *Checker) advice(reason string) string {
	shop := c.Shop
	canMend := reason != ReasonSuspended && reason != ReasonOtherSubject
	isForSale := canMend && shop.PlansURL != ""
	switch {
	case isForSale && reason == ReasonExpired:
		return "Choose a plan at " + shop.PlansURL + shop.OrPayment()
	case isForSale:
		return "Choose a plan at " + shop.PlansURL
	case canMend && shop.RedeemURL != "" && shop.SupportURL != "":
		return "Ask for help at " + shop.SupportURL + " or redeem a license key at " + shop.RedeemURL
	case canMend && shop.RedeemURL != "":
		return "Ask your administrator, or redeem a license key at " + shop.RedeemURL
	case shop.SupportURL != "":
		return "Ask for help at " + shop.SupportURL
	case c.settings.HelpURL != "":
		return "Ask your administrator, or see " + c.settings.HelpURL
	}
	return "Ask your administrator"
}
