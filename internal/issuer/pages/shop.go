package pages

import (
	"cmp"
	"net/url"
	"strconv"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/billing"
	"github.com/tollgate-mcp/tollgate/internal/billing/pricing"
	"github.com/tollgate-mcp/tollgate/internal/billing/stripe"
	"github.com/tollgate-mcp/tollgate/internal/issuer"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// paidPath is where a buyer comes back from Stripe.
const paidPath = "/oauth/paid"

// Shop lets a person who has no license get one without leaving their flow.
type Shop struct {
	// Pricing is nil if the licenses are kept elsewhere.
	Pricing  *pricing.Source
	Licenses *licenseserver.Server
}

// offer is what the page of a missing license has for sale.
type offer struct {
	Cards pricing.Cards
	// TakesKeys is set if a license key could be redeemed.
	TakesKeys bool
	// Pending is set while a payment is on its way.
	Pending bool
	// Trouble says what became of the newest purchase, if that gives nothing. Unpaid is its id, if paying would mend it.
	Trouble, Unpaid string
}

// isForSale reports whether a purchase or a key would mend a refusal.
func isForSale(refusal *fault.Error) bool {
	switch refusal.Reason {
	case license.ReasonMissing, license.ReasonExpired, license.ReasonNoSeat, license.ReasonWorkspace:
		return true
	}
	return false
}

func (v *visit) offerTo(visitor issuer.Visitor, refusal *fault.Error) (made offer, err error) {
	if v.shop.Pricing == nil || !isForSale(refusal) {
		return made, nil
	}
	made.TakesKeys, err = v.shop.Licenses.IsOpenToUnlicensed(v.ctx())
	if err != nil || v.billing() == nil {
		return made, err
	}
	made.Cards = pricing.Cards{
		List:   v.shop.Pricing.List(v.ctx()).ForSale(),
		Action: flowPath,
		Hidden: map[string]string{"flow": v.sealedFlow()},
	}
	purchases, err := v.billing().Own(v.ctx(), visitor.Caller)
	if len(purchases) > 0 {
		made.tellOf(purchases[len(purchases)-1].Purchase)
	}
	// Stripe may not yet show the purchase of a buyer who has only just come back.
	made.Pending = made.Pending || v.flow.Receipt != ""
	return made, err
}

func (o *offer) tellOf(newest store.Purchase) {
	o.Pending = newest.State == store.PurchasePending
	if stripe.AwaitsPayment(newest.Standing) {
		o.Trouble = "A payment has failed."
		o.Unpaid = newest.ID
	} else if newest.State == store.PurchaseFailed {
		o.Trouble = newest.Why
	}
}

// billing is nil if nothing is sold through Stripe.
func (s *Site) billing() *billing.Service {
	if s.shop.Pricing == nil {
		return nil
	}
	return s.shop.Pricing.Billing
}

var errNoShop error = fault.New(fault.Invalid, "Nothing is on sale here")

// buyer returns the person who has sent one of the shop's forms.
func (v *visit) buyer() (issuer.Visitor, error) {
	visitor, err := v.visitor()
	if err != nil {
		return visitor, err
	}
	obstacle, err := v.obstacle(visitor, false)
	if err == nil && obstacle != nil && !isForSale(obstacle) {
		return visitor, obstacle
	}
	return visitor, err
}

func (v *visit) checkOut() error {
	visitor, err := v.buyer()
	if err != nil || v.billing() == nil {
		return cmp.Or(err, errNoShop)
	}
	seats, _ := strconv.ParseInt(v.form.Get("seats"), 10, 64) // Nonsense gives 0, which is refused with the range.
	link, err := v.billing().Checkout(v.ctx(), visitor.Caller, billing.Wish{
		Price: v.form.Get("subject"),
		Seats: seats,
		Way:   v.wayBack(),
	})
	if err != nil {
		return err
	}
	return v.leave(link.URL)
}

func (v *visit) openPortal() error {
	visitor, err := v.buyer()
	if err != nil || v.billing() == nil {
		return cmp.Or(err, errNoShop)
	}
	link, err := v.billing().Portal(v.ctx(), visitor.Caller, v.form.Get("subject"), v.wayBack())
	if err != nil {
		return err
	}
	return v.leave(link.URL)
}

// wayBack gives Stripe the flow, which opens in this browser only.
func (v *visit) wayBack() billing.Way {
	query := "?flow=" + v.sealedFlow()
	return billing.Way{Paid: paidPath + query, Back: flowPath + query}
}

func (v *visit) returnFromCheckout() error {
	receipt := v.echo.QueryParam(billing.ReturnParam)
	if v.open(v.echo.QueryParam("flow")) != nil {
		// The buyer has paid on another device, or very late. They still get their license, and are told so.
		return v.leave(billing.ReturnPath + "?" + url.Values{billing.ReturnParam: {receipt}}.Encode())
	}
	v.flow.Receipt = receipt
	return v.goOn()
}

// readReceipt asks Stripe about the flow's checkout, so that nobody waits for an event, and forgets one that is settled.
// It reports whether that has just happened.
func (v *visit) readReceipt() (isSettled bool) {
	if v.flow.Receipt == "" || v.billing() == nil {
		return false
	}
	bought, err := v.billing().Returned(v.ctx(), v.flow.Receipt)
	isPending := bought.State == store.PurchasePending
	mayPass := err != nil && !fault.Is(err, fault.NotFound)
	if isPending || mayPass {
		return false
	}
	v.flow.Receipt = ""
	return true
}

func (v *visit) redeemKey() error {
	visitor, err := v.buyer()
	if err != nil {
		return err
	}
	if _, err := v.shop.Licenses.Redeem(v.ctx(), visitor.Caller, v.form.Get("license_key")); err != nil {
		return err
	}
	return v.goOn()
}
