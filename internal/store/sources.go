package store

import (
	"cmp"
	"context"
	"time"
)

// SourceKind says what has given a person a license.
type SourceKind string

// The kinds of source.
const (
	SourceGrant        SourceKind = "grant"
	SourceImport       SourceKind = "import"
	SourceTrial        SourceKind = "trial"
	SourceKey          SourceKind = "key"
	SourceSubscription SourceKind = "subscription"
	// SourcePurchase is a one-time payment, and SourceSeat a part of what someone else has bought.
	SourcePurchase SourceKind = "purchase"
	SourceSeat     SourceKind = "seat"
	// SourceFree is a free tier, or the plan on which an ended trial or purchase lands.
	SourceFree SourceKind = "free"
)

// IsBought reports whether a source of this kind rests on a Purchase.
func (k SourceKind) IsBought() bool {
	return k == SourceSubscription || k == SourcePurchase || k == SourceSeat
}

// Source is one reason why a person has a license, with a plan and an end of its own.
type Source struct {
	ID        string
	LicenseID string
	Kind      SourceKind
	// Ref is the id of its purchase or license key, or empty.
	Ref string
	Terms
	// Workspaces lists the slugs that it opens. Nil opens all.
	Workspaces []string
	// EndsAt is zero for a source that never ends. Renews is set if a payment is expected to move it.
	EndsAt time.Time
	Renews bool
	// Days is set for a license key, whose end moves with the sources that it follows.
	Days int64
	// Why is a sentence that explains the end.
	Why string
	// Slot numbers a bought seat within its purchase, from 1. It is zero once the seat has been taken back.
	Slot      int64
	CreatedAt time.Time
}

func (s *Source) columns() columns {
	return columns{
		{"id", &s.ID},
		{"license_id", &s.LicenseID},
		{"kind", &s.Kind},
		{"ref", &s.Ref},
		{"plan", &s.Plan},
		{"monthly_calls", &s.MonthlyCalls},
		{"workspaces", listOrNull{&s.Workspaces}},
		{"ends_at", millis{&s.EndsAt}},
		{"days", &s.Days},
		{"renews", &s.Renews},
		{"why", &s.Why},
		{"slot", &s.Slot},
		{"created_at", millis{&s.CreatedAt}},
	}
}

// IsLive reports whether the source has not ended.
func (s Source) IsLive(now time.Time) bool { return s.EndsAt.IsZero() || now.Before(s.EndsAt) }

// Sources lists all that a license rests on, oldest first.
func (r Reader) Sources(ctx context.Context, l License) ([]Source, error) {
	if !l.Sourced {
		return []Source{l.asSource()}, nil
	}
	return all[Source](ctx, r.often(), `SELECT `+new(Source).columns().names()+` FROM license_sources
		WHERE license_id = $1 ORDER BY id`, l.ID)
}

func (l *License) asSource() Source {
	return Source{
		ID:         l.ID,
		LicenseID:  l.ID,
		Kind:       cmp.Or(l.Origin, SourceGrant),
		Terms:      l.Terms(),
		Workspaces: l.Workspaces,
		EndsAt:     l.ExpiresAt,
		CreatedAt:  l.CreatedAt,
	}
}

// PutSources replaces the sources of a license that is stored.
func (tx Tx) PutSources(ctx context.Context, l License, sources []Source) error {
	tx = tx.about(l.topic())
	if _, err := tx.exec(ctx, `DELETE FROM license_sources WHERE license_id = $1`, l.ID); err != nil {
		return err
	}
	return insertAll(ctx, tx, "license_sources", sources, "")
}

// HeldSource is a source with the email of its license.
type HeldSource struct {
	Source
	Email string
}

func (s *HeldSource) columns() columns {
	const email = `(SELECT email FROM licenses WHERE licenses.id = license_id)`
	return append(s.Source.columns(), column{email, &s.Email})
}

var selectHeldSources = `SELECT ` + new(HeldSource).columns().names() + ` FROM license_sources `

// BoughtSeats lists the seats of a purchase that are given out, oldest first.
func (r Reader) BoughtSeats(ctx context.Context, purchaseID string) ([]HeldSource, error) {
	return all[HeldSource](ctx, r, selectHeldSources+`WHERE ref = $1 AND slot > 0 ORDER BY id`, purchaseID)
}

// SourceOfKey finds what a license key has given.
func (r Reader) SourceOfKey(ctx context.Context, keyID string) (HeldSource, error) {
	return one[HeldSource](ctx, r, selectHeldSources+`WHERE ref = $1`, keyID)
}
