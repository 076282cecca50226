package apiserver

import (
	"cmp"
	"context"
	"net/http"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/billing"
	"github.com/tollgate-mcp/tollgate/internal/billing/stripe"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

type (
	seatInPathInput struct {
		Email string `path:"email"`
	}
	seatInQueryInput struct {
		Email string `query:"email" doc:"Or in the body"`
		Body  *api.SeatHolder
	}
	purchasesInput struct {
		Query    string `query:"q" doc:"Any part of the email"`
		Troubled bool   `query:"troubled" doc:"Only those that have a warning"`
		Paging
	}
	movePurchaseInput struct {
		Ref  string `path:"id" doc:"Stripe's id of the purchase, or of its customer"`
		Body api.Recipient
	}
)

var errNoBilling = fault.New(fault.Conflict, "Nothing is on sale here, since billing.stripe is not set")

// handleBilling is handle for a route that needs a Stripe account.
func handleBilling[In, Out any](h *handlers, handler func(context.Context, auth.Caller, *In) (Out, error), r route) {
	if h.Billing == nil {
		handler = func(context.Context, auth.Caller, *In) (none Out, _ error) { return none, errNoBilling }
	}
	handle(h, handler, r)
}

func (h *handlers) billingRoutes() {
	handleBilling(h, h.getBilling, route{
		pattern: "GET " + api.BillingPath,
		id:      "getBilling",
		summary: "Show what is on sale, and what you have bought",
		openTo:  unlicensed,
	})
	handleBilling(h, h.checkout, route{
		pattern: "POST " + api.CheckoutPath,
		id:      "checkout",
		summary: "Get the URL at which you pay",
		openTo:  unlicensed,
	})
	handleBilling(h, h.openPortal, route{
		pattern: "POST " + api.PortalPath,
		id:      "openPortal",
		summary: "Get the URL at which you manage your purchases",
		openTo:  unlicensed,
	})
	h.standingRoute()
	h.boughtSeatRoutes()
	h.purchaseRoutes()
}

func (h *handlers) getBilling(ctx context.Context, by auth.Caller, _ *none) (api.Billing, error) {
	purchases, err := h.Billing.Own(ctx, by)
	offers, isWhole := h.Billing.Offers(ctx)
	return api.Billing{
		Offers:     each(offers, showOffer),
		Incomplete: !isWhole,
		Purchases:  each(purchases, h.showPurchase),
	}, err
}

func showOffer(o billing.Offer) api.Offer {
	shown := api.Offer{
		Price:         o.Price,
		Plan:          o.Plan,
		MonthlyCalls:  limitOrNull(o.MonthlyCalls),
		Amount:        o.Cost.Amount,
		Currency:      o.Cost.Currency,
		Interval:      o.Cost.Interval,
		IntervalCount: o.Cost.IntervalCount,
		Label:         o.Label(),
	}
	if o.Cost.Interval == "" {
		shown.Days = o.Days
	}
	return shown
}

func (h *handlers) showPurchase(p store.OwnedPurchase) api.Purchase {
	hasRunOut := p.State == store.PurchaseActive && !p.EndsAt.IsZero() && !p.EndsAt.After(h.Licenses.Now())
	if hasRunOut {
		p.State = store.PurchaseEnded
	}
	return api.Purchase{
		ID:           p.ID,
		Customer:     p.BuyerID,
		Email:        p.Email,
		Subscription: p.Subscription,
		Price:        p.Price,
		Plan:         p.Plan,
		Seats:        p.Quantity,
		Status:       string(p.State),
		StartedAt:    p.StartedAt.Unix(),
		EndsAt:       unixOrNull(p.EndsAt),
		Renews:       p.Renews,
		RenewsAt:     unixOrNull(stripe.RenewsAt(p.Standing)),
		Unpaid:       stripe.AwaitsPayment(p.Standing),
		Revoked:      p.Revoked,
		Why:          p.Why,
	}
}

func (h *handlers) checkout(ctx context.Context, by auth.Caller, in *withBody[api.Checkout]) (api.StripeLink, error) {
	link, err := h.Billing.Checkout(ctx, by, billing.Wish{Price: in.Body.Price, Seats: valueOr(in.Body.Seats, 1)})
	return api.StripeLink{URL: link.URL, Portal: link.IsPortal}, err
}

func (h *handlers) openPortal(
	ctx context.Context, by auth.Caller, in *withBody[api.PortalRequest],
) (api.StripeLink, error) {
	link, err := h.Billing.Portal(ctx, by, in.Body.Purchase, billing.Way{})
	return api.StripeLink{URL: link.URL, Portal: link.IsPortal}, err
}

func (h *handlers) boughtSeatRoutes() {
	handleBilling(h, h.giveSeat, route{
		pattern: "POST " + api.SeatsPath,
		id:      "giveSeat",
		summary: "Give a person one of the seats that you have bought",
		status:  http.StatusCreated,
		openTo:  unlicensed,
	})
	handleBilling(h, h.listBoughtSeats, route{
		pattern: "GET " + api.SeatsPath,
		id:      "listBoughtSeats",
		summary: "List who holds your seats",
		openTo:  unlicensed,
	})
	handleBilling(h, h.takeSeat, route{
		pattern: "DELETE " + api.SeatsPath,
		id:      "takeSeat",
		summary: "Take a seat back",
		openTo:  unlicensed,
	})
	handleBilling(h, h.takeSeatInPath, route{
		pattern: "DELETE " + api.SeatsPath + "/{email}",
		id:      "takeSeatInPath",
		summary: "Take a seat back from the person in the path",
		openTo:  unlicensed,
	})
}

func (h *handlers) giveSeat(ctx context.Context, by auth.Caller, in *withBody[api.NewSeat]) (api.BoughtSeat, error) {
	seat, err := h.Billing.GiveSeat(ctx, by, in.Body.Email, in.Body.Purchase)
	return showBoughtSeat(seat), err
}

func (h *handlers) listBoughtSeats(ctx context.Context, by auth.Caller, _ *none) (api.BoughtSeats, error) {
	seating, err := h.Billing.Seats(ctx, by)
	return api.BoughtSeats{Seats: each(seating.Seats, showBoughtSeat), Quantity: seating.Quantity, Free: seating.Free}, err
}

func showBoughtSeat(s billing.Seat) api.BoughtSeat {
	return api.BoughtSeat{
		Email:     s.Email,
		Purchase:  s.Purchase.ID,
		Plan:      s.Purchase.Plan,
		Buyer:     s.IsBuyers,
		CreatedAt: s.Since.Unix(),
	}
}

func (h *handlers) takeSeat(ctx context.Context, by auth.Caller, in *seatInQueryInput) (api.Success, error) {
	inBody := valueOr(in.Body, api.SeatHolder{})
	return succeeded(h.Billing.TakeSeat(ctx, by, cmp.Or(in.Email, inBody.Email)))
}

func (h *handlers) takeSeatInPath(ctx context.Context, by auth.Caller, in *seatInPathInput) (api.Success, error) {
	return succeeded(h.Billing.TakeSeat(ctx, by, in.Email))
}

func (h *handlers) purchaseRoutes() {
	handleBilling(h, h.listPurchases, route{
		pattern: "GET " + api.PurchasesPath,
		id:      "listPurchases",
		summary: "List everyone's purchases",
	})
	handleBilling(h, h.movePurchase, route{
		pattern: "POST " + api.PurchasesPath + "/{id}/move",
		id:      "movePurchase",
		summary: "Give a Stripe customer's purchases to another address",
	})
	handleBilling(h, h.syncPurchases, route{
		pattern: "POST " + api.SyncPath,
		id:      "syncPurchases",
		summary: "Begin a sweep of Stripe now",
	})
}

func (h *handlers) listPurchases(ctx context.Context, by auth.Caller, in *purchasesInput) (api.PurchaseList, error) {
	found, err := h.Billing.Purchases(ctx, by, store.PurchaseFilter{Text: in.Query, Troubled: in.Troubled}, in.page())
	withWarning := func(p store.OwnedPurchase) api.Purchase {
		shown := h.showPurchase(p)
		shown.Warning = billing.Trouble(p)
		return shown
	}
	return api.PurchaseList{Purchases: each(found, withWarning), NextOffset: in.next(len(found))}, err
}

func (h *handlers) movePurchase(ctx context.Context, by auth.Caller, in *movePurchaseInput) (api.Success, error) {
	return succeeded(h.Billing.Move(ctx, by, in.Ref, in.Body.Email))
}

func (h *handlers) syncPurchases(ctx context.Context, by auth.Caller, _ *none) (api.Success, error) {
	return succeeded(h.Billing.Sync(ctx, by))
}
