// Package fakestripe is a Stripe account in memory, whose subscriptions have a life.
//
// A test moves that life on (life.go), and decides when, how often and whether each event is delivered. The official
// stripe-mock knows every parameter and has no state, so the two check different things.
package fakestripe

import (
	"crypto/hmac"
	"crypto/sha256"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"sync"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
)

// The account's secrets.
const (
	Key           = "sk_test_fake123"
	WebhookSecret = "whsec_of-the-fake"
)

// The prices that the account starts with.
const (
	Monthly      = "price_month"
	SmallMonthly = "price_small"
	Once         = "price_once"
	Archived     = "price_archived"
	// Foreign is for something else than Tollgate's plans.
	Foreign = "price_foreign"
)

// Period is how long each period of a subscription lasts.
const Period = 30 * 24 * time.Hour

// Stripe is the account, and the http.Handler of its API and its pages.
type Stripe struct {
	now func() time.Time
	mux *http.ServeMux

	mu     sync.Mutex // Guards the fields below, and the objects in them.
	lastID int
	// The lists are oldest first.
	prices        []*price
	customers     []*customer
	subscriptions []*Subscription
	invoices      []*Invoice
	sessions      []*session
	charges       []*charge
	refunds       []*reversal
	disputes      []*reversal
	endpoints     []*endpoint
	events        []Event
	requests      []Request
	routes        []string
	intercept     Interceptor
}

// New returns an account with some prices, and no customer.
func New(now func() time.Time) *Stripe {
	monthly := &recurring{Interval: "month", IntervalCount: 1, UsageType: "licensed"}
	s := &Stripe{now: now, mux: http.NewServeMux()}
	s.prices = []*price{
		newPrice(Monthly, 2900, monthly),
		newPrice(SmallMonthly, 950, monthly),
		newPrice(Once, 19900, nil),
		newPrice(Archived, 1900, monthly),
		newPrice(Foreign, 500, monthly),
	}
	find(s.prices, Archived).Active = false
	s.mount()
	return s
}

// Settings returns those for the account at a URL.
func Settings(url string) config.Stripe {
	return config.Stripe{
		SecretKey:      Key,
		WebhookSecret:  WebhookSecret,
		PromotionCodes: true,
		APIURL:         url,
	}
}

func (s *Stripe) newID(prefix string) object {
	s.lastID++
	return object{ID: fmt.Sprintf("%s_%04d", prefix, s.lastID), Created: s.now().Unix()}
}

// Event is the body of one, with its object as that was at the time.
type Event []byte

func emit[T identified](s *Stripe, kind string, about T) {
	const form = `{"id":%q,"object":"event","api_version":"2026-12-16.endive","livemode":false,"type":%q,"data":{"object":%s}}`
	s.events = append(s.events, fmt.Appendf(nil, form, s.newID("evt").ID, kind, encode(about)))
}

// TakeEvents returns those that have happened since it was last called, oldest first.
func (s *Stripe) TakeEvents() []Event {
	s.mu.Lock()
	defer s.mu.Unlock()
	events := s.events
	s.events = nil
	return events
}

// Signature returns the header with which an event is sent at a time.
func (e Event) Signature(secret string, at time.Time) string {
	mac := hmac.New(sha256.New, []byte(secret))
	mac.Write(fmt.Appendf(nil, "%d.%s", at.Unix(), e))
	return fmt.Sprintf("t=%d,v1=%x", at.Unix(), mac.Sum(nil))
}

// AddEndpoint registers a URL for some types of event. Nothing is sent there.
func (s *Stripe) AddEndpoint(url string, types ...string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	added := &endpoint{URL: url, EnabledEvents: types, Status: "enabled"}
	added.object = s.newID("we")
	s.endpoints = append(s.endpoints, added)
}

// Interceptor sees each request to the API once its answer is made, and before that is sent. It may wait.
// If it returns false, the answer is a 500.
type Interceptor func(*http.Request) bool

// Down is the Interceptor of an outage.
func Down(*http.Request) bool { return false }

// Intercept sets the Interceptor, or with nil removes it.
func (s *Stripe) Intercept(intercept Interceptor) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.intercept = intercept
}

// Request is one that the API has had.
type Request struct {
	// Route is the pattern that it matched.
	Route, Method, URI string
	// Form is its body.
	Form url.Values
}

// TakeRequests returns those since it was last called.
func (s *Stripe) TakeRequests() []Request {
	s.mu.Lock()
	defer s.mu.Unlock()
	requests := s.requests
	s.requests = nil
	return requests
}

// Routes lists the patterns of the API.
func (s *Stripe) Routes() []string { return slices.Clone(s.routes) }
