package cli

import (
	"cmp"
	"fmt"
	"net/http"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

func billingCommand(f *flags) *cobra.Command {
	return group("billing", "Buy a license, give out its seats, and manage purchases",
		managing(f, "show", "Show what is on sale, and what you have bought", showBilling),
		checkoutCommand(f),
		managing(f, "portal [PURCHASE]", "Print the URL at which you manage your purchases", openPortal),
		managing(f, "seats", "List who holds your seats", listBoughtSeats),
		giveSeatCommand(f),
		managing(f, "take EMAIL", "Take a seat back", takeSeat),
		purchasesCommand(f),
		managing(f, "move PURCHASE EMAIL", "Give a Stripe customer's purchases to another address", movePurchase),
		managing(f, "sync", "Compare all purchases with Stripe's now", syncPurchases),
	)
}

var offerTable = table[api.Offer]{
	header:  "PRICE\tPLAN\tCOSTS",
	cells:   func(o api.Offer) []string { return []string{o.Price, o.Plan, o.Label} },
	ifEmpty: "Nothing is on sale.",
}

var purchaseTable = table[api.Purchase]{
	header: "PURCHASE\tPERSON\tPLAN\tSEATS\tSTATUS\tNOTE",
	cells: func(p api.Purchase) []string {
		return []string{p.ID, p.Email, p.Plan, fmt.Sprint(p.Seats), p.Status, cmp.Or(p.Warning, p.Why)}
	},
	ifEmpty: "No purchases.",
}

func showBilling(r remote) error {
	return get(r, api.BillingPath, func(b api.Billing) {
		offerTable.print(r.printer, b.Offers)
		if b.Incomplete {
			r.warn([]string{"Some prices are left out, since Stripe cannot be reached"})
		}
		r.line()
		purchaseTable.print(r.printer, b.Purchases)
	})
}

func checkoutCommand(f *flags) *cobra.Command {
	var order api.Checkout
	cmd := managing(f, "checkout PRICE", "Print the URL at which you pay", func(r remote) error {
		order.Price = r.args[0]
		return send(r, http.MethodPost, api.CheckoutPath, order, func(link api.StripeLink) {
			if link.Portal {
				r.line("You have a subscription already. Change it at", link.URL)
				return
			}
			r.line("Pay at", link.URL)
		})
	})
	optionalNumber(cmd, &order.Seats, "seats", "the `number` of people, you included (default 1)")
	return cmd
}

func openPortal(r remote) error {
	wanted := api.PortalRequest{Purchase: r.optionalArg(0)}
	return send(r, http.MethodPost, api.PortalPath, wanted, func(link api.StripeLink) { r.line("Go on at", link.URL) })
}

var boughtSeatTable = table[api.BoughtSeat]{
	header:  "EMAIL\tPLAN\tSINCE",
	cells:   func(s api.BoughtSeat) []string { return []string{s.Email, s.Plan, when(&s.CreatedAt)} },
	ifEmpty: "You have bought no seats.",
}

func listBoughtSeats(r remote) error {
	return get(r, api.SeatsPath, func(list api.BoughtSeats) {
		boughtSeatTable.print(r.printer, list.Seats)
		if list.Quantity > 0 {
			r.line(fmt.Sprintf("Free: %d of %d", list.Free, list.Quantity))
		}
	})
}

func giveSeatCommand(f *flags) *cobra.Command {
	var seat api.NewSeat
	cmd := managing(f, "give EMAIL", "Give a person one of your seats", func(r remote) error {
		seat.Email = r.args[0]
		return change(r, http.MethodPost, api.SeatsPath, seat, "Gave a seat to", seat.Email)
	})
	cmd.Flags().StringVar(&seat.Purchase, "purchase", "", "the `id` of the purchase (default: the oldest with a seat free)")
	return cmd
}

func takeSeat(r remote) error {
	email := r.args[0]
	return r.remove(apiclient.Path(api.SeatsPath, email), "Took back the seat of", email)
}

func purchasesCommand(f *flags) *cobra.Command {
	q := query{}
	const short = "List everyone's purchases, or those whose email holds TEXT"
	cmd := managing(f, "purchases [TEXT]", short, func(r remote) error {
		return get(r, q.on(api.PurchasesPath, "q", r.optionalArg(0)), func(list api.PurchaseList) {
			purchaseTable.print(r.printer, list.Purchases)
			r.more(list.NextOffset)
		})
	})
	q.flag(cmd, "troubled", "only those that have a warning")
	cmd.Flags().Lookup("troubled").NoOptDefVal = "true"
	q.pagingFlags(cmd)
	return cmd
}

func movePurchase(r remote) error {
	to := api.Recipient{Email: r.args[1]}
	path := apiclient.Path(api.PurchasesPath, r.args[0], "move")
	return change(r, http.MethodPost, path, to, "Moved that customer's purchases to", to.Email)
}

func syncPurchases(r remote) error {
	return change(r, http.MethodPost, api.SyncPath, struct{}{}, "A sweep of Stripe is beginning.")
}
