package dashboard

import (
	"github.com/tollgate-mcp/tollgate/internal/billing"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

type billingPage struct {
	api.Billing
	Seats api.BoughtSeats
	// Onward is the page at Stripe that the visitor is on their way to.
	Onward string
}

type returnPage struct{ Purchase store.Purchase }

func (s *site) mountBilling() {
	if s.Settings.License.URL != "" {
		return
	}
	page[billingPage]{
		path:       billing.PagePath,
		template:   "billing",
		unlicensed: true,
		load:       loadBilling,
		actions: actions[billingPage]{
			"checkout": beginCheckout,
			"portal":   openPortal,
			"give":     giveSeat,
			"take":     takeSeat,
			"redeem":   redeemKey,
		},
	}.mount(s)
	if s.Billing == nil {
		return
	}
	page[returnPage]{
		path:     billing.ReturnPath,
		template: "billing-return",
		public:   true,
		load:     loadReturn,
	}.mount(s)
}

func loadBilling(v *visit, p *billingPage) {
	if v.site.Billing == nil || v.Me.Person.Email == "" || p.Onward != "" {
		return
	}
	p.Billing = get[api.Billing](v, api.BillingPath)
	p.Seats = get[api.BoughtSeats](v, api.SeatsPath)
}

func beginCheckout(v *visit, p *billingPage) {
	order := api.Checkout{Price: v.subject(), Seats: v.number("seats")}
	p.leaveFor(v, post[api.StripeLink](v, api.CheckoutPath, order))
}

func openPortal(v *visit, p *billingPage) {
	p.leaveFor(v, post[api.StripeLink](v, api.PortalPath, api.PortalRequest{Purchase: v.subject()}))
}

// leaveFor ends the form on this page, which then leads on, since the content policy stops a redirect to another site.
func (p *billingPage) leaveFor(v *visit, link api.StripeLink) {
	if v.err == nil {
		p.Onward = link.URL
		v.echo.Response().Header().Set("Refresh", "0; url="+link.URL)
	}
}

func giveSeat(v *visit, _ *billingPage) {
	seat := post[api.BoughtSeat](v, api.SeatsPath, api.NewSeat{Email: v.text("email")})
	v.done(seat.Email + " has a seat.")
}

func takeSeat(v *visit, _ *billingPage) {
	remove(v, apiclient.Path(api.SeatsPath, v.subject()))
	v.done("The seat is free.")
}

func redeemKey(v *visit, _ *billingPage) {
	post[api.OwnLicense](v, api.RedeemPath, api.Redemption{Key: v.text("key")})
	v.doneAt(accountPath, "The key is redeemed.")
}

func loadReturn(v *visit, p *returnPage) {
	purchase, err := v.site.Billing.Returned(v.ctx(), v.Query(billing.ReturnParam))
	v.fail(err)
	p.Purchase = purchase
}
