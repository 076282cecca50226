package dashboard

import (
	"github.com/tollgate-mcp/tollgate/internal/billing/pricing"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
)

// checkoutPath takes anyone to Stripe's checkout of a price, by way of the sign-in if they need it.
// A link may do that, since nothing is bought before the buyer agrees on Stripe's page.
const checkoutPath = pricing.Path + "/checkout"

// onwardPage leads on by itself.
type onwardPage struct{ Title, URL string }

func (s *site) mountCheckout() {
	page[none]{
		path:       checkoutPath,
		public:     true,
		knowsGuest: true,
		unlicensed: true,
		inShop:     true,
		load:       followCheckoutLink,
	}.mount(s)
}

func followCheckoutLink(v *visit, _ *none) {
	if !v.SignedIn {
		v.leadOn(onwardPage{Title: "On your way to sign in", URL: v.signInTo(v.echo.Request().URL.RequestURI())})
		return
	}
	v.typed = v.echo.QueryParams()
	beginCheckout(v, v.text("price"))
}

func beginCheckout(v *visit, price string) {
	order := api.Checkout{Price: price, Seats: v.number("seats")}
	v.leaveForStripe(post[api.StripeLink](v, api.CheckoutPath, order))
}

func openPortal(v *visit) {
	v.leaveForStripe(post[api.StripeLink](v, api.PortalPath, api.PortalRequest{Purchase: v.subject()}))
}

func (v *visit) leaveForStripe(link api.StripeLink) {
	v.leadOn(onwardPage{Title: "On your way to Stripe", URL: link.URL})
}

// leadOn ends a form on a page that leads on, since the content policy stops a redirect to another site.
func (v *visit) leadOn(to onwardPage) {
	if v.err == nil {
		v.echo.Response().Header().Set("Refresh", "0; url="+to.URL)
		v.fail(render(v, "onward", to))
	}
}
