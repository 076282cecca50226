package account

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/emailaddr"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// Erase removes all that is stored about a person, but for keyed hashes. Their access ends at once.
// It refuses while they still pay, or while others would lose something by it.
func (s *Service) Erase(ctx context.Context, by auth.Caller, typed string) error {
	if !by.Admin {
		return fault.New(fault.Forbidden, "Only an administrator can erase a person")
	}
	email, err := emailaddr.Parse(typed)
	if err != nil {
		return err
	}
	// A refusal may be all that is known of them.
	if err := s.Refusals.Save(ctx); err != nil {
		return err
	}
	if _, err := s.erasable(ctx, s.Store.Reader, email); err != nil {
		return err
	}
	if err := s.anonymizeCalls(ctx, email); err != nil {
		return err
	}
	return s.Change(ctx, by, "person.erase", func(tx store.Tx) (audit.Subject, error) {
		return audit.Subject{Detail: "A person, with all that was stored about them"}, s.erase(ctx, tx, email)
	})
}

// anonymizeCalls does the longest part first, and in pieces, so that other writers get their turn.
func (s *Service) anonymizeCalls(ctx context.Context, email string) (err error) {
	for more := true; more && err == nil; {
		err = s.Store.WriteQuietly(ctx, func(tx store.Tx) (err error) {
			more, err = tx.AnonymizeCalls(ctx, email)
			return err
		})
	}
	return err
}

func (s *Service) erase(ctx context.Context, tx store.Tx, email string) error {
	found, err := s.erasable(ctx, tx.Reader, email)
	if err != nil {
		return err
	}
	if err := s.Licenses.NoteErasure(ctx, tx, email); err != nil {
		return err
	}
	if err := tx.ErasePerson(ctx, email, found.Account.ID); err != nil || found.License.ID == "" {
		return err
	}
	return s.Licenses.TellOfErasure(ctx, tx, found.License)
}

// erasable returns what is stored about a person, or a refusal with every reason why they cannot be erased yet.
func (s *Service) erasable(ctx context.Context, db store.Reader, email string) (store.Dossier, error) {
	found, err := db.Dossier(ctx, email, 1)
	if err != nil {
		return found, err
	}
	if found.IsEmpty() {
		return found, errUnknown(email)
	}
	ties, err := db.TiesOf(ctx, found.Account.ID, s.Now())
	if err != nil {
		return found, err
	}
	obstacles := slices.Concat(purchasesInTheWay(found, s.Now()), tiesInTheWay(ties))
	if s.Auth.IsAdmin(store.Account{Email: email}) {
		obstacles = append(obstacles, "They are an administrator. Take them out of oauth.admins")
	}
	if len(obstacles) > 0 {
		return found, fault.New(fault.Conflict, "%s cannot be erased yet. %s", email, strings.Join(obstacles, ". "))
	}
	return found, nil
}

func purchasesInTheWay(found store.Dossier, now time.Time) (obstacles []string) {
	for _, p := range found.Purchases {
		hasGivenSeats := slices.ContainsFunc(found.SeatsGiven, func(seat store.HeldSource) bool { return seat.Ref == p.ID })
		switch {
		case p.Charging:
			obstacles = append(obstacles, "Stripe may still charge them for "+p.ID+". Cancel it there, and let it end")
		case p.State == store.PurchasePending:
			obstacles = append(obstacles, "The payment for "+p.ID+" is under way. Wait until it has arrived or failed")
		case p.IsLive(now) && hasGivenSeats:
			obstacles = append(obstacles, "Others hold seats of "+p.ID+". Move that purchase to one of them, or refund it")
		}
	}
	return obstacles
}

func tiesInTheWay(ties store.Ties) (obstacles []string) {
	for _, slug := range ties.SharedWorkspaces {
		obstacles = append(obstacles, "Others use their workspace "+slug+". Delete it, or remove its other members and tokens")
	}
	for _, name := range ties.UsedServers {
		obstacles = append(obstacles, "Another's workspace uses their "+name+". Delete it from the registry")
	}
	for _, slug := range ties.AddedTo {
		obstacles = append(obstacles, "They have added a server to the workspace "+slug+". Remove it, and add it again yourself")
	}
	return obstacles
}
