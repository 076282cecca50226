package store

import (
	"context"
	"time"
)

// BuyerKind says what a buyer's id names at Stripe.
type BuyerKind string

// The kinds of buyer.
const (
	BuyerCustomer BuyerKind = "customer"
	// BuyerGuest is a checkout that made no customer.
	BuyerGuest BuyerKind = "guest"
	// BuyerUnknown is a charge whose buyer has yet to be looked up.
	BuyerUnknown BuyerKind = "charge"
)

// BuyerRef names a buyer at Stripe.
type BuyerRef struct {
	ID   string
	Kind BuyerKind
}

// Buyer is someone whose purchases are read from Stripe together.
type Buyer struct {
	BuyerRef
	// Email is whom the purchases go to. It is empty while Stripe has given no usable one.
	Email string
	// Gone is set once Stripe no longer has the buyer.
	Gone bool
	// Version grows with each hint, and each read that begins. Hinted is that of the latest hint, and Applied that
	// of the latest read that was stored.
	Version, Hinted, Applied int64
	// Seen is a hash of what that read found.
	Seen string
	// DueAt is when to read next, or zero. Urgent reads come before a sweep's.
	DueAt  time.Time
	Urgent bool
	// Failures counts the reads that have failed in a row.
	Failures int64
}

func (b *Buyer) columns() columns {
	return columns{
		{"id", &b.ID},
		{"kind", &b.Kind},
		{"email", &b.Email},
		{"gone", &b.Gone},
		{"version", &b.Version},
		{"hinted", &b.Hinted},
		{"applied", &b.Applied},
		{"seen", &b.Seen},
		{"due_at", millis{&b.DueAt}},
		{"urgent", &b.Urgent},
		{"failures", &b.Failures},
	}
}

var selectBuyers = `SELECT ` + new(Buyer).columns().names() + ` FROM buyers `

// Buyer finds one by id.
func (r Reader) Buyer(ctx context.Context, id string) (Buyer, error) {
	return one[Buyer](ctx, r, selectBuyers+`WHERE id = $1`, id)
}

// CustomersOf lists the Stripe customers that are bound to an email, gone or not.
func (r Reader) CustomersOf(ctx context.Context, email string) ([]Buyer, error) {
	return all[Buyer](ctx, r, selectBuyers+`WHERE email = $1 AND kind = 'customer' ORDER BY id`, email)
}

// StripeIDsOf lists the ids of the buyers that are bound to an email, and of their purchases.
func (r Reader) StripeIDsOf(ctx context.Context, email string) ([]string, error) {
	return r.texts(ctx, `SELECT id FROM buyers WHERE email = $1 UNION ALL `+purchasesOf, email)
}

// BuyersWithPurchases lists all who have bought anything, or who may have before they were deleted.
func (r Reader) BuyersWithPurchases(ctx context.Context) ([]Buyer, error) {
	return all[Buyer](ctx, r, selectBuyers+`WHERE gone OR id IN (SELECT buyer_id FROM purchases)`)
}

// DueBuyers lists those whom it is time to read.
func (r Reader) DueBuyers(ctx context.Context, now time.Time, limit int) ([]Buyer, error) {
	query := selectBuyers + `WHERE due_at <= $1 ORDER BY urgent DESC, due_at` + Page{Limit: limit}.clause()
	return all[Buyer](ctx, r, query, millis{&now})
}

// HintAt makes buyers due, and adds those that are not known yet. No buyer may be named twice.
func (tx Tx) HintAt(ctx context.Context, now time.Time, urgent bool, refs ...BuyerRef) error {
	buyers := make([]Buyer, len(refs))
	for i, ref := range refs {
		buyers[i] = Buyer{BuyerRef: ref, DueAt: now, Urgent: urgent}
	}
	return insertAll(ctx, tx.uncached(), "buyers", buyers, `ON CONFLICT (id) DO UPDATE SET
		version = buyers.version + 1, hinted = buyers.version + 1,
		due_at = excluded.due_at, urgent = buyers.urgent OR excluded.urgent`)
}

// AddBuyer stores a buyer, unless there is one with that id.
func (tx Tx) AddBuyer(ctx context.Context, b Buyer) error {
	return insertAll(ctx, tx.uncached(), "buyers", []Buyer{b}, `ON CONFLICT DO NOTHING`)
}

// UpdateBuyer stores a change to a buyer.
func (tx Tx) UpdateBuyer(ctx context.Context, b Buyer) error {
	return tx.uncached().update(ctx, "buyers", b.columns())
}

// DeleteBuyer removes a buyer with their purchases.
func (tx Tx) DeleteBuyer(ctx context.Context, id string) error {
	return tx.uncached().execOne(ctx, `DELETE FROM buyers WHERE id = $1`, id)
}
