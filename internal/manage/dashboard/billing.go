package dashboard

import (
	"github.com/tollgate-mcp/tollgate/internal/billing"
	"github.com/tollgate-mcp/tollgate/internal/billing/pricing"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// wallet is what a person has bought, and can buy. A customer sees it on their own page, and a builder under Billing.
type wallet struct {
	Purchases []api.Purchase
	Seats     api.BoughtSeats
	Cards     pricing.Cards
}

type returnPage struct{ Purchase billing.Receipt }

func (s *site) mountBilling() {
	page[wallet]{
		path:          billing.PagePath,
		template:      "billing",
		unlicensed:    true,
		onHomeInstead: true,
		load:          loadBilling,
		actions:       walletActions[wallet](),
	}.mount(s)
	page[wallet]{
		path:       pricing.Path,
		template:   "pricing",
		public:     true,
		knowsGuest: true,
		unlicensed: true,
		inShop:     true,
		load:       loadPricing,
		actions:    walletActions[wallet](),
	}.mount(s)
	if s.Billing == nil {
		return
	}
	s.mountCheckout()
	page[returnPage]{
		path:     billing.ReturnPath,
		template: "billing-return",
		public:   true,
		inShop:   true,
		load:     loadReturn,
	}.mount(s)
}

// walletActions are those of every page that shows a part of a wallet.
func walletActions[T any]() actions[T] {
	return actions[T]{
		"checkout": func(v *visit, _ *T) { beginCheckout(v, v.subject()) },
		"portal":   func(v *visit, _ *T) { openPortal(v) },
		"give":     func(v *visit, _ *T) { giveSeat(v) },
		"take":     func(v *visit, _ *T) { takeSeat(v) },
		"redeem":   func(v *visit, _ *T) { redeemKey(v) },
	}
}

func loadBilling(v *visit, w *wallet) {
	w.readPurchases(v)
	w.readPlans(v)
	w.Cards.List = w.Cards.ForSale()
}

func loadPricing(v *visit, w *wallet) {
	if !v.Sells() {
		v.fail(errNoPage)
		return
	}
	w.readPurchases(v)
	w.readPlans(v)
	if !v.SignedIn {
		w.Cards.Guest = &pricing.Guest{CheckoutPath: checkoutPath, StartURL: v.signInTo("/")}
	}
}

func (w *wallet) readPurchases(v *visit) {
	if v.site.Billing == nil || v.Me.Person.Email == "" {
		return
	}
	w.Purchases = get[api.Billing](v, api.BillingPath).Purchases
	w.Seats = get[api.BoughtSeats](v, api.SeatsPath)
}

func (w *wallet) readPlans(v *visit) {
	w.Cards.List = v.site.Pricing.List(v.ctx())
	if v.License.Active {
		w.Cards.Current = v.site.Gate.Workspaces.Plans().In(v.License).Name
	}
}

// Unpaid returns the newest purchase whose payment has failed and can still be made, or nil.
func (w wallet) Unpaid() *api.Purchase {
	return w.newest(func(p api.Purchase) bool { return p.Unpaid })
}

// Pending returns the newest purchase whose first payment is on its way, or nil.
func (w wallet) Pending() *api.Purchase {
	return w.newest(func(p api.Purchase) bool { return p.Status == string(store.PurchasePending) })
}

func (w wallet) newest(matches func(api.Purchase) bool) (found *api.Purchase) {
	for _, purchase := range w.Purchases {
		if matches(purchase) {
			found = &purchase
		}
	}
	return found
}

func giveSeat(v *visit) {
	seat := post[api.BoughtSeat](v, api.SeatsPath, api.NewSeat{Email: v.text("email")})
	v.done(seat.Email + " has a seat.")
}

func takeSeat(v *visit) {
	remove(v, apiclient.Path(api.SeatsPath, v.subject()))
	v.done("The seat is free.")
}

func redeemKey(v *visit) {
	post[api.OwnLicense](v, api.RedeemPath, api.Redemption{Key: v.text("key")})
	v.doneAt(v.AccountPath(), "The key is redeemed.")
}

func loadReturn(v *visit, p *returnPage) {
	purchase, err := v.site.Billing.Returned(v.ctx(), v.Query(billing.ReturnParam))
	v.fail(err)
	p.Purchase = purchase
}
