package fakestripe

import (
	"encoding/json"
	"slices"
)

// These types have Stripe's names for the fields that a license depends on.

type object struct {
	ID      string `json:"id"`
	Created int64  `json:"created"`
}

func (o object) id() string { return o.ID }

type identified interface{ id() string }

// find returns nil if no object has the id.
func find[T identified](objects []T, id string) (found T) {
	if i := slices.IndexFunc(objects, func(o T) bool { return o.id() == id }); i >= 0 {
		return objects[i]
	}
	return found
}

func encode[T any](value T) json.RawMessage {
	encoded, _ := json.Marshal(value) // These types always encode.
	return encoded
}

type list[T any] struct {
	Object  string `json:"object"`
	Data    []T    `json:"data"`
	HasMore bool   `json:"has_more"`
}

type price struct {
	object
	Active     bool       `json:"active"`
	Currency   string     `json:"currency"`
	UnitAmount int64      `json:"unit_amount"`
	Recurring  *recurring `json:"recurring"`
}

func newPrice(id string, cents int64, interval *recurring) *price {
	return &price{
		object:     object{ID: id},
		Active:     true,
		Currency:   "usd",
		UnitAmount: cents,
		Recurring:  interval,
	}
}

type recurring struct {
	Interval      string `json:"interval"`
	IntervalCount int64  `json:"interval_count"`
	UsageType     string `json:"usage_type"`
}

type customer struct {
	object
	Email   string `json:"email,omitempty"`
	Deleted bool   `json:"deleted,omitempty"`
}

// Subscription has no period of its own, as in Stripe since 2025.
type Subscription struct {
	object
	Customer          string          `json:"customer"`
	Status            string          `json:"status"`
	CancelAt          int64           `json:"cancel_at,omitempty"`
	CancelAtPeriodEnd bool            `json:"cancel_at_period_end"`
	EndedAt           int64           `json:"ended_at,omitempty"`
	TrialEnd          int64           `json:"trial_end,omitempty"`
	PauseCollection   *struct{}       `json:"pause_collection"`
	PendingUpdate     *struct{}       `json:"pending_update"`
	Items             list[*Item]     `json:"items"`
	LatestInvoice     json.RawMessage `json:"latest_invoice"`

	latest *Invoice
}

// Item returns the first.
func (s *Subscription) Item() *Item { return s.Items.Data[0] }

// Item is a part of a subscription, or a line of a checkout.
type Item struct {
	object
	Price              PriceRef `json:"price"`
	Quantity           int64    `json:"quantity"`
	CurrentPeriodStart int64    `json:"current_period_start,omitempty"`
	CurrentPeriodEnd   int64    `json:"current_period_end,omitempty"`
}

// PriceRef stands for a price.
type PriceRef struct {
	ID string `json:"id"`
}

// Invoice is a subscription's.
type Invoice struct {
	object
	Customer      string `json:"customer"`
	Status        string `json:"status"`
	BillingReason string `json:"billing_reason"`
	DueDate       int64  `json:"due_date,omitempty"`
	Parent        struct {
		Details struct {
			Subscription string `json:"subscription"`
		} `json:"subscription_details"`
	} `json:"parent"`
}

type invoicePayment struct {
	object
	Invoice string `json:"invoice"`
}

type session struct {
	object
	Customer        string   `json:"customer,omitempty"`
	CustomerDetails customer `json:"customer_details"`
	Mode            string   `json:"mode"`
	Status          string   `json:"status"`
	PaymentStatus   string   `json:"payment_status"`
	PaymentIntent   string   `json:"payment_intent,omitempty"`
	URL             string   `json:"url,omitempty"`

	item       *Item
	successURL string
}

// charge names no invoice, as in Stripe.
type charge struct {
	object
	Customer      string `json:"customer,omitempty"`
	PaymentIntent string `json:"payment_intent"`
	Status        string `json:"status"`
	Refunded      bool   `json:"refunded"`
	Disputed      bool   `json:"disputed"`

	// purchase is the id of its subscription or checkout.
	purchase, invoice string
}

// reversal is a refund or a dispute.
type reversal struct {
	object
	Status string          `json:"status"`
	Charge json.RawMessage `json:"charge"`

	charge *charge
}

type endpoint struct {
	object
	URL           string   `json:"url"`
	EnabledEvents []string `json:"enabled_events"`
	Status        string   `json:"status"`
}
