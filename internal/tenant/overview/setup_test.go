package overview

import (
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/tenant/plan"
)

func TestSetupListsWhatIsMissingUntilAllIsDone(t *testing.T) {
	settings := config.Default()
	hasTools := false
	missing := func() string {
		var ids []string
		for _, step := range Setup(settings, plan.NewTable(settings), func() bool { return hasTools }) {
			if !step.IsDone {
				ids = append(ids, step.ID)
			}
		}
		return strings.Join(ids, " ")
	}
	for _, step := range []struct {
		change func()
		want   string
	}{
		{func() {}, ""},
		{func() { settings.License.Holders = config.HoldersCustomers }, "tools mail sign_in stripe price https brand"},
		{func() { settings.License.URL = "https://licenses.example" }, "tools mail sign_in https brand"},
		{func() { settings.License.URL = "" }, "tools mail sign_in stripe price https brand"},
		{func() { hasTools = true }, "mail sign_in stripe price https brand"},
		{func() { settings.OAuth.Issuer = "https://id.example" }, "mail stripe price https brand"},
		{func() { settings.OAuth.Issuer = config.BuiltinIssuer }, "mail sign_in stripe price https brand"},
		{func() { settings.Mail.URL = "smtp://mail.example" }, "sign_in stripe price https brand"},
		{func() { settings.SignIn.Email = true }, "stripe price https brand"},
		{func() { settings.Billing.Stripe.SecretKey = "sk_test_example" }, "price live https brand"},
		{func() { settings.Plans = map[string]config.Plan{"pro": {Prices: []string{"price_1"}}} }, "live https brand"},
		{func() { settings.Billing.Stripe.SecretKey = "sk_live_example" }, "https brand"},
		{func() { settings.PublicURL = "https://orbit.example" }, "brand"},
		{func() { settings.Brand.Name = "Orbit" }, ""},
	} {
		step.change()
		if got := missing(); got != step.want {
			t.Errorf("got %q, want %q", got, step.want)
		}
	}
}
