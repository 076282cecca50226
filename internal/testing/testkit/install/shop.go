package install

import (
	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/fakestripe"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pipenet"
)

// Selling is an Option for Orbit, a shop with the tools "search" and "export". The plan free has 2 calls and no export.
// The plan pro has 5,000 calls and a monthly price, and the plan business a price that is paid once.
func Selling(account *fakestripe.Stripe) Option {
	return func(settings *config.Config, network *pipenet.Network) {
		settings.Brand.Name = "Orbit"
		settings.License.Holders = config.HoldersCustomers
		settings.License.ExplainInChat = true
		settings.Billing.Stripe = fakestripe.Settings(network.Serve("stripe.test", account))
		settings.Plans = map[string]config.Plan{
			"free":     {MonthlyCalls: new(config.Allowance(2)), Rules: config.Rules{Deny: []string{"export"}}},
			"pro":      {MonthlyCalls: new(config.Allowance(5000)), Prices: []string{fakestripe.Monthly}},
			"business": {Prices: []string{fakestripe.Once}, Costs: map[string]*int64{"export": new(int64(10))}},
		}
		product := config.Server{Slug: "product", Prefix: new("")}
		product.URL = network.Serve("product.test", Echoing("search", "export"))
		settings.Workspaces[config.DefaultWorkspace] = config.Workspace{Servers: []config.Server{product}}
	}
}

// WithTrial is an Option that gives each newcomer 14 days of pro, and then free.
func WithTrial(settings *config.Config, _ *pipenet.Network) {
	settings.License.Signup = config.Signup{Plan: "pro", Days: 14, Then: "free"}
}
