package store

import (
	"context"
	"time"
)

// PurchaseState says how far a purchase has come.
type PurchaseState string

// The states of a purchase.
const (
	// PurchasePending waits for its first payment, and PurchaseFailed never got one.
	PurchasePending PurchaseState = "pending"
	PurchaseFailed  PurchaseState = "failed"
	// PurchaseActive gives access until its end.
	PurchaseActive PurchaseState = "active"
	// PurchaseEnded was cut short, as by a cancellation or a refund.
	PurchaseEnded PurchaseState = "ended"
)

// Standing is what a purchase is worth.
type Standing struct {
	State PurchaseState
	// EndsAt is zero for a purchase that lasts for ever.
	EndsAt time.Time
	// Renews is set if a payment is expected to move the end, and Charging while Stripe may still bill for it at all.
	Renews, Charging bool
	// Why is a sentence that explains the state and the end.
	Why string
}

// Purchase is a subscription, or a one-time payment.
type Purchase struct {
	// ID is Stripe's, of the subscription or the checkout.
	ID           string
	BuyerID      string
	Subscription bool
	Price        string
	// Plan is empty if the price is no plan's.
	Plan string
	// Days is how long a one-time payment lasts. Zero is for ever.
	Days      int64
	Quantity  int64
	StartedAt time.Time
	Standing
}

func (p *Purchase) columns() columns {
	return columns{
		{"id", &p.ID},
		{"buyer_id", &p.BuyerID},
		{"subscription", &p.Subscription},
		{"price", &p.Price},
		{"plan", &p.Plan},
		{"days", &p.Days},
		{"quantity", &p.Quantity},
		{"started_at", millis{&p.StartedAt}},
		{"state", &p.State},
		{"ends_at", millis{&p.EndsAt}},
		{"renews", &p.Renews},
		{"charging", &p.Charging},
		{"why", &p.Why},
	}
}

// IsLive reports whether the purchase gives its plan now.
func (p Purchase) IsLive(now time.Time) bool {
	lasts := p.EndsAt.IsZero() || now.Before(p.EndsAt)
	return p.State == PurchaseActive && p.Plan != "" && lasts
}

// OwnedPurchase is a purchase with whom it goes to.
type OwnedPurchase struct {
	Purchase
	Email string
	// Doubled is set if that person pays for another subscription to a plan too.
	Doubled bool
	// Revoked is set if it gives that person nothing, since an administrator has revoked their license.
	Revoked bool
}

// isDoubled is OwnedPurchase.Doubled in SQL.
const isDoubled = `(charging AND plan <> '' AND EXISTS (SELECT 1 FROM buyers AS own
	JOIN buyers AS same ON same.email = own.email JOIN purchases AS other ON other.buyer_id = same.id
	WHERE own.id = purchases.buyer_id AND own.email <> '' AND other.id <> purchases.id
	AND other.charging AND other.plan <> ''))`

const emailOfBuyer = `(SELECT email FROM buyers WHERE buyers.id = buyer_id)`

// isRevoked is OwnedPurchase.Revoked in SQL.
const isRevoked = `EXISTS (SELECT 1 FROM revoked_purchases AS revoked
	WHERE revoked.email = ` + emailOfBuyer + ` AND revoked.purchase_id = purchases.id)`

func (p *OwnedPurchase) columns() columns {
	return append(p.Purchase.columns(),
		column{emailOfBuyer, &p.Email},
		column{isDoubled, &p.Doubled},
		column{isRevoked, &p.Revoked},
	)
}

var selectPurchases = `SELECT ` + new(OwnedPurchase).columns().names() + ` FROM purchases `

// Purchase finds one by its id, or one of a buyer's by the buyer's id.
func (r Reader) Purchase(ctx context.Context, id string) (OwnedPurchase, error) {
	return one[OwnedPurchase](ctx, r, selectPurchases+`WHERE id = $1 OR buyer_id = $1`, id)
}

// PurchasesOfBuyer lists a buyer's, oldest first.
func (r Reader) PurchasesOfBuyer(ctx context.Context, buyerID string) ([]OwnedPurchase, error) {
	return all[OwnedPurchase](ctx, r, selectPurchases+`WHERE buyer_id = $1 ORDER BY started_at, id`, buyerID)
}

// PurchasesOf lists those that go to an email, oldest first.
func (r Reader) PurchasesOf(ctx context.Context, email string) ([]OwnedPurchase, error) {
	return all[OwnedPurchase](ctx, r, selectPurchases+`WHERE buyer_id IN
		(SELECT id FROM buyers WHERE email = $1 AND email <> '') ORDER BY started_at, id`, email)
}

// PurchaseFilter narrows a list. Its zero value lets all through.
type PurchaseFilter struct {
	// Text is any part of the email, in lower case.
	Text string
	// Troubled keeps the active ones that give nobody a plan, or that are doubled.
	Troubled bool
}

// SearchPurchases lists purchases, newest first.
func (r Reader) SearchPurchases(ctx context.Context, filter PurchaseFilter, page Page) ([]OwnedPurchase, error) {
	where := `WHERE ` + emailOfBuyer + ` LIKE $1 ESCAPE '!'`
	if filter.Troubled {
		where += ` AND state = 'active' AND (plan = '' OR ` + emailOfBuyer + ` = '' OR ` + isDoubled + `)`
	}
	query := selectPurchases + where + ` ORDER BY started_at DESC, id` + page.clause()
	return all[OwnedPurchase](ctx, r, query, contains(filter.Text))
}

// PutPurchases stores new and changed purchases.
func (tx Tx) PutPurchases(ctx context.Context, purchases ...Purchase) error {
	changeable := new(Purchase).columns()[1:]
	replace := `ON CONFLICT (id) DO UPDATE SET (` + changeable.names() + `) = (` + changeable.namesIn("excluded") + `)`
	return insertAll(ctx, tx.uncached(), "purchases", purchases, replace)
}
