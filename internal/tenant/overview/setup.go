package overview

import (
	"strings"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/tenant/plan"
)

// Step is one thing that a shop needs.
type Step struct {
	// ID is for programs. Title names the thing, and Why says what goes wrong without it.
	ID, Title, Why string
	// Setting is an example of what to write in the settings file.
	Setting string
	IsDone  bool
}

// ToolsStep is the ID of the one step that a license server has no use for.
const ToolsStep = "tools"

// Setup lists what a shop needs, the most urgent first. It is empty for an installation that sells nothing.
// hasTools is asked only for one that does.
func Setup(settings config.Config, plans *plan.Table, hasTools func() bool) []Step {
	if !settings.IsShop() {
		return nil
	}
	steps := append([]Step{toolsStep(hasTools())}, signInSteps(settings)...)
	// Where another server keeps the licenses, that one sells them.
	if settings.License.URL == "" {
		steps = append(steps, paymentSteps(settings.Billing, plans)...)
	}
	return append(steps, publicSteps(settings)...)
}

func toolsStep(hasTools bool) Step {
	return Step{
		ID:      ToolsStep,
		Title:   "A server with tools",
		Why:     "No workspace that customers can enter lists a tool. Add your server, or check that it is running.",
		Setting: "workspaces:\n  default:\n    servers:\n      - {slug: product, url: http://127.0.0.1:9000/mcp}",
		IsDone:  hasTools,
	}
}

func signInSteps(settings config.Config) []Step {
	hasOutsideIssuer := settings.OAuth.Issuer != "" && !settings.OAuth.Builtin()
	hasOwnWay := settings.OAuth.Builtin() && !settings.SignIn.OnlyKeys()
	return []Step{{
		ID:      "mail",
		Title:   "Mail",
		Why:     "Without it, nobody gets a sign-in code, or hears that their license or allowance is about to end.",
		Setting: "mail:\n  url: smtp://USER:PASSWORD@smtp.example.com:587\n  from: no-reply@example.com",
		IsDone:  settings.Mail.URL != "",
	}, {
		ID:      "sign_in",
		Title:   "A way for strangers to sign in",
		Why:     "Only people whom you give a key can get in. Turn on mailed codes, or add a provider such as Google.",
		Setting: "oauth:\n  issuer: builtin\nsign_in:\n  email: true",
		IsDone:  hasOutsideIssuer || hasOwnWay,
	}}
}

func paymentSteps(billing config.Billing, plans *plan.Table) []Step {
	steps := []Step{{
		ID:      "stripe",
		Title:   "A Stripe key",
		Why:     "Without it, nobody can pay here. Trials and license keys work all the same.",
		Setting: "billing:\n  stripe:\n    secret_key: sk_test_…\n    webhook_secret: whsec_…",
		IsDone:  billing.Enabled(),
	}, {
		ID:      "price",
		Title:   "A plan with a price",
		Why:     "Nothing is on sale until a plan lists one of your prices at Stripe.",
		Setting: "plans:\n  pro:\n    prices: [price_…]",
		IsDone:  len(plans.Sales()) > 0,
	}}
	if !billing.Enabled() {
		return steps
	}
	return append(steps, Step{
		ID:      "live",
		Title:   "Live payments",
		Why:     "Stripe is in test mode, so anyone can buy with a test card. Live mode has its own key, secret and prices.",
		Setting: "billing:\n  stripe:\n    secret_key: sk_live_…",
		IsDone:  billing.Stripe.IsLive(),
	})
}

func publicSteps(settings config.Config) []Step {
	return []Step{{
		ID:      "https",
		Title:   "A public address with HTTPS",
		Why:     "Customers' clients, and Stripe's events, need one. Behind a proxy, set only public_url.",
		Setting: "public_url: https://mcp.example.com\nlisten: \":443\"\ntls:\n  acme:\n    email: ops@example.com",
		IsDone:  strings.HasPrefix(settings.PublicURL, "https://"),
	}, {
		ID:      "brand",
		Title:   "Your product's name",
		Why:     "Customers see it on each page, in each mail, and in their clients.",
		Setting: "brand:\n  name: Orbit",
		IsDone:  settings.Brand.Name != "",
	}}
}
