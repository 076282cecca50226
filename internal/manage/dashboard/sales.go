package dashboard

import (
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

// This file has the administrator's pages of license keys, purchases and failed deliveries.

type licenseKeysPage struct {
	Keys  listing[api.LicenseKey]
	Plans []option
	// Issued have just been made.
	Issued []string
}

type purchasesPage struct{ Purchases listing[api.Purchase] }

type deliveriesPage struct{ Deliveries listing[api.Delivery] }

func (s *site) mountSales() {
	page[licenseKeysPage]{
		path:     licensesPath + "/keys",
		template: "license-keys",
		load:     loadLicenseKeys,
		actions: actions[licenseKeysPage]{
			"issue":  issueLicenseKeys,
			"revoke": revokeLicenseKey,
		},
	}.mount(s)
	page[purchasesPage]{
		path:     licensesPath + "/purchases",
		template: "purchases",
		load:     loadPurchases,
		actions: actions[purchasesPage]{
			"move": movePurchase,
			"sync": syncPurchases,
		},
	}.mount(s)
	page[deliveriesPage]{
		path:     licensesPath + "/deliveries",
		template: "deliveries",
		load:     loadDeliveries,
		actions:  actions[deliveriesPage]{"resend": resendDelivery},
	}.mount(s)
}

func loadLicenseKeys(v *visit, p *licenseKeysPage) {
	p.Keys = pageFrom(v, get[api.LicenseKeyList](v, v.paged(api.LicenseKeysPath)).Keys)
	p.Plans = v.planOptions("")[1:] // A key must name its plan.
}

func issueLicenseKeys(v *visit, p *licenseKeysPage) {
	p.Issued = post[api.IssuedLicenseKeys](v, api.LicenseKeysPath, api.NewLicenseKeys{
		Plan:  v.text("plan"),
		Days:  v.number("days"),
		Count: v.number("count"),
		Note:  v.text("note"),
	}).Keys
}

func revokeLicenseKey(v *visit, _ *licenseKeysPage) {
	remove(v, apiclient.Path(api.LicenseKeysPath, v.subject()))
	v.done("The key is revoked.")
}

func loadPurchases(v *visit, p *purchasesPage) {
	path := v.paged(api.PurchasesPath, "q", v.Query("q"), "troubled", v.Query("troubled"))
	p.Purchases = pageFrom(v, get[api.PurchaseList](v, path).Purchases)
}

func movePurchase(v *visit, _ *purchasesPage) {
	post[none](v, apiclient.Path(api.PurchasesPath, v.subject(), "move"), api.Recipient{Email: v.text("email")})
	v.done("The customer's purchases are moved.")
}

func syncPurchases(v *visit, _ *purchasesPage) {
	post[none](v, api.SyncPath, none{})
	v.done("A sweep of Stripe is beginning.")
}

func loadDeliveries(v *visit, p *deliveriesPage) {
	p.Deliveries = pageFrom(v, get[api.DeliveryList](v, v.paged(api.DeliveriesPath)).Deliveries)
}

func resendDelivery(v *visit, _ *deliveriesPage) {
	post[none](v, apiclient.Path(api.DeliveriesPath, v.subject(), "resend"), none{})
	v.done("It is being sent again.")
}
