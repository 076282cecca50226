package dashboard

import (
	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/brand"
	"github.com/tollgate-mcp/tollgate/internal/billing/pricing"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

// The pages have two frames. The console is Tollgate's own, for those who manage it. The shop has the seller's brand,
// and is all that customers see.

// Brand is the seller's.
func (v *visit) Brand() *brand.Brand { return v.site.Brand }

// ForCustomers reports whether the installation's license holders are customers.
func (v *visit) ForCustomers() bool {
	return v.site.Settings.License.Holders == config.HoldersCustomers
}

// Sells reports whether the installation has customers, or lets anyone get a license by themselves.
func (v *visit) Sells() bool { return v.site.Settings.IsShop() }

// HasPricing reports whether there is a price list with something on it.
func (v *visit) HasPricing() bool { return v.site.Pricing != nil && v.site.Settings.Sells() }

// ShopElsewhere returns license.help_url, unless that is Tollgate's own price list.
func (v *visit) ShopElsewhere() string { return pricing.Elsewhere(v.site.Settings) }

// TakesKeys reports whether a license key could be redeemed here.
func (v *visit) TakesKeys() bool { return v.site.Pricing != nil }

// IsCustomer reports whether the visitor is a customer: someone who uses workspaces, and does not build them.
func (v *visit) IsCustomer() bool {
	return v.SignedIn && v.site.Gate.Workspaces.Plans().IsCustomer(v.Me)
}

// InShop reports whether this page has the shop's frame.
func (v *visit) InShop() bool {
	switch {
	case v.inShop:
		return true
	case v.SignedIn:
		return v.IsCustomer() && (v.Unlicensed != nil || !v.MayBuild())
	}
	return v.ForCustomers() || v.site.Brand.IsSet
}

// AccountPath is where the visitor sees their license.
func (v *visit) AccountPath() string {
	if v.IsCustomer() {
		return "/"
	}
	return accountPath
}

// signInTo leads a guest to the shortest way in, and then to a page.
func (v *visit) signInTo(path string) string {
	start := loginPath
	if v.site.Gate.Auth.SignInEnabled() {
		start = v.site.Settings.PublicURL + signInPath
	}
	return apiclient.WithQuery(start, "next", path)
}
