package billing

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/fakestripe"
)

func TestEventsThatAreNotStripesOwnAreRefused(t *testing.T) {
	s := newShop(t)
	s.stripe.Subscribe(s.stripe.NewCustomer(ana), fakestripe.Monthly, 1)
	event := s.stripe.TakeEvents()[0]
	now := s.clock.Now()
	sign := func(e fakestripe.Event, at time.Time) string { return e.Signature(fakestripe.WebhookSecret, at) }
	live := fakestripe.Event(strings.Replace(string(event), `"livemode":false`, `"livemode":true`, 1))
	for name, tt := range map[string]struct {
		body            fakestripe.Event
		signature, want string
	}{
		"no signature":    {event, "", "signature"},
		"another secret":  {event, event.Signature("whsec_other", now), "signature"},
		"an empty secret": {event, event.Signature("", now), "signature"},
		"a changed body":  {live, sign(event, now), "signature"},
		"too old":         {event, sign(event, now.Add(-301*time.Second)), "5 minutes"},
		"from the future": {event, sign(event, now.Add(301*time.Second)), "5 minutes"},
		"two times":       {event, fmt.Sprint("t=", now.Unix(), ",", sign(event, now.Add(-day))), "5 minutes"},
		"live mode":       {live, sign(live, now), "live mode"},
		"no JSON":         {[]byte("{"), sign([]byte("{"), now), "not an event"},
	} {
		t.Log(name)
		s.refused(s.Receive(s.ctx, tt.body, tt.signature), fault.Invalid, tt.want)
	}
	s.must(s.ReadDue(s.ctx))
	s.expect(ana, "missing")

	// While a secret is being rolled, there is a signature for each.
	s.must(s.Receive(s.ctx, event, strings.Replace(sign(event, now), ",", ",v1=00ff,", 1)))
	s.must(s.ReadDue(s.ctx))
	s.expect(ana, "pro for 31d")
}

func TestRepeatedAndReversedEventsHaveOneEffect(t *testing.T) {
	s := newShop(t)
	s.stripe.Subscribe(s.stripe.NewCustomer(ana), fakestripe.Monthly, 1)
	events := s.stripe.TakeEvents()
	slices.Reverse(events)
	for _, event := range slices.Concat(events, events) {
		s.receive(event)
		s.must(s.ReadDue(s.ctx))
		s.expect(ana, "pro for 31d")
	}
	s.sweepNow()
	entries := s.audited()
	if len(entries) != 1 || entries[0].Actor != "stripe" || len(s.mails(ana)) != 1 {
		t.Errorf("got the entries %+v and the mails %q, want one of each", entries, s.mails(ana))
	}
}

func TestSlowReadDoesNotOverwriteALaterOne(t *testing.T) {
	s := newShop(t)
	customer, id := s.subscriber(ana, 1)
	var once sync.Once
	s.stripe.Intercept(func(r *http.Request) bool {
		// By now the first read has seen the subscription as active.
		if r.URL.Path == "/v1/charges" {
			once.Do(func() {
				s.stripe.Intercept(nil)
				s.stripe.Cancel(id)
				if err := s.readNow(s.ctx, customer); err != nil {
					t.Error(err)
				}
			})
		}
		return true
	})
	s.must(s.readNow(s.ctx, customer))
	s.expect(ana, "expired")
}

func TestEventDuringAReadGetsAReadOfItsOwn(t *testing.T) {
	s := newShop(t)
	customer, id := s.subscriber(ana, 1)
	s.stripe.Intercept(func(r *http.Request) bool {
		if r.URL.Path == "/v1/charges" {
			s.stripe.Intercept(nil)
			s.stripe.Cancel(id)
			s.receive(s.stripe.TakeEvents()...)
		}
		return true
	})
	s.must(s.readNow(s.ctx, customer))
	s.must(s.ReadDue(s.ctx))
	s.expect(ana, "expired")
}

func TestOutageLosesNoEventAndIsTriedLessAndLessOften(t *testing.T) {
	s := newShop(t)
	s.subscriber(bo, 1)
	s.stripe.Intercept(fakestripe.Down)
	s.stripe.Subscribe(s.stripe.NewCustomer(ana), fakestripe.Monthly, 1)
	s.receive(s.stripe.TakeEvents()...)

	var triedAt []int
	for second := range 64 {
		if err := s.ReadDue(s.ctx); err != nil {
			triedAt = append(triedAt, second)
		}
		s.clock.Advance(time.Second)
	}
	if want := []int{0, 2, 6, 14, 30, 62}; !slices.Equal(triedAt, want) {
		t.Errorf("got reads at the seconds %v, want %v", triedAt, want)
	}
	s.must(s.SweepSoon(s.ctx))
	if err := s.SweepIfDue(s.ctx); err == nil || !s.ask(bo).Active {
		t.Errorf("the sweep gave %v and bo has %s, want a failure that takes nothing from anyone", err, s.holds(bo))
	}

	s.stripe.Intercept(nil)
	s.stripe.Subscribe(s.stripe.NewCustomer(cy), fakestripe.Monthly, 1)
	s.clock.Advance(5 * time.Minute)
	s.must(s.ReadDue(s.ctx))
	if !s.ask(ana).Active {
		t.Error("the event that came during the outage was lost")
	}
	s.must(s.SweepIfDue(s.ctx))
	s.must(s.ReadDue(s.ctx))
	if !s.ask(cy).Active {
		t.Error("the failed sweep was not tried again before its interval")
	}
}

func TestReadThatDiedWithItsProcessIsMadeAgain(t *testing.T) {
	s := newShop(t)
	s.stripe.Buy(fakestripe.Payment{Email: ana})
	s.receive(s.stripe.TakeEvents()...)
	_, err := s.beginDue(s.ctx)
	s.must(err)
	s.must(s.ReadDue(s.ctx))
	s.expect(ana, "missing")
	s.clock.Advance(day)
	s.must(s.ReadDue(s.ctx))
	s.expect(ana, "business for 99d")
}

func TestSweepReadsOnlyThoseWhoHaveChangedAndComesOnceAnInterval(t *testing.T) {
	s := newShop(t)
	_, refunded := s.subscriber(ana, 1)
	_, id := s.subscriber(bo, 1)
	s.stripe.Refund(refunded, true)
	s.stripe.Dispute(s.stripe.Buy(fakestripe.Payment{Email: cy}), "lost")
	s.sweepNow()

	s.stripe.Cancel(id)
	s.stripe.TakeRequests()
	s.must(s.SweepIfDue(s.ctx))
	if requests := s.stripe.TakeRequests(); requests != nil {
		t.Errorf("before the interval was over, got %v", requests)
	}
	s.clock.Advance(time.Hour)
	s.must(s.SweepIfDue(s.ctx))
	due, err := s.store.DueBuyers(s.ctx, s.clock.Now(), 10)
	if err != nil || len(due) != 1 || due[0].Email != bo {
		t.Errorf("got %+v, %v, want only bo to be read", due, err)
	}
}

func TestFirstSweepLicensesOldSubscribersWithoutMailingThem(t *testing.T) {
	s := newShop(t)
	s.stripe.Subscribe(s.stripe.NewCustomer(ana), fakestripe.Monthly, 1)
	s.clock.Advance(10 * day)
	s.sweepNow()
	s.expect(ana, "pro for 21d")
	if mails := s.mails(ana); mails != nil {
		t.Errorf("got the mails %q, want none", mails)
	}
}

// story makes random things happen at Stripe.
type story struct {
	*shop
	random                           *rand.Rand
	customers, subscriptions, bought []string
	delayed, disputes                []string
}

func (s *story) step() {
	pick := func(ids []string, act func(id string)) {
		if len(ids) > 0 {
			act(ids[s.random.IntN(len(ids))])
		}
	}
	flip := func() bool { return s.random.IntN(2) == 0 }
	switch s.random.IntN(12) {
	case 0, 1:
		pick([]string{fakestripe.Monthly, fakestripe.SmallMonthly, fakestripe.Foreign}, func(price string) {
			pick(s.customers, func(customer string) {
				id := s.stripe.Subscribe(customer, price, 1)
				s.subscriptions = append(s.subscriptions, id)
				s.bought = append(s.bought, id)
			})
		})
	case 2:
		payment := fakestripe.Payment{Delayed: flip()}
		pick([]string{ana, bo, cy}, func(email string) { payment.Email = email })
		if flip() {
			pick(s.customers, func(customer string) { payment.Customer = customer })
		}
		id := s.stripe.Buy(payment)
		s.bought = append(s.bought, id)
		if payment.Delayed {
			s.delayed = append(s.delayed, id)
		}
	case 3:
		pick(s.subscriptions, s.stripe.Renew)
	case 4:
		pick(s.subscriptions, s.stripe.FailRenewal)
	case 5:
		pick(s.subscriptions, s.stripe.Cancel)
	case 6:
		pick(s.subscriptions, func(id string) {
			s.stripe.Change(id, func(sub *subscription, _ *invoice) { sub.CancelAtPeriodEnd = !sub.CancelAtPeriodEnd })
		})
	case 7:
		pick(s.bought, func(id string) { s.stripe.Refund(id, flip()) })
	case 8:
		pick(s.bought, func(id string) { s.disputes = append(s.disputes, s.stripe.Dispute(id, "needs_response")) })
	case 9:
		pick(s.disputes, func(id string) { s.stripe.CloseDispute(id, map[bool]string{true: "won", false: "lost"}[flip()]) })
	case 10:
		pick(s.delayed, func(id string) { s.stripe.Settle(id, true) })
	default:
		s.clock.Advance(time.Duration(s.random.IntN(12)) * day)
	}
}

func TestLicenseEndsUpTheSameHoweverTheEventsCome(t *testing.T) {
	outcomes := map[string]bool{}
	for seed := range uint64(12) {
		landing := func(c *config.Config) { c.License.Signup.Then = []string{"", "free"}[seed%2] }
		orderly := newShop(t, landing)
		// Both get late, repeated and shuffled events. Only lossy loses some, and so only it is swept.
		shuffled := shopOn(t, orderly.clock, orderly.stripe, landing)
		lossy := shopOn(t, orderly.clock, orderly.stripe, landing)
		s := &story{shop: orderly, random: rand.New(rand.NewPCG(seed, 18))}
		for _, email := range []string{ana, ana, bo, cy} {
			s.customers = append(s.customers, s.stripe.NewCustomer(email))
		}

		var late []fakestripe.Event
		for range 30 {
			s.step()
			events := s.stripe.TakeEvents()
			orderly.receive(events...)
			s.must(orderly.ReadDue(s.ctx))
			late = slices.Concat(late, events, events[:s.random.IntN(len(events)+1)])
			s.random.Shuffle(len(late), func(i, j int) { late[i], late[j] = late[j], late[i] })
			now := s.random.IntN(len(late)/2 + 1)
			shuffled.receive(late[:now]...)
			lossy.receive(late[:now/2]...)
			s.must(shuffled.ReadDue(s.ctx))
			s.must(lossy.ReadDue(s.ctx))
			late = late[now:]
		}
		shuffled.receive(late...)
		s.must(shuffled.ReadDue(s.ctx))
		lossy.sweepNow()
		deaf := shopOn(t, orderly.clock, orderly.stripe, landing)
		deaf.sweepNow()

		for _, email := range []string{ana, bo, cy} {
			want := orderly.holds(email)
			outcomes[strings.Fields(want)[0]] = true
			for name, other := range map[string]*shop{"shuffled": shuffled, "lost": lossy, "no": deaf} {
				if got := other.holds(email); got != want {
					t.Errorf("seed %d, %s: with %s events got %s, and with all in order %s", seed, email, name, got, want)
				}
			}
		}
	}
	if len(outcomes) < 5 {
		t.Errorf("the stories ended only in %v, so they show little", outcomes)
	}
}
