package billing

import (
	"fmt"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/fakestripe"
)

func (s *shop) give(email string) error {
	_, err := s.GiveSeat(s.ctx, person(ana), email, "")
	return err
}

func (s *shop) setQuantity(id string, quantity int64) {
	s.stripe.Change(id, func(sub *subscription, _ *invoice) { sub.Item().Quantity = quantity })
	s.deliver()
}

func TestBuyerGivesOutAllButOneOfTheQuantity(t *testing.T) {
	s := newShop(t)
	s.refused(s.give(bo), fault.Forbidden, "no purchase")
	s.subscriber(ana, 2)
	s.refused(s.give("bo"), fault.Invalid, "not an address")
	s.refused(s.give(ana), fault.Conflict, "already")
	s.must(s.give("Bo@Example.com"))
	s.expect(bo, "pro for 31d")
	s.refused(s.give(bo), fault.Conflict, "already")
	s.refused(s.give(cy), fault.Conflict, "taken")
	if seating, err := s.Seats(s.ctx, person(ana)); err != nil || len(seating.Seats) != 2 || seating.Quantity != 2 || seating.Free != 0 {
		t.Errorf("got %+v, %v, want both seats held", seating, err)
	}

	_, err := s.GiveSeat(s.ctx, person(bo), cy, "")
	s.refused(err, fault.Forbidden, "no purchase")
	s.refused(s.TakeSeat(s.ctx, person(cy), bo), fault.NotFound, "none of your seats")
	s.refused(s.TakeSeat(s.ctx, person(ana), ana), fault.Conflict, "own seat")
	s.must(s.TakeSeat(s.ctx, person(ana), bo))
	s.expect(bo, "missing")
}

func TestMonthsUseStaysWithTheSeat(t *testing.T) {
	s := newShop(t)
	s.subscriber(ana, 3)
	s.must(s.give(bo))
	s.must(s.give(cy))
	first, second := s.ask(bo).SeatMeter, s.ask(cy).SeatMeter
	s.must(s.TakeSeat(s.ctx, person(ana), bo))
	s.must(s.give("di@example.com"))
	if got := s.ask("di@example.com").SeatMeter; got != first || first == second || first == "" {
		t.Errorf("the seats are %q and %q, and the new holder got %q, want the first", first, second, got)
	}
}

func TestNewestSeatsEndWhenTheQuantityFalls(t *testing.T) {
	s := newShop(t)
	_, id := s.subscriber(ana, 3)
	s.must(s.give(bo))
	s.must(s.give(cy))
	// Bo now holds the first slot again, and is the newer holder.
	s.must(s.TakeSeat(s.ctx, person(ana), bo))
	s.must(s.give(bo))
	s.setQuantity(id, 2)
	s.expect(cy, "pro for 31d")
	s.expect(bo, "missing")
	s.setQuantity(id, 3)
	s.expect(bo, "missing")
}

func TestSeatsFollowTheirPurchase(t *testing.T) {
	s := newShop(t)
	_, id := s.subscriber(ana, 2)
	s.must(s.give(bo))
	for _, step := range []struct{ status, want string }{{"unpaid", "expired"}, {"active", "pro for 31d"}, {"canceled", "expired"}} {
		s.setStatus(id, step.status)
		s.deliver()
		s.expect(bo, step.want)
	}
}

func TestSeatCannotUndoARevocation(t *testing.T) {
	s := newShop(t)
	_, id := s.subscriber(ana, 2)
	s.must(s.give(bo))
	s.must(s.Licenses.Revoke(s.ctx, administrator, bo))
	s.stripe.Renew(id)
	s.deliver()
	s.expect(bo, "missing")
	s.refused(s.give(bo), fault.Forbidden, "revoked")
	s.must(s.give(cy))
}

func TestPassingOneSeatRoundMailsOnlyAFewAndLeavesNothingBehind(t *testing.T) {
	s := newShop(t)
	s.subscriber(ana, 2)
	mailed := 0
	for i := range 20 {
		email := fmt.Sprintf("stranger%d@example.com", i)
		s.must(s.give(email))
		s.must(s.TakeSeat(s.ctx, person(ana), email))
		mailed += len(s.mails(email))
	}
	if all, err := s.Licenses.All(s.ctx, administrator); err != nil || len(all) != 1 || mailed != 5 {
		t.Errorf("got %d licenses, %v, and %d mails, want the buyer's license and 5 mails", len(all), err, mailed)
	}
}

func TestPersonCanGiveUpASeatForGood(t *testing.T) {
	s := newShop(t)
	s.subscriber(ana, 2)
	s.stripe.Subscribe(s.stripe.NewCustomer(bo), fakestripe.SmallMonthly, 1)
	s.deliver()
	s.must(s.give(bo))
	s.must(s.TakeSeat(s.ctx, person(bo), bo))
	s.expect(bo, "starter for 31d")
	s.refused(s.give(bo), fault.Forbidden, "given up")
}

func TestPurchaseThatIsMovedToASeatsHolderFreesTheSeat(t *testing.T) {
	for _, givenUp := range []bool{false, true} {
		s := newShop(t)
		_, id := s.subscriber(ana, 2)
		s.must(s.give(bo))
		if givenUp {
			s.must(s.TakeSeat(s.ctx, person(bo), bo))
		}
		s.must(s.Move(s.ctx, administrator, id, bo))
		s.expect(bo, "pro for 31d")
		s.refused(s.TakeSeat(s.ctx, person(bo), bo), fault.Conflict, "own seat")
		_, err := s.GiveSeat(s.ctx, person(bo), cy, "")
		s.must(err)

		s.stripe.Cancel(id)
		s.deliver()
		s.expect(bo, "expired")
	}
}

func TestOwnPurchaseGoesBeforeASeatThatGivesNoMore(t *testing.T) {
	s := newShop(t)
	s.subscriber(ana, 2)
	s.must(s.give(bo))
	s.redeem(bo, "starter", 100)
	if s.ask(bo).SeatMeter == "" {
		t.Error("a smaller plan of their own has taken the seat's place")
	}

	s.redeem(bo, "pro", 3)
	if meter := s.ask(bo).SeatMeter; meter != "" {
		t.Errorf("their calls count on the seat %s, want on their own allowance", meter)
	}
	s.must(s.Licenses.Review(s.ctx))
	if mails := strings.Join(s.mails(bo), "; "); strings.Contains(mails, "ends") {
		t.Errorf("the mails are %s, want no warning, since the seat takes over", mails)
	}
	s.clock.Advance(3 * day)
	s.expect(bo, "pro for 28d")
}
