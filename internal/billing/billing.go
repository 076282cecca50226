// Package billing turns purchases at Stripe into licenses.
//
// An event, a return from checkout and a sweep are all only hints that a buyer should be read again (sync.go). A read
// stores the buyer's purchases, and makes each a source of the licenses that it pays for (entitle.go). The gate knows
// nothing of this package, so no call waits for Stripe.
package billing

import (
	"errors"
	"log/slog"
	"net/http"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/billing/stripe"
	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
	"github.com/tollgate-mcp/tollgate/internal/tenant/plan"
)

// The paths that Stripe, and people who come from it, are sent to.
const (
	EventsPath = "/billing/stripe"
	ReturnPath = "/billing/return"
	// PagePath is where a person sees what they can buy, and what they have bought.
	PagePath = "/account/billing"
)

// Options is what a Service needs.
type Options struct {
	Audit     audit.Log
	Licenses  *licenseserver.Server
	Plans     func() *plan.Table
	Rate      *meter.RateLimiter
	Settings  config.Billing
	PublicURL string
	Master    keyring.Master
	// Transport reaches Stripe.
	Transport http.RoundTripper
	Log       *slog.Logger
}

// Service sells licenses through one Stripe account.
type Service struct {
	Options
	Stripe *stripe.Client

	store  *store.Store
	now    func() time.Time
	prices priceCache
	// returns seals the URLs at which buyers come back.
	returns keyring.Box
}

// New returns a Service.
func New(options Options) *Service {
	return &Service{
		Options: options,
		Stripe:  stripe.New(options.Settings.Stripe, options.Transport),
		store:   options.Audit.Store,
		now:     options.Audit.Now,
		prices:  priceCache{known: map[string]knownPrice{}},
		returns: options.Master.Box("checkout return"),
	}
}

// byStripe is the actor of the changes that follow from what Stripe says.
var byStripe = audit.System("stripe")

// emailOf returns the person whom a caller is, or acts for.
func emailOf(by auth.Caller) (string, error) {
	if by.Person.Email == "" {
		return "", fault.New(fault.Invalid, "A purchase belongs to a person. Sign in, or use a person's API key")
	}
	return by.Person.Email, nil
}

// requestsPerMinute bounds what one person can make Tollgate ask of Stripe, whose own limit all buyers share.
const requestsPerMinute = 30

func (s *Service) count(key string) error {
	return s.Rate.TakeHere(meter.Rate{
		Key:       "billing:" + key,
		PerMinute: requestsPerMinute,
		Message:   "Too many billing requests in one minute",
	})
}

// asFault words a failure of Stripe for a buyer, who can do nothing about the reason. The log has that.
func asFault(err error) error {
	refusal, ok := errors.AsType[*stripe.Refusal](err)
	switch {
	case err == nil:
		return nil
	case ok && refusal.Status/100 == 4 && refusal.Status != http.StatusTooManyRequests:
		const message = "Stripe has refused the request. Tell the seller, whose log has the reason"
		return &fault.Error{Kind: fault.BadGateway, Message: message, Cause: err}
	}
	outage := fault.Outage("Stripe", err)
	outage.Message = "Stripe cannot be reached. Try again shortly" // A customer has never heard of Tollgate.
	return outage
}
