package config

import (
	"cmp"
	"strings"
	"time"
)

// Billing turns payments into licenses.
type Billing struct {
	Stripe Stripe `yaml:"stripe"`
	// Grace is how long a subscriber keeps their license after a renewal has failed.
	Grace time.Duration `yaml:"grace"`
	// SyncInterval is how often all purchases are compared with Stripe's.
	SyncInterval time.Duration `yaml:"sync_interval"`
}

// Enabled reports whether there is a Stripe account to sell through.
func (b Billing) Enabled() bool { return b.Stripe.SecretKey != "" }

// Stripe names the seller's account.
type Stripe struct {
	// SecretKey is a secret or restricted API key, and WebhookSecret is what Stripe signs its events with.
	SecretKey     string `yaml:"secret_key"`
	WebhookSecret string `yaml:"webhook_secret"`
	// AutomaticTax has Stripe Tax work out the tax at each checkout.
	AutomaticTax bool `yaml:"automatic_tax"`
	// PromotionCodes gives each checkout a field for one.
	PromotionCodes bool `yaml:"promotion_codes"`
	// APIURL is where Stripe's API is.
	APIURL string `yaml:"api_url"`
}

// IsLive reports whether the key is one for real money.
func (s Stripe) IsLive() bool { return strings.Contains(s.SecretKey, "_live_") }

// Signup gives each address one license of its own accord, at its first sign-in.
type Signup struct {
	Plan string `yaml:"plan"`
	// Days is how long that lasts. Zero means for ever.
	Days int64 `yaml:"days"`
	// Then is the plan on which an ended trial or purchase lands.
	Then string `yaml:"then"`
}

// Landing returns the plan for those whose trial or purchase has ended, or "". A free tier is open to them too.
func (s Signup) Landing() string {
	if s.Days == 0 {
		return cmp.Or(s.Then, s.Plan)
	}
	return s.Then
}

// Sells reports whether people can get a license with no administrator's help.
func (c Config) Sells() bool { return c.Billing.Enabled() || c.License.Signup != Signup{} }

// IsShop reports whether the installation has customers, or lets anyone get a license by themselves.
func (c Config) IsShop() bool { return c.Sells() || c.License.Holders == HoldersCustomers }

// MaxDays is the longest time that a trial, a one-time purchase or a license key can last, short of for ever.
const MaxDays = 36_500

// Webhook is a URL that is told of changes to licenses.
type Webhook struct {
	URL string `yaml:"url"`
	// Secret signs each message, as Standard Webhooks has it.
	Secret string `yaml:"secret"`
}

// Notify says which mails people get.
type Notify struct {
	// License is sent when a person gets one, and Seat when they get a seat.
	License bool `yaml:"license"`
	Seat    bool `yaml:"seat"`
	// Ending is sent a week before a license ends that will not renew.
	Ending bool `yaml:"ending"`
	// Allowance80 and Allowance100 are sent when so much of a month's calls is used.
	Allowance80  bool `yaml:"allowance_80"`
	Allowance100 bool `yaml:"allowance_100"`
}
