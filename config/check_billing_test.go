package config

import (
	"strings"
	"testing"
)

const stripeSettings = "billing: {stripe: {secret_key: sk_test_1, webhook_secret: whsec_1}}\n"

func TestSellingSettingsLoad(t *testing.T) {
	hook := Webhook{URL: "https://crm.example.com/hook", Secret: testSecret}
	withHook := func(c *Config) { c.Webhooks = []Webhook{hook} }
	testAccepted(t, Load, []accepted{
		{name: "a list of webhooks", file: "webhooks: [{url: " + hook.URL + ", secret: " + testSecret + "}]", want: withHook},
		{name: "one webhook", file: "webhooks: {url: " + hook.URL + ", secret: " + testSecret + "}", want: withHook},
		{name: "signup", file: "license: {signup: {plan: Starter, days: 14, then: FREE}}", want: func(c *Config) {
			c.License.Signup = Signup{Plan: "starter", Days: 14, Then: "free"}
		}},
		{
			name: "secrets from mounted files",
			env:  env{"TOLLGATE_BILLING_STRIPE_SECRET_KEY": "rk_live_1\n", "TOLLGATE_BILLING_STRIPE_WEBHOOK_SECRET": "whsec_1\n"},
			want: func(c *Config) {
				c.Billing.Stripe.SecretKey = "rk_live_1"
				c.Billing.Stripe.WebhookSecret = "whsec_1"
			},
		},
	})
}

func TestSellingSettingsThatCannotWorkStopTheStart(t *testing.T) {
	const server = "url: https://licenses.example.com, secret: " + testSecret
	testRefused(t, Load, []refused{
		{name: "no signing secret", file: "billing: {stripe: {secret_key: sk_test_1}}", want: "1: billing.stripe needs webhook_secret"},
		{name: "no key", file: "billing: {stripe: {webhook_secret: whsec_1}}", want: "1: billing.stripe needs secret_key"},
		{name: "a publishable key", file: strings.Replace(stripeSettings, "sk_", "pk_", 1), want: "1: billing.stripe.secret_key must start with"},
		{name: "billing beside a license server", file: stripeSettings + "license: {" + server + "}", want: "1: billing cannot go with license.url"},
		{name: "signup beside one", file: "license: {signup: {plan: free}, " + server + "}", want: "1: license.signup cannot go with license.url"},
		{name: "a short interval", file: "billing: {sync_interval: 999ms}", want: "1: billing.sync_interval must be 1s at least"},
		{name: "an unknown plan", file: "license: {signup: {plan: gold}}", want: "1: license.signup.plan must be one of"},
		{name: "days with no plan", file: "license: {signup: {days: 14}}", want: "1: license.signup.plan must be one of"},
		{name: "a price in two plans", file: "plans: {a: {prices: p}, b: {prices: p}}", want: `1: plans.b.prices[0] is also a price of the plan "a"`},
		{name: "a product", file: "plans: {a: {prices: prod_1}}", want: "1: plans.a.prices[0] must be the id of one price"},
		{name: "a negative cost", file: "plans: {a: {costs: {x: -1}}}", want: "1: plans.a.costs.x must be a number of calls"},
		{name: "a cost left blank", file: "plans:\n  a:\n    costs:\n      x:", want: "4: plans.a.costs.x must be a number of calls"},
		{name: "a webhook with no secret", file: "webhooks: [{url: https://a.example}]", want: "1: webhooks[0].secret must have at least 24 bytes"},
	})
}
