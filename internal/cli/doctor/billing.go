package doctor

import (
	"context"
	"net/url"
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/base/names"
	"github.com/tollgate-mcp/tollgate/internal/billing"
	"github.com/tollgate-mcp/tollgate/internal/billing/stripe"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

func (d *doctor) checkBilling(ctx context.Context) {
	if d.Billing == nil {
		return
	}
	const check = "stripe"
	if err := d.Billing.Stripe.Ping(ctx); err != nil {
		d.note(check, Fail, "%s. Check billing.stripe.secret_key", err.Error())
		return
	}
	isLive := d.Settings.Billing.Stripe.IsLive()
	isPublic := !d.isOnLoopback()
	switch {
	case isLive && !isPublic:
		d.note(check, Warn, "the key is for live mode, and Stripe cannot send events to %s", d.Settings.PublicURL)
	case isLive:
		d.note(check, OK, "the key works, in live mode")
	case isPublic:
		d.note(check, Warn, "the key is for test mode, so anyone who reaches %s can buy with a test card", d.Settings.PublicURL)
	default:
		d.note(check, OK, "the key works, in test mode")
	}
	d.checkPrices(ctx, isLive)
	d.checkStripeEndpoint(ctx)
	d.checkPurchases(ctx)
}

func (d *doctor) isOnLoopback() bool {
	public, err := url.Parse(d.Settings.PublicURL)
	return err == nil && names.IsLoopback(public.Hostname())
}

func (d *doctor) checkPrices(ctx context.Context, isLive bool) {
	sales := d.Workspaces.Plans().Sales()
	if len(sales) == 0 {
		d.note("prices", Warn, "no plan lists any, so no purchase grants anything. Give a plan its prices")
	}
	for _, sale := range sales {
		check := "price " + sale.Price
		price, err := d.Billing.Stripe.Price(ctx, sale.Price)
		switch {
		case stripe.IsMissing(err):
			d.note(check, Fail, "%s. Test mode and live mode each have prices of their own", err.Error())
		case err != nil:
			d.note(check, Fail, "%s", err.Error())
		case price.Live != isLive:
			d.note(check, Fail, "it and the key are not both of live mode, or both of test mode")
		case price.Archived:
			d.note(check, Warn, "it is archived, so it still grants %s, and is not offered", sale.Plan)
		default:
			d.note(check, OK, "%s, for the plan %s", billing.Offer{Sale: sale, Cost: price}.Label(), sale.Plan)
		}
	}
}

func (d *doctor) checkStripeEndpoint(ctx context.Context) {
	const check = "stripe webhook"
	own := d.Settings.PublicURL + billing.EventsPath
	endpoints, err := d.Billing.Stripe.Endpoints(ctx)
	i := slices.IndexFunc(endpoints, func(e stripe.Endpoint) bool { return e.URL == own })
	switch {
	case err != nil:
		d.note(check, Warn, "the endpoints cannot be listed: %s", err.Error())
	case i < 0 && d.isOnLoopback():
		d.note(check, Warn, `Stripe has no endpoint at %s. To get events here, run "stripe listen --forward-to %s"`, own, own)
	case i < 0:
		d.note(check, Fail, "Stripe has no endpoint at %s in the key's mode, so changes wait for a sweep. Add one, with %s",
			own, strings.Join(stripe.EventTypes, ", "))
	case endpoints[i].Disabled:
		d.note(check, Fail, "the endpoint at %s is disabled. Enable it in Stripe", own)
	case len(endpoints[i].Lacks) > 0:
		d.note(check, Fail, "the endpoint is not sent %s. Add those events in Stripe", strings.Join(endpoints[i].Lacks, ", "))
	default:
		d.note(check, OK, "the endpoint is sent every event that is needed")
	}
}

func (d *doctor) checkPurchases(ctx context.Context) {
	const mostShown = 10
	troubled, err := d.Store.SearchPurchases(ctx, store.PurchaseFilter{Troubled: true}, store.Page{Limit: mostShown})
	if err != nil {
		d.note("purchases", Fail, "%s", causeOf(err))
	}
	for _, p := range troubled {
		d.note("purchase "+p.ID, Warn, "%s", billing.Trouble(p))
	}
	if len(troubled) == mostShown {
		d.note("purchases", Warn, `there may be more. See "tollgate billing purchases --troubled"`)
	}
}
