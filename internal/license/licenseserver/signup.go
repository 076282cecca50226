package licenseserver

import (
	"context"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/base/emailaddr"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

const trialKeyID = "trials"

// LoadTrialKey reads the key under which addresses are hashed, or makes it. It must be called if signup has a plan.
func (s *Server) LoadTrialKey(ctx context.Context) error {
	return s.Store.WriteQuietly(ctx, func(tx store.Tx) (err error) {
		s.trialKey, err = s.ensureKey(ctx, tx)
		return err
	})
}

func (s *Server) ensureKey(ctx context.Context, tx store.Tx) ([]byte, error) {
	box := s.Master.Box(store.SealedHashKeys.Purpose)
	fresh := box.Seal([]byte(keyring.NewSecret("")), trialKeyID)
	sealed, err := tx.HashKey(ctx, trialKeyID, fresh)
	if err != nil {
		return nil, err
	}
	return box.Open(sealed, trialKeyID)
}

// mailbox spells alike the addresses that are known to reach one person.
func mailbox(email string) string {
	domain := emailaddr.Domain(email)
	local, _, _ := strings.Cut(strings.TrimSuffix(email, "@"+domain), "+")
	if domain == "gmail.com" || domain == "googlemail.com" {
		return strings.ReplaceAll(local, ".", "") + "@gmail.com"
	}
	return local + "@" + domain
}

// trialHash stands for a mailbox. It can be kept when all else about a person is gone.
func (s *Server) trialHash(email string) string { return keyedHash(s.trialKey, mailbox(email)) }

func keyedHash(key []byte, text string) string {
	return hex.EncodeToString(keyring.MAC(key, text))
}

// isOwedTrial reports whether a person is signing in who has had no trial, and no license of their own.
// It is also true of one who gets the free plan in its place.
func (s *Server) isOwedTrial(
	ctx context.Context, db store.Reader, candidates []store.License, request license.Request,
) (bool, error) {
	signsIn := request.ByKey || (request.Subject != "" && !request.Delegated)
	if s.Offer.Signup.Plan == "" || !signsIn {
		return false, nil
	}
	if len(candidates) > 0 && candidates[0].Email != "" {
		sources, err := db.Sources(ctx, candidates[0])
		if err != nil || slices.ContainsFunc(sources, func(s store.Source) bool { return !isTakenBack(s) }) {
			return false, err
		}
	}
	// The revocation may be from before there were trials.
	revokedAt, err := db.RevokedAt(ctx, request.Email)
	if err != nil || !revokedAt.IsZero() {
		return false, err
	}
	hasHad, err := db.HasHadTrial(ctx, s.trialHash(request.Email))
	if err != nil || !hasHad {
		return !hasHad, err
	}
	return s.isBackFromErasure(ctx, db, request.Email)
}

// isBackFromErasure reports whether a person is owed the free plan, on which their trial would have left them.
func (s *Server) isBackFromErasure(ctx context.Context, db store.Reader, email string) (bool, error) {
	if s.Offer.Signup.Landing() == "" {
		return false, nil
	}
	erasures, err := s.Erasures(ctx, db)
	if err != nil {
		return false, err
	}
	erasedAt, err := erasures.At(ctx, db, email)
	return !erasedAt.IsZero(), err
}

// spendTrialsOfSuspended keeps those who are suspended from coming back with a +tag.
func (s *Server) spendTrialsOfSuspended(ctx context.Context, tx store.Tx, licenses ...store.License) error {
	for _, l := range licenses {
		if !l.Suspended || l.Email == "" {
			continue
		}
		if err := s.spendTrial(ctx, tx, l.Email); err != nil {
			return err
		}
	}
	return nil
}

func (s *Server) startTrial(ctx context.Context, tx store.Tx, request license.Request) error {
	signup := s.Offer.Signup
	hasHad, err := tx.HasHadTrial(ctx, s.trialHash(request.Email))
	if err != nil {
		return err
	}
	if hasHad {
		signup = config.Signup{Plan: signup.Landing()}
	}
	source := store.Source{Kind: store.SourceFree, Terms: store.Terms{Plan: signup.Plan}, Why: "It came with signing up."}
	if signup.Days > 0 {
		source.Kind = store.SourceTrial
		source.EndsAt = AddDays(s.Now(), signup.Days)
		source.Why = "The trial lasts " + countOfDays(signup.Days) + " from the first sign-in."
	}
	if err := s.spendTrial(ctx, tx, request.Email); err != nil {
		return err
	}
	return s.Revise(ctx, tx, audit.System("signup"), request.Email, func(h *Holding) error {
		h.license.Subject = request.Subject
		h.Put(source)
		return nil
	})
}

func (s *Server) spendTrial(ctx context.Context, tx store.Tx, email string) error {
	if s.Offer.Signup.Plan == "" {
		return nil
	}
	return tx.SpendTrial(ctx, s.trialHash(email))
}

// AddDays counts a day as 24 hours, whatever the time zone.
func AddDays(t time.Time, days int64) time.Time { return t.UTC().AddDate(0, 0, int(days)) }

func countOfDays(days int64) string {
	if days == 1 {
		return "1 day"
	}
	return fmt.Sprint(days, " days")
}
