package billing

import (
	"errors"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/fakestripe"
)

// erase does what the erasure of a person does to the store.
func (s *shop) erase(email string) {
	s.t.Helper()
	s.Licenses.Master = s.Master
	s.must(s.store.Write(s.ctx, func(tx store.Tx) error {
		return errors.Join(s.Licenses.NoteErasure(s.ctx, tx, email), tx.ErasePerson(s.ctx, email, ""))
	}))
}

func (s *shop) expectForgotten(email string, buyers ...string) {
	s.t.Helper()
	s.expect(email, license.ReasonMissing)
	for _, id := range buyers {
		if buyer, err := s.store.Buyer(s.ctx, id); !errors.Is(err, store.ErrNotFound) {
			s.t.Errorf("got %+v, %v; want no such buyer", buyer, err)
		}
	}
}

func TestNeitherALateEventNorASweepBringsAnErasedPersonBack(t *testing.T) {
	s := newShop(t)
	customer, subscription := s.subscriber(ana, 1)
	guest := s.stripe.Buy(fakestripe.Payment{Email: ana})
	s.stripe.SetEmail(customer, "ana@elsewhere.example")
	s.stripe.Cancel(subscription)
	late := s.stripe.TakeEvents()
	s.receive(late...)
	s.must(s.ReadDue(s.ctx))
	unread := s.stripe.Buy(fakestripe.Payment{Email: ana})
	s.clock.Advance(time.Second)
	s.erase(ana)

	s.sweepNow()
	s.expectForgotten(ana, customer, guest, unread)
	s.receive(late...)
	s.deliver()
	s.expectForgotten(ana, customer, guest, unread)
	s.expectForgotten("ana@elsewhere.example")

	s.must(s.sweep(s.ctx))
	if due, err := s.store.DueBuyers(s.ctx, s.clock.Now(), 10); err != nil || len(due) > 0 {
		t.Errorf("got %+v, %v; want a further sweep to read nobody", due, err)
	}
}

func TestErasedPersonsNewPurchaseWorksAndBringsNoOldOneBack(t *testing.T) {
	for name, sameCustomer := range map[string]bool{"as the same customer": true, "as a new customer": false} {
		t.Run(name, func(t *testing.T) {
			s := newShop(t)
			customer := s.stripe.NewCustomer(ana)
			s.stripe.Buy(fakestripe.Payment{Customer: customer})
			s.deliver()
			s.erase(ana)
			s.sweepNow()
			if !sameCustomer {
				customer = s.stripe.NewCustomer(ana)
			}

			bought := s.stripe.Buy(fakestripe.Payment{Customer: customer})
			s.stripe.TakeEvents()
			s.sweepNow()
			s.expect(ana, "business for 100d")
			if owned, err := s.store.PurchasesOf(s.ctx, ana); err != nil || len(owned) != 1 || owned[0].ID != bought {
				t.Errorf("got %+v, %v; want only the new purchase", owned, err)
			}
		})
	}
}

func TestReadThatAnErasureOvertakesStoresNothing(t *testing.T) {
	s := newShop(t)
	guest := s.stripe.Buy(fakestripe.Payment{Email: ana})
	s.deliver()
	s.must(s.store.WriteQuietly(s.ctx, func(tx store.Tx) error {
		return tx.HintAt(s.ctx, s.clock.Now(), true, store.BuyerRef{ID: guest, Kind: store.BuyerGuest})
	}))
	begun, err := s.beginDue(s.ctx)
	s.must(err)
	s.erase(ana)
	s.must(s.read(s.ctx, begun[0]))
	s.expectForgotten(ana, guest)
}
