package licenseserver

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// MaxKeys is how many license keys can be made at once.
const MaxKeys = 1000

// KeyOrder asks for license keys.
type KeyOrder struct {
	Plan string
	// Days is zero for keys that last for ever.
	Days, Count int64
	Note        string
}

// IssuedKey is a key with its text, which is not stored.
type IssuedKey struct {
	store.LicenseKey
	Text string
}

// IssueKeys makes license keys.
func (s *Server) IssueKeys(ctx context.Context, by auth.Caller, order KeyOrder) ([]IssuedKey, error) {
	if err := s.Allows(by); err != nil {
		return nil, err
	}
	order.Plan = strings.ToLower(tidy(order.Plan))
	order.Note = tidy(order.Note)
	if err := s.checkOrder(order); err != nil {
		return nil, err
	}

	issued := make([]IssuedKey, order.Count)
	keys := make([]store.LicenseKey, order.Count)
	for i := range keys {
		text := newKeyText()
		keys[i] = store.LicenseKey{
			ID:        store.NewID(),
			Hash:      hashOfKey(text),
			Prefix:    text[:groupSize],
			Plan:      order.Plan,
			Days:      order.Days,
			Note:      order.Note,
			CreatedAt: s.Now(),
		}
		issued[i] = IssuedKey{LicenseKey: keys[i], Text: text}
	}
	err := s.Change(ctx, by, "license_key.issue", func(tx store.Tx) (audit.Subject, error) {
		return audit.Subject{Detail: fmt.Sprint(order.Count, " of ", describeKey(keys[0]))}, tx.AddLicenseKeys(ctx, keys)
	})
	return issued, err
}

// checkOrder refuses an unknown plan, unlike a grant, because a key that has been sold cannot be corrected.
func (s *Server) checkOrder(order KeyOrder) error {
	plans := s.Offer.Plans().InForce()
	_, isKnown := plans[order.Plan]
	switch {
	case !isKnown:
		return invalid("plan must be one of " + strings.Join(slices.Sorted(maps.Keys(plans)), ", "))
	case order.Days < 0 || order.Days > config.MaxDays:
		return fault.New(fault.Invalid, "days must be from 1 to %d, or left out for a key that lasts for ever", config.MaxDays)
	case order.Count < 1 || order.Count > MaxKeys:
		return fault.New(fault.Invalid, "count must be from 1 to %d", MaxKeys)
	case utf8.RuneCountInString(order.Note) > maxNote:
		return fault.New(fault.Invalid, "note is longer than %d characters", maxNote)
	}
	return nil
}

func describeKey(key store.LicenseKey) string {
	if key.Days == 0 {
		return fmt.Sprintf("the plan %s, with no end", key.Plan)
	}
	return fmt.Sprintf("the plan %s, for %s", key.Plan, countOfDays(key.Days))
}

// Keys lists license keys, newest first.
func (s *Server) Keys(ctx context.Context, by auth.Caller, page store.Page) ([]store.LicenseKey, error) {
	if err := s.Allows(by); err != nil {
		return nil, err
	}
	return s.Store.LicenseKeys(ctx, page)
}

// Redeem gives the caller what a key is worth, and returns their license as it then is.
func (s *Server) Redeem(ctx context.Context, by auth.Caller, typed string) (redeemed store.CountedLicense, _ error) {
	email := by.Person.Email
	switch {
	case s.elsewhere:
		return redeemed, errElsewhere
	case email == "":
		return redeemed, invalid("A license key is redeemed by a person. Sign in, or use a person's API key")
	}
	err := s.Change(ctx, by, "license_key.redeem", func(tx store.Tx) (audit.Subject, error) {
		if err := s.RequireUnsuspended(ctx, tx.Reader, email); err != nil {
			return audit.Subject{}, err
		}
		key, err := s.spendKey(ctx, tx, typed, email)
		if err != nil {
			return audit.Subject{}, err
		}
		if err := s.Revise(ctx, tx, by, email, func(h *Holding) error { return h.addKey(key) }); err != nil {
			return audit.Subject{}, err
		}
		redeemed, err = tx.License(ctx, email)
		return audit.Subject{TargetID: key.ID, Detail: describeKey(key)}, err
	})
	return redeemed, err
}

func (s *Server) spendKey(ctx context.Context, tx store.Tx, typed, email string) (store.LicenseKey, error) {
	key, err := tx.LicenseKey(ctx, "", hashOfKey(typed))
	switch {
	case errors.Is(err, store.ErrNotFound):
		return key, fault.New(fault.NotFound, "That is not a license key. Check it for a slip, or ask whoever gave it to you")
	case err != nil:
		return key, err
	case !key.RevokedAt.IsZero():
		return key, fault.New(fault.Gone, "That license key has been revoked")
	case !key.RedeemedAt.IsZero():
		return key, fault.New(fault.Conflict, "That license key has been used already")
	}
	key.RedeemedBy = email
	key.RedeemedAt = s.Now()
	return key, tx.UpdateLicenseKey(ctx, key)
}

// addKey refuses a key that could add nothing.
func (h *Holding) addKey(key store.LicenseKey) error {
	if h.hasForEver(key.Plan) {
		return fault.New(fault.Conflict, "You have the plan %s with no end already, so the key was not used", key.Plan)
	}
	h.Put(store.Source{
		Kind:  store.SourceKey,
		Ref:   key.ID,
		Terms: store.Terms{Plan: key.Plan},
		Days:  key.Days,
		Why:   "A license key gave " + describeKey(key) + ".",
	})
	return nil
}

// lineUpKeys lets each key's days begin where its plan would otherwise end. That is worked out anew at each change, or
// else a day's key, redeemed after a year's purchase, would keep the year when that is refunded.
func lineUpKeys(oldestFirst []store.Source) {
	for i := range oldestFirst {
		key := &oldestFirst[i]
		if key.Days == 0 {
			continue
		}
		start := key.CreatedAt
		for _, earlier := range oldestFirst[:i] {
			if end := coveredUntil(earlier, oldestFirst); canPrecedeKey(earlier, key.Plan) && end.After(start) {
				start = end
			}
		}
		key.EndsAt = endAround(oldestFirst[i+1:], key.Plan, start, AddDays(start, key.Days)).Truncate(time.Second)
	}
}

// endAround returns the end of a key's days, which stand still while a later purchase of their plan lasts.
func endAround(later []store.Source, plan string, start, end time.Time) time.Time {
	countedUntil := start
	for _, source := range later {
		if source.Kind != store.SourcePurchase || !canPrecedeKey(source, plan) {
			continue
		}
		from := countedUntil
		if source.CreatedAt.After(from) {
			from = source.CreatedAt
		}
		if from.Before(end) && source.EndsAt.After(from) {
			end = end.Add(source.EndsAt.Sub(from))
			countedUntil = source.EndsAt
		}
	}
	return end
}

// coveredUntil returns a source's end or, for an import, the time at which it yielded.
func coveredUntil(source store.Source, all []store.Source) time.Time {
	end := source.EndsAt
	for _, other := range all {
		if yields(source, []store.Source{other}) && other.CreatedAt.Before(end) {
			end = other.CreatedAt
		}
	}
	return end
}

func canPrecedeKey(source store.Source, plan string) bool {
	hasOwnTerms := source.MonthlyCalls != nil || source.Workspaces != nil
	isOpenEnded := source.Kind == store.SourceSubscription || source.Kind == store.SourceSeat
	return strings.EqualFold(source.Plan, plan) && !hasOwnTerms && !isOpenEnded
}

// RevokeKey ends a key, which is named by its id or its text. If it has been redeemed, what is left of it is taken back.
func (s *Server) RevokeKey(ctx context.Context, by auth.Caller, ref string) error {
	if err := s.Allows(by); err != nil {
		return err
	}
	return s.Change(ctx, by, "license_key.revoke", func(tx store.Tx) (audit.Subject, error) {
		key, err := tx.LicenseKey(ctx, ref, hashOfKey(ref))
		if errors.Is(err, store.ErrNotFound) {
			return audit.Subject{}, fault.New(fault.NotFound, "License key not found")
		}
		subject := audit.Subject{TargetID: key.ID, Detail: describeKey(key)}
		if err != nil || !key.RevokedAt.IsZero() {
			return subject, err
		}
		key.RevokedAt = s.Now()
		if err := tx.UpdateLicenseKey(ctx, key); err != nil {
			return subject, err
		}
		return subject, s.takeBack(ctx, tx, by, key)
	})
}

func (s *Server) takeBack(ctx context.Context, tx store.Tx, by auth.Caller, key store.LicenseKey) error {
	given, err := tx.SourceOfKey(ctx, key.ID)
	if errors.Is(err, store.ErrNotFound) {
		return nil
	}
	if err != nil {
		return err
	}
	return s.Revise(ctx, tx, by, given.Email, func(h *Holding) error {
		h.Withdraw(store.SourceKey, key.ID, "Its license key was revoked.")
		return nil
	})
}
