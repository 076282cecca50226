package billing

import (
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/fakestripe"
)

func (s *shop) returnFrom(successURL string) Receipt {
	s.t.Helper()
	_, sealed, _ := strings.Cut(successURL, ReturnPath+"?"+ReturnParam+"=")
	bought, err := s.Returned(s.ctx, sealed)
	s.must(err)
	return bought
}

func TestReturnFromCheckoutNeedsNoEvent(t *testing.T) {
	for price, want := range map[string]string{fakestripe.Monthly: "pro for 31d", fakestripe.Once: "business for 100d"} {
		s := newShop(t)
		link, err := s.Checkout(s.ctx, person(ana), Wish{Price: price, Seats: 3})
		s.must(err)
		_, successURL := s.stripe.Pay(link.URL)

		s.stripe.Intercept(fakestripe.Down)
		if bought := s.returnFrom(successURL); bought.State != store.PurchasePending {
			t.Errorf("while Stripe is down, got %+v, want it pending", bought)
		}
		s.stripe.Intercept(nil)
		if bought := s.returnFrom(successURL); bought.State != store.PurchaseActive || bought.Quantity != 3 {
			t.Errorf("got %+v, want 3 active seats", bought)
		}
		s.expect(ana, want)
	}
}

func TestReturnTellsOfASuspensionThatCameDuringTheCheckout(t *testing.T) {
	s := newShop(t)
	link, err := s.Checkout(s.ctx, person(ana), Wish{Price: fakestripe.Monthly, Seats: 1})
	s.must(err)
	_, successURL := s.stripe.Pay(link.URL)
	if s.returnFrom(successURL).Suspended {
		t.Error("got a suspension, want none")
	}
	_, err = s.Licenses.Update(s.ctx, administrator, ana, licenseserver.Edit{Suspended: new(true)})
	s.must(err)
	if bought := s.returnFrom(successURL); !bought.Suspended || bought.State != store.PurchaseActive {
		t.Errorf("got %+v, want an active purchase and the suspension", bought)
	}
}

func TestPlanThatIsPaidForEverIsSoldAgainOnlyWithSeats(t *testing.T) {
	s := newShop(t)
	s.redeem(ana, "business", 0)
	_, err := s.Checkout(s.ctx, person(ana), Wish{Price: fakestripe.Once, Seats: 1})
	s.refused(err, fault.Conflict, "with no end already")
	_, err = s.Checkout(s.ctx, person(ana), Wish{Price: fakestripe.Once, Seats: 2})
	s.must(err)

	s.redeem(bo, "business", 3)
	s.redeem(bo, "pro", 0)
	_, err = s.Checkout(s.ctx, person(bo), Wish{Price: fakestripe.Once, Seats: 1})
	s.must(err)
}

func TestSubscriberIsSentToThePortalEvenBeforeTheEventHasCome(t *testing.T) {
	s := newShop(t)
	first, err := s.Checkout(s.ctx, person(ana), Wish{Price: fakestripe.Monthly, Seats: 1})
	s.must(err)
	id, _ := s.stripe.Pay(first.URL)
	second, err := s.Checkout(s.ctx, person(ana), Wish{Price: fakestripe.SmallMonthly, Seats: 1})
	if err != nil || !second.IsPortal || !strings.Contains(second.URL, "/portal/") {
		t.Errorf("got %+v, %v, want the portal", second, err)
	}

	s.stripe.Cancel(id)
	s.stripe.TakeRequests()
	third, err := s.Checkout(s.ctx, person(ana), Wish{Price: fakestripe.Monthly, Seats: 1})
	makesCustomer := func(r fakestripe.Request) bool { return r.Route == "POST /v1/customers" }
	if err != nil || third.IsPortal || slices.ContainsFunc(s.stripe.TakeRequests(), makesCustomer) {
		t.Errorf("after cancelling, got %+v, %v, want a checkout for the same customer", third, err)
	}
	if _, err := s.Portal(s.ctx, person(ana), "", Way{}); err != nil {
		t.Errorf("the portal after the license has ended: got %v", err)
	}
}

func TestCheckoutNamesWhatIsWrong(t *testing.T) {
	s := newShop(t)
	try := func(by auth.Caller, price string, seats int64) error {
		_, err := s.Checkout(s.ctx, by, Wish{Price: price, Seats: seats})
		return err
	}
	s.refused(try(person(ana), fakestripe.Foreign, 1), fault.Invalid, "not on sale")
	s.refused(try(person(ana), fakestripe.Archived, 1), fault.Invalid, "archived")
	s.refused(try(person(ana), fakestripe.Monthly, 0), fault.Invalid, "seats")
	s.refused(try(person(ana), fakestripe.Monthly, MaxSeats+1), fault.Invalid, "seats")
	s.refused(try(administrator, fakestripe.Monthly, 1), fault.Invalid, "person")
	_, err := s.Portal(s.ctx, person(ana), "", Way{})
	s.refused(err, fault.NotFound, "no customer")
	_, err = s.Returned(s.ctx, "forged")
	s.refused(err, fault.NotFound, "link")

	s.stripe.Intercept(fakestripe.Down)
	s.refused(try(person(ana), fakestripe.Monthly, 1), fault.Unavailable, "Stripe")
	for range requestsPerMinute {
		err = try(person(ana), fakestripe.Monthly, 1)
	}
	s.refused(err, fault.Limited, "Too many")
}

func TestWrongKeyIsInNoError(t *testing.T) {
	const key = "sk_test_wrong"
	s := newShop(t, func(c *config.Config) { c.Billing.Stripe.SecretKey = key })
	_, err := s.Checkout(s.ctx, person(ana), Wish{Price: fakestripe.Monthly, Seats: 1})
	if !fault.Is(err, fault.BadGateway) || strings.Contains(err.Error(), key) {
		t.Errorf("got %v, want a 502 without the key", err)
	}
}

func TestOffersLeaveOutArchivedPricesAndOutlastAnOutage(t *testing.T) {
	s := newShop(t)
	for _, intercept := range []fakestripe.Interceptor{nil, fakestripe.Down} {
		s.stripe.Intercept(intercept)
		s.clock.Advance(time.Hour)
		offers, isWhole := s.Offers(s.ctx)
		var got []string
		for _, offer := range offers {
			got = append(got, offer.Plan+": "+offer.Label())
		}
		if want := []string{"starter: $9.50 a month", "pro: $29 a month", "business: $199 for 100 days"}; !isWhole || !slices.Equal(got, want) {
			t.Errorf("got %q, whole %t, want %q", got, isWhole, want)
		}
	}
}

func TestOffersDoNotWaitOutASilentStripe(t *testing.T) {
	s := newShop(t)
	before, _ := s.Offers(s.ctx)
	answer := make(chan struct{})
	defer close(answer)
	var hasGivenUp atomic.Bool
	s.stripe.Intercept(func(r *http.Request) bool {
		select {
		case <-answer:
		case <-r.Context().Done():
			hasGivenUp.Store(true)
		}
		return true
	})
	s.clock.Advance(time.Hour)
	if offers, isWhole := s.Offers(s.ctx); !isWhole || len(offers) != len(before) || hasGivenUp.Load() {
		t.Errorf("got %d offers, whole %t; want the %d from before, while Stripe is still asked", len(offers), isWhole, len(before))
	}
}

func TestPortalOpensOnlyTheCallersOwnCustomers(t *testing.T) {
	s := newShop(t)
	first, older := s.subscriber(ana, 1)
	s.subscriber(ana, 1)
	if link, err := s.Portal(s.ctx, person(ana), older, Way{}); err != nil || !strings.HasSuffix(link.URL, first) {
		t.Errorf("got %+v, %v, want the portal of %s", link, err, first)
	}
	_, err := s.Portal(s.ctx, person(bo), older, Way{})
	s.refused(err, fault.NotFound, "no such purchase")
}

func TestSubscribingAgainGivesNoSecondTrial(t *testing.T) {
	s := newShop(t)
	_, id := s.subscriber(ana, 1)
	s.stripe.Cancel(id)
	_, err := s.Checkout(s.ctx, person(ana), Wish{Price: fakestripe.Monthly, Seats: 1})
	s.must(err)
	requests := s.stripe.TakeRequests()
	if last := requests[len(requests)-1]; last.Form.Get("mode") != "subscription" || strings.Contains(last.Form.Encode(), "trial") {
		t.Errorf("got %+v, want a checkout with no trial", last)
	}
}
