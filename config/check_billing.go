package config

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/names"
)

var (
	stripeKeyPattern = regexp.MustCompile(`^[sr]k_(test|live)_[!-~]+$`)
	pricePattern     = regexp.MustCompile(`^[!-~]{1,255}$`)
	wantDays         = fmt.Sprintf("must be from 0 to %d", MaxDays)
)

const needsOwnLicenses = "cannot go with license.url: it writes licenses here, and the gate would ask that server. " +
	"Move it to the settings of the license server"

func (r *report) checkBilling(cfg *Config) {
	at := setting{"billing"}
	r.checkStripe(&cfg.Billing.Stripe, at.child("stripe"))
	r.require(cfg.Billing.Grace >= 0, at.child("grace"), wantNotNegative)
	r.require(cfg.Billing.SyncInterval >= time.Second, at.child("sync_interval"), "must be 1s at least")
	if cfg.Billing.Enabled() {
		r.require(cfg.License.URL == "", at, needsOwnLicenses)
	}
}

func (r *report) checkStripe(stripe *Stripe, at setting) {
	// A secret read from a mounted file often ends in a newline.
	stripe.SecretKey = strings.TrimSpace(stripe.SecretKey)
	stripe.WebhookSecret = strings.TrimSpace(stripe.WebhookSecret)
	r.require(names.IsSecureURL(stripe.APIURL), at.child("api_url"), wantSecureURL)
	if stripe.SecretKey == "" {
		r.require(stripe.WebhookSecret == "", at, "needs secret_key")
		return
	}
	r.require(stripeKeyPattern.MatchString(stripe.SecretKey), at.child("secret_key"),
		"must start with sk_live_, sk_test_, rk_live_ or rk_test_; a publishable key (pk_) cannot do")
	// Anyone can sign with an empty secret.
	r.require(stripe.WebhookSecret != "", at, "needs webhook_secret, the whsec_ secret of its webhook endpoint")
}

func (r *report) checkSignup(cfg *Config) {
	at := setting{"license", "signup"}
	signup := &cfg.License.Signup
	if *signup == (Signup{}) {
		return
	}
	r.require(cfg.License.URL == "", at, needsOwnLicenses)
	planNames := sortedKeys(cfg.PlansInForce())
	if signup.Plan != "" || signup.Days != 0 {
		requireOneOf(r, &signup.Plan, at.child("plan"), planNames...)
	}
	if signup.Then != "" {
		requireOneOf(r, &signup.Then, at.child("then"), planNames...)
	}
	r.require(0 <= signup.Days && signup.Days <= MaxDays, at.child("days"), wantDays)
}

// checkSale looks at what a plan is sold for. owners has the plan of each price that has come up so far.
func (r *report) checkSale(name string, plan Plan, owners map[string]string) {
	at := setting{"plans", name}
	for i, price := range plan.Prices {
		item := at.child("prices").item(i)
		r.require(pricePattern.MatchString(price) && !strings.HasPrefix(price, "prod_"), item,
			"must be the id of one price, such as price_1Abc, and not a product's")
		if owner, taken := owners[price]; taken && owner != name {
			r.refuse(item, fmt.Sprintf("is also a price of the plan %q; a price can buy only one", owner))
		}
		owners[price] = name
	}
	r.require(0 <= plan.Days && plan.Days <= MaxDays, at.child("days"), wantDays)

	for _, glob := range sortedKeys(plan.Costs) {
		cost := plan.Costs[glob]
		entry := at.child("costs").child(glob)
		r.require(checkGlob(glob) == nil, entry, errGlob.Error())
		r.require(cost != nil && 0 <= *cost && *cost <= maxCost, entry,
			fmt.Sprintf("must be a number of calls, from 0 to %d", maxCost))
	}
}

const maxCost = 1_000_000_000

func (r *report) checkWebhooks(webhooks []Webhook, at setting) {
	for i, webhook := range webhooks {
		r.require(names.IsHTTPURL(webhook.URL), at.item(i).child("url"), wantHTTPURL)
		isRepeated := slices.ContainsFunc(webhooks[:i], func(other Webhook) bool { return other.URL == webhook.URL })
		r.require(!isRepeated, at.item(i).child("url"), "is listed twice; keep one")
		if _, err := DecodeSecret(webhook.Secret); err != nil {
			r.refuse(at.item(i).child("secret"), err.Error())
		}
	}
}
