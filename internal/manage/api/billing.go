package api

// The routes of billing.
const (
	BillingPath   = "/api/billing"
	CheckoutPath  = BillingPath + "/checkout"
	PortalPath    = BillingPath + "/portal"
	SeatsPath     = BillingPath + "/seats"
	PurchasesPath = BillingPath + "/purchases"
	SyncPath      = BillingPath + "/sync"
)

// Billing is what the caller can buy, and has bought.
type Billing struct {
	Offers     []Offer    `json:"offers"`
	Incomplete bool       `json:"incomplete" doc:"Set if offers are left out because Stripe cannot be reached"`
	Purchases  []Purchase `json:"purchases"`
}

// Offer is a price that is on sale.
type Offer struct {
	Price         string `json:"price"`
	Plan          string `json:"plan"`
	MonthlyCalls  *int64 `json:"monthly_calls" doc:"Null: no limit"`
	Amount        int64  `json:"amount" doc:"For one seat, in the currency's smallest unit. 0 for a tiered price"`
	Currency      string `json:"currency" example:"usd"`
	Interval      string `json:"interval,omitempty" doc:"day, week, month or year. Absent for a one-time price"`
	IntervalCount int64  `json:"interval_count,omitempty"`
	Days          int64  `json:"days,omitempty" doc:"How long a one-time price lasts. Absent: for ever"`
	Label         string `json:"label" example:"$29 a month"`
}

// Purchase is a subscription, or a one-time payment.
type Purchase struct {
	ID           string `json:"id" doc:"Stripe's id of the subscription or the checkout"`
	Customer     string `json:"customer" doc:"Stripe's id of the customer, or of the checkout if it made none"`
	Email        string `json:"email"`
	Subscription bool   `json:"subscription"`
	Price        string `json:"price"`
	Plan         string `json:"plan"`
	Seats        int64  `json:"seats"`
	Status       string `json:"status" enum:"pending,failed,active,ended"`
	StartedAt    int64  `json:"started_at"`
	EndsAt       *int64 `json:"ends_at"`
	Renews       bool   `json:"renews"`
	RenewsAt     *int64 `json:"renews_at" doc:"When it is next charged"`
	Unpaid       bool   `json:"unpaid" doc:"Set if a payment has failed, and can still be made in the portal"`
	Revoked      bool   `json:"revoked" doc:"Set if it gives its buyer nothing, since their license was revoked"`
	Why          string `json:"why"`
	Warning      string `json:"warning,omitempty" doc:"For administrators"`
}

// PurchaseList is a page of purchases, newest first.
type PurchaseList struct {
	Purchases  []Purchase `json:"purchases"`
	NextOffset *int       `json:"next_offset"`
}

// Checkout asks to buy.
type Checkout struct {
	Price string `json:"price" doc:"A price that a plan lists"`
	Seats *int64 `json:"seats,omitempty" doc:"Absent: 1"`
}

// StripeLink is where a buyer goes on.
type StripeLink struct {
	URL    string `json:"url"`
	Portal bool   `json:"portal" doc:"Set if it leads to the portal, and not to a checkout"`
}

// PortalRequest asks for the portal.
type PortalRequest struct {
	Purchase string `json:"purchase,omitempty" doc:"The one to manage. Absent: the newest subscription"`
}

// Recipient names a person.
type Recipient struct {
	Email string `json:"email"`
}

// SeatHolder names a person, unless the query does.
type SeatHolder struct {
	Email string `json:"email,omitempty"`
}

// NewSeat gives a seat.
type NewSeat struct {
	Email    string `json:"email"`
	Purchase string `json:"purchase,omitempty" doc:"Absent: the oldest that has a seat free"`
}

// BoughtSeat is one person's part of a purchase.
type BoughtSeat struct {
	Email     string `json:"email"`
	Purchase  string `json:"purchase"`
	Plan      string `json:"plan"`
	Buyer     bool   `json:"buyer" doc:"Set for the seat that the buyer holds"`
	CreatedAt int64  `json:"created_at"`
}

// BoughtSeats is how a buyer's seats are used.
type BoughtSeats struct {
	Seats    []BoughtSeat `json:"seats"`
	Quantity int64        `json:"quantity" doc:"Of all their live purchases"`
	Free     int64        `json:"free"`
}
