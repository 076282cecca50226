package licenseserver

import (
	"context"
	"slices"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/notify/outbox"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// This file is what is remembered of people who were erased. It is keyed hashes, from which no name can be read back.

// Erasures tells when a name, such as an address or an id at Stripe, was erased. Its zero value knows of none.
type Erasures struct{ key []byte }

// Erasures returns those that are stored. It makes no key while there are none.
func (s *Server) Erasures(ctx context.Context, db store.Reader) (Erasures, error) {
	last, err := db.LastErasure(ctx)
	if err != nil || last.IsZero() {
		return Erasures{}, err
	}
	sealed, err := db.StoredHashKey(ctx, trialKeyID)
	if err != nil {
		return Erasures{}, err
	}
	key, err := s.Master.Box(store.SealedHashKeys.Purpose).Open(sealed, trialKeyID)
	return Erasures{key: key}, err
}

// hash differs from that of a trial, so that the two tables cannot be matched.
func (e Erasures) hash(name string) string { return keyedHash(e.key, "erased "+name) }

// At returns when any of the names was last erased, or the zero time.
func (e Erasures) At(ctx context.Context, db store.Reader, names ...string) (last time.Time, _ error) {
	if e.key == nil {
		return time.Time{}, nil
	}
	for _, name := range names {
		at, err := db.ErasedAt(ctx, e.hash(name))
		if err != nil {
			return time.Time{}, err
		}
		if at.After(last) {
			last = at
		}
	}
	return last, nil
}

// Add remembers names as erased at a time.
func (e Erasures) Add(ctx context.Context, tx store.Tx, at time.Time, names ...string) error {
	hashes := make([]string, len(names))
	for i, name := range names {
		hashes[i] = e.hash(name)
	}
	// A checkout that made no customer is both a buyer and a purchase.
	slices.Sort(hashes)
	return tx.AddErasures(ctx, at, slices.Compact(hashes)...)
}

// NoteErasure keeps an address from a further trial, and what it has bought from coming back. It must come before the
// person's rows are removed.
func (s *Server) NoteErasure(ctx context.Context, tx store.Tx, email string) error {
	// The key is needed even with no trial on offer, since there may be one later.
	key, err := s.ensureKey(ctx, tx)
	if err != nil {
		return err
	}
	if err := tx.SpendTrial(ctx, keyedHash(key, mailbox(email))); err != nil {
		return err
	}
	atStripe, err := tx.StripeIDsOf(ctx, email)
	if err != nil {
		return err
	}
	return Erasures{key: key}.Add(ctx, tx, s.Now(), append(atStripe, email)...)
}

// TellOfErasure tells the webhooks that a license is gone. They know its holder by its id.
func (s *Server) TellOfErasure(ctx context.Context, tx store.Tx, l store.License) error {
	l.Email = ""
	l.Why = "Its holder has been erased."
	return s.Outbox.Changed(ctx, tx, outbox.LicenseRevoked, l)
}
