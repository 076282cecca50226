package billing

import (
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/billing/stripe"
	"github.com/tollgate-mcp/tollgate/internal/tenant/plan"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/fakestripe"
)

type (
	subscription = fakestripe.Subscription
	invoice      = fakestripe.Invoice
)

func (s *shop) setStatus(id, status string) {
	s.stripe.Change(id, func(sub *subscription, _ *invoice) { sub.Status = status })
}

// inBothWays runs a test once with every event delivered, and once with none and a sweep.
func inBothWays(t *testing.T, test func(t *testing.T, learn func(*shop))) {
	t.Run("by events", func(t *testing.T) { test(t, (*shop).deliver) })
	t.Run("by a sweep", func(t *testing.T) { test(t, (*shop).sweepNow) })
}

func TestEachStateOfASubscriptionGivesItsLicense(t *testing.T) {
	const cycle = "subscription_cycle"
	nextPeriod := func(s *shop) { s.clock.Advance(fakestripe.Period) }
	for name, tt := range map[string]struct {
		happens func(s *shop, id string)
		want    string
	}{
		"paid: the item's period, and a day": {func(*shop, string) {}, "pro for 31d"},
		"renewed":                            {func(s *shop, id string) { nextPeriod(s); s.stripe.Renew(id) }, "pro for 31d"},
		"no word of a renewal":               {func(s *shop, _ string) { s.clock.Advance(31 * day) }, "expired"},
		"cancelled":                          {func(s *shop, id string) { s.stripe.Cancel(id) }, "expired"},
		"unpaid":                             {func(s *shop, id string) { s.setStatus(id, "unpaid") }, "expired"},
		"paused":                             {func(s *shop, id string) { s.setStatus(id, "paused") }, "expired"},
		"paused and resumed": {func(s *shop, id string) {
			s.setStatus(id, "paused")
			s.deliver()
			s.setStatus(id, "active")
		}, "pro for 31d"},
		"an unknown status extends nothing": {func(s *shop, id string) {
			s.clock.Advance(10 * day)
			s.stripe.Renew(id)
			s.setStatus(id, "levitating")
		}, "pro for 21d"},
		"a missing period is not for ever": {func(s *shop, id string) {
			s.stripe.Change(id, func(sub *subscription, _ *invoice) { sub.Item().CurrentPeriodEnd = 0 })
		}, "pro for 31d"},
		"in a trial at Stripe": {func(s *shop, id string) {
			s.stripe.Change(id, func(sub *subscription, _ *invoice) {
				sub.Status = "trialing"
				sub.TrialEnd = s.clock.Now().Add(5 * day).Unix()
			})
		}, "pro for 6d"},
		"to be cancelled at the period's end": {func(s *shop, id string) {
			s.stripe.Change(id, func(sub *subscription, _ *invoice) { sub.CancelAtPeriodEnd = true })
		}, "pro for 30d"},
		"cancelled in the portal, by cancel_at alone": {func(s *shop, id string) {
			s.stripe.Change(id, func(sub *subscription, _ *invoice) { sub.CancelAt = s.clock.Now().Add(9 * day).Unix() })
		}, "pro for 9d"},
		"the grace counts from the failure": {func(s *shop, id string) {
			nextPeriod(s)
			s.stripe.FailRenewal(id)
			s.clock.Advance(2 * day)
		}, "pro for 5d"},
		"a second failed period gives no second grace": {func(s *shop, id string) {
			for range 2 {
				nextPeriod(s)
				s.stripe.FailRenewal(id)
			}
		}, "expired"},
		"past due and cancelled at the period's end gives no free period": {func(s *shop, id string) {
			nextPeriod(s)
			s.stripe.FailRenewal(id)
			s.stripe.Change(id, func(sub *subscription, _ *invoice) { sub.CancelAtPeriodEnd = true })
		}, "pro for 7d"},
		"paid after the grace": {func(s *shop, id string) {
			nextPeriod(s)
			s.stripe.FailRenewal(id)
			s.deliver()
			s.clock.Advance(10 * day)
			s.stripe.PayInvoice(id)
		}, "pro for 21d"},
		"a renewal that is still a draft": {func(s *shop, id string) {
			nextPeriod(s)
			s.stripe.Bill(id, cycle)
			s.stripe.Change(id, func(_ *subscription, i *invoice) { i.Status = "draft" })
		}, "pro for 7d"},
		"the first bank debit is under way": {func(s *shop, id string) {
			s.stripe.Change(id, func(_ *subscription, i *invoice) { i.Status = "open" })
		}, "expired"},
		"an update that was voided takes nothing from a later grace": {func(s *shop, id string) {
			s.stripe.Bill(id, "subscription_update")
			s.stripe.Change(id, func(_ *subscription, i *invoice) { i.Status = "void" })
			nextPeriod(s)
			s.stripe.FailRenewal(id)
		}, "pro for 7d"},
		"a dispute of an upgrade lost": {func(s *shop, id string) {
			s.clock.Advance(day)
			s.stripe.Bill(id, "subscription_update")
			s.stripe.PayInvoice(id)
			s.stripe.Dispute(id, "lost")
		}, "expired"},
		"collection paused in a paid period": {func(s *shop, id string) {
			s.stripe.Change(id, func(sub *subscription, _ *invoice) { sub.PauseCollection = &struct{}{} })
		}, "pro for 30d"},
		"collection paused, and the next period begun": {func(s *shop, id string) {
			nextPeriod(s)
			s.stripe.Bill(id, cycle)
			s.stripe.Change(id, func(sub *subscription, i *invoice) {
				sub.PauseCollection = &struct{}{}
				i.Status = "draft"
			})
		}, "expired"},
		"a sent invoice is open": {func(s *shop, id string) {
			nextPeriod(s)
			s.stripe.Bill(id, cycle)
			s.stripe.Change(id, func(_ *subscription, i *invoice) { i.DueDate = s.clock.Now().Add(14 * day).Unix() })
		}, "pro for 21d"},
		"the first bank debit has failed": {func(s *shop, id string) {
			s.stripe.Change(id, func(_ *subscription, i *invoice) { i.Status = "void" })
		}, "expired"},
		"an unpaid pending update": {func(s *shop, id string) {
			s.clock.Advance(day)
			s.stripe.Bill(id, "subscription_update")
			s.stripe.Change(id, func(sub *subscription, _ *invoice) { sub.PendingUpdate = &struct{}{} })
		}, "pro for 30d"},
		"a change to a year whose invoice was voided": {func(s *shop, id string) {
			s.clock.Advance(day)
			s.stripe.Bill(id, "subscription_update")
			s.stripe.Change(id, func(sub *subscription, i *invoice) {
				sub.Item().CurrentPeriodStart = s.clock.Now().Unix()
				sub.Item().CurrentPeriodEnd = s.clock.Now().Add(365 * day).Unix()
				i.Status = "void"
			})
		}, "pro for 7d"},
		"changed to a smaller plan": {func(s *shop, id string) {
			s.stripe.Change(id, func(sub *subscription, _ *invoice) { sub.Item().Price.ID = fakestripe.SmallMonthly })
		}, "starter for 31d"},
		"an archived price still grants": {func(s *shop, id string) {
			s.stripe.Change(id, func(sub *subscription, _ *invoice) { sub.Item().Price.ID = fakestripe.Archived })
		}, "pro for 31d"},
		"the plan's item is not the first, and has its own period": {func(s *shop, id string) {
			s.stripe.Change(id, func(sub *subscription, _ *invoice) {
				other := &fakestripe.Item{Price: fakestripe.PriceRef{ID: fakestripe.Foreign}, CurrentPeriodEnd: 1 << 33}
				sub.Items.Data = append([]*fakestripe.Item{other}, sub.Items.Data...)
			})
		}, "pro for 31d"},
		"refunded":         {func(s *shop, id string) { s.stripe.Refund(id, true) }, "expired"},
		"refunded in part": {func(s *shop, id string) { s.stripe.Refund(id, false) }, "pro for 31d"},
		"refunded, and the next period paid": {func(s *shop, id string) {
			s.stripe.Refund(id, true)
			s.deliver()
			nextPeriod(s)
			s.stripe.Renew(id)
		}, "pro for 31d"},
		"a difference in price refunded": {func(s *shop, id string) {
			s.clock.Advance(day)
			s.stripe.Bill(id, "subscription_update")
			s.stripe.PayInvoice(id)
			s.stripe.Refund(id, true)
		}, "pro for 30d"},
		"disputed":   {func(s *shop, id string) { s.stripe.Dispute(id, "needs_response") }, "expired"},
		"an inquiry": {func(s *shop, id string) { s.stripe.Dispute(id, "warning_needs_response") }, "pro for 31d"},
		"a dispute lost": {func(s *shop, id string) {
			s.stripe.CloseDispute(s.stripe.Dispute(id, "under_review"), "lost")
		}, "expired"},
		"a dispute won": {func(s *shop, id string) {
			dispute := s.stripe.Dispute(id, "under_review")
			s.deliver()
			s.stripe.CloseDispute(dispute, "won")
		}, "pro for 31d"},
	} {
		t.Run(name, func(t *testing.T) {
			inBothWays(t, func(t *testing.T, learn func(*shop)) {
				s := newShop(t)
				_, id := s.subscriber(ana, 1)
				tt.happens(s, id)
				learn(s)
				s.expect(ana, tt.want)
				s.sweepNow()
				s.expect(ana, tt.want)
			})
		})
	}
}

func TestIncompleteSubscriptionGivesNothing(t *testing.T) {
	s := newShop(t, func(c *config.Config) { c.License.Signup.Then = "free" })
	id := s.stripe.Subscribe(s.stripe.NewCustomer(ana), fakestripe.Monthly, 1)
	for _, status := range []string{"incomplete", "incomplete_expired"} {
		s.setStatus(id, status)
		s.deliver()
		s.expect(ana, "missing")
	}
}

func TestOneTimePaymentsLastTheirDaysAndEachEndsAlone(t *testing.T) {
	inBothWays(t, func(t *testing.T, learn func(*shop)) {
		s := newShop(t)
		first := s.stripe.Buy(fakestripe.Payment{Email: " Ana@Example.com"})
		learn(s)
		s.expect(ana, "business for 100d")

		s.clock.Advance(10 * day)
		second := s.stripe.Buy(fakestripe.Payment{Customer: s.stripe.NewCustomer(ana)})
		s.stripe.Subscribe(s.stripe.NewCustomer(ana), fakestripe.Monthly, 1)
		learn(s)
		s.expect(ana, "business for 190d")

		s.stripe.Refund(first, true)
		learn(s)
		s.expect(ana, "business for 100d")
		s.stripe.Dispute(second, "needs_response")
		learn(s)
		s.expect(ana, "pro for 31d")
	})
}

func TestOneTimePaymentOfAPlanWithNoDaysLastsForEver(t *testing.T) {
	s := newShop(t, func(c *config.Config) { c.Plans["business"] = config.Plan{Prices: []string{fakestripe.Once}} })
	s.stripe.Buy(fakestripe.Payment{Email: ana})
	s.deliver()
	s.expect(ana, "business")
}

func TestDelayedPaymentGrantsOnlyOnceItHasArrived(t *testing.T) {
	inBothWays(t, func(t *testing.T, learn func(*shop)) {
		s := newShop(t)
		arriving := s.stripe.Buy(fakestripe.Payment{Email: ana, Delayed: true})
		failing := s.stripe.Buy(fakestripe.Payment{Email: bo, Delayed: true})
		learn(s)
		s.expect(ana, "missing")

		s.clock.Advance(5 * day)
		s.stripe.Settle(arriving, true)
		s.stripe.Settle(failing, false)
		learn(s)
		s.expect(ana, "business for 95d")
		s.expect(bo, "missing")
		if mails := s.mails(ana); len(mails) != 1 {
			t.Errorf("got the mails %q, want one", mails)
		}
	})
}

func TestOldSubscriptionThatEndsAfterANewOneBeganTakesNothing(t *testing.T) {
	s := newShop(t)
	customer, old := s.subscriber(ana, 1)
	s.stripe.Subscribe(customer, fakestripe.SmallMonthly, 1)
	s.deliver()
	s.expect(ana, "pro for 31d")
	if got := s.troubles(); len(got) != 2 || !strings.Contains(got[0], "another subscription") {
		t.Errorf("got the warnings %q, want both subscriptions flagged", got)
	}

	s.stripe.Cancel(old)
	s.deliver()
	s.expect(ana, "starter for 31d")
	if got := s.troubles(); got != nil {
		t.Errorf("got the warnings %q, want none", got)
	}
}

func TestPriceOfNoPlanGrantsNothingUntilAPlanListsIt(t *testing.T) {
	s := newShop(t)
	s.stripe.Subscribe(s.stripe.NewCustomer(ana), fakestripe.Foreign, 1)
	s.deliver()
	s.expect(ana, "missing")
	if got := s.troubles(); len(got) != 1 || !strings.Contains(got[0], fakestripe.Foreign) {
		t.Errorf("got the warnings %q, want one that names the price", got)
	}

	s.settings.Plans["enterprise"] = config.Plan{Prices: []string{fakestripe.Foreign}}
	s.sweepNow()
	s.expect(ana, "enterprise for 31d")
}

func TestDeletedCustomerKeepsOnlyWhatWasPaidOnce(t *testing.T) {
	s := newShop(t)
	customer, _ := s.subscriber(ana, 1)
	s.stripe.Buy(fakestripe.Payment{Customer: customer})
	s.deliver()
	s.stripe.DeleteCustomer(customer)
	s.deliver()
	s.expect(ana, "business for 100d")
	if _, err := s.Checkout(s.ctx, person(ana), Wish{Price: fakestripe.Monthly, Seats: 1}); err != nil {
		t.Errorf("a checkout: got %v, want one for a new customer", err)
	}
}

func TestLabelsSayWhatAPriceCosts(t *testing.T) {
	for want, offer := range map[string]Offer{
		"$29 a month":           {Cost: stripe.Price{Amount: 2900, Currency: "usd", Interval: "month", IntervalCount: 1}},
		"€9.05 every 3 months":  {Cost: stripe.Price{Amount: 905, Currency: "eur", Interval: "month", IntervalCount: 3}},
		"5,000 JPY once":        {Cost: stripe.Price{Amount: 5000, Currency: "jpy"}},
		"500 JPY once":          {Cost: stripe.Price{Amount: 500, Currency: "jpy"}},
		"5.120 KWD for 30 days": {Cost: stripe.Price{Amount: 5120, Currency: "kwd"}, Sale: plan.Sale{Days: 30}},
		"Priced at checkout":    {Cost: stripe.Price{Varies: true, Currency: "usd"}},
	} {
		if got := offer.Label(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
