package billing

import (
	"strings"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/fakestripe"
)

func TestCustomersEmailCountsOnceAndAnAdministratorCanMoveIt(t *testing.T) {
	s := newShop(t)
	customer, id := s.subscriber(ana, 1)
	s.stripe.SetEmail(customer, bo)
	s.stripe.Renew(id)
	s.deliver()
	s.expect(ana, "pro for 61d")
	s.expect(bo, "missing")

	s.refused(s.Move(s.ctx, person(bo), id, bo), fault.Forbidden, "administrator")
	s.refused(s.Move(s.ctx, administrator, "sub_none", cy), fault.NotFound, "not found")
	s.must(s.Move(s.ctx, administrator, id, cy))
	s.stripe.Renew(id)
	s.sweepNow()
	s.expect(ana, "missing")
	s.expect(cy, "pro for 91d")
}

func TestPurchaseWithNoEmailIsReportedUntilItHasOne(t *testing.T) {
	s := newShop(t)
	customer, _ := s.subscriber("", 1)
	if got := s.troubles(); len(got) != 1 || !strings.Contains(got[0], "no email") {
		t.Errorf("got the warnings %q, want one about the email", got)
	}
	s.stripe.SetEmail(customer, ana)
	s.sweepNow()
	s.expect(ana, "pro for 31d")
}

func TestOnlyAdministratorsSeePurchasesAndBeginSweeps(t *testing.T) {
	s := newShop(t)
	_, err := s.Purchases(s.ctx, person(ana), store.PurchaseFilter{}, store.Page{Limit: 1})
	s.refused(err, fault.Forbidden, "administrator")
	s.refused(s.Sync(s.ctx, person(ana)), fault.Forbidden, "administrator")
}

func TestSuspensionOutlastsPaymentsAndRefusesNewOnes(t *testing.T) {
	s := newShop(t)
	_, id := s.subscriber(ana, 2)
	_, err := s.Licenses.Update(s.ctx, administrator, ana, licenseserver.Edit{Suspended: new(true)})
	s.must(err)
	s.stripe.Renew(id)
	s.stripe.Buy(fakestripe.Payment{Email: ana})
	s.deliver()
	s.expect(ana, "suspended")

	_, err = s.Checkout(s.ctx, person(ana), Wish{Price: fakestripe.Once, Seats: 1})
	s.refused(err, fault.Forbidden, "suspended")
	_, err = s.GiveSeat(s.ctx, person(ana), bo, "")
	s.refused(err, fault.Forbidden, "suspended")
	if _, err := s.Portal(s.ctx, person(ana), "", Way{}); err != nil {
		t.Errorf("the portal: got %v, want it open, so that she can cancel", err)
	}
}

func TestRevocationHoldsUntilANewPurchase(t *testing.T) {
	s := newShop(t, func(c *config.Config) { c.License.Signup.Then = "free" })
	customer, id := s.subscriber(ana, 1)
	s.must(s.Licenses.Revoke(s.ctx, administrator, ana))
	if warnings, err := s.StillCharged(s.ctx, ana); err != nil || len(warnings) != 1 || !strings.Contains(warnings[0], id) {
		t.Errorf("got %q, %v, want a warning that names the subscription", warnings, err)
	}
	s.stripe.Renew(id)
	s.deliver()
	s.sweepNow()
	s.expect(ana, "missing")

	s.stripe.Subscribe(customer, fakestripe.SmallMonthly, 1)
	s.deliver()
	s.expect(ana, "starter for 31d")
}

func TestGrantOutlivesACancellationAndAnImportDoesNot(t *testing.T) {
	s := newShop(t)
	_, err := s.Licenses.Import(s.ctx, administrator, false, func() ([]licenseserver.Row, error) {
		return []licenseserver.Row{{Line: 1, Holder: bo, Edit: licenseserver.Edit{Email: new(bo), Plan: new("business")}}}, nil
	})
	s.must(err)
	grant := func(email string) {
		_, err := s.Licenses.Grant(s.ctx, administrator, licenseserver.Edit{Email: &email, Plan: new("starter")})
		s.must(err)
	}
	grant(ana)
	var subscriptions []string
	for _, email := range []string{ana, bo, cy} {
		_, id := s.subscriber(email, 1)
		subscriptions = append(subscriptions, id)
	}
	grant(cy)
	for _, email := range []string{ana, bo, cy} {
		s.expect(email, "pro for 31d")
	}

	for _, id := range subscriptions {
		s.stripe.Cancel(id)
	}
	s.deliver()
	s.expect(ana, "starter")
	s.expect(bo, "expired")
	s.expect(cy, "starter")
	if l, err := s.Licenses.Get(s.ctx, administrator, bo); err != nil || l.Origin != store.SourceSubscription || !strings.Contains(l.Why, "cancelled") {
		t.Errorf("got %+v, %v, want it to say that its subscription was cancelled", l, err)
	}
}

func TestOnlyASubscriptionThatWillNotRenewGetsAReminder(t *testing.T) {
	s := newShop(t)
	s.subscriber(ana, 1)
	_, id := s.subscriber(bo, 1)
	s.stripe.Change(id, func(sub *subscription, _ *invoice) { sub.CancelAtPeriodEnd = true })
	s.deliver()
	s.clock.Advance(25 * day)
	s.must(s.Licenses.Review(s.ctx))
	if len(s.mails(ana)) != 1 || len(s.mails(bo)) != 2 || !strings.Contains(s.mails(bo)[1], "ends soon") {
		t.Errorf("ana got %q and bo %q, want a welcome each, and a reminder for bo", s.mails(ana), s.mails(bo))
	}
}

func TestRevocationCoversAPurchaseThatIsReadOnlyAfterIt(t *testing.T) {
	s := newShop(t)
	_, err := s.Licenses.Grant(s.ctx, administrator, licenseserver.Edit{Email: new(ana)})
	s.must(err)
	s.stripe.Subscribe(s.stripe.NewCustomer(ana), fakestripe.Monthly, 1)
	s.clock.Advance(time.Second)
	s.must(s.Licenses.Revoke(s.ctx, administrator, ana))
	s.deliver()
	s.expect(ana, "missing")
}

func TestEditOfASubscribersLicenseKeepsTheRestOfTheirGrant(t *testing.T) {
	s := newShop(t)
	_, err := s.Licenses.Grant(s.ctx, administrator, licenseserver.Edit{Email: new(ana), Plan: new("starter")})
	s.must(err)
	_, id := s.subscriber(ana, 1)
	_, err = s.Licenses.Update(s.ctx, administrator, ana, licenseserver.Edit{MonthlyCalls: new(new(int64(7)))})
	s.must(err)
	s.stripe.Cancel(id)
	s.deliver()
	s.expect(ana, "starter")
}

func TestKeyFollowsPurchasesAndKeepsOnlyItsOwnDaysWhenTheyEnd(t *testing.T) {
	s := newShop(t)
	customer := s.stripe.NewCustomer(ana)
	first, second := s.stripe.Buy(fakestripe.Payment{Customer: customer}), s.stripe.Buy(fakestripe.Payment{Customer: customer})
	s.deliver()
	s.redeem(ana, "business", 3)
	s.expect(ana, "business for 203d")

	s.stripe.Refund(first, true)
	dispute := s.stripe.Dispute(second, "needs_response")
	s.deliver()
	s.expect(ana, "business for 3d")
	s.stripe.CloseDispute(dispute, "won")
	s.deliver()
	s.expect(ana, "business for 103d")
}

func TestKeysAndPurchasesAddUpInAnyOrder(t *testing.T) {
	for _, order := range []string{"KKPP", "KPKP", "KPPK", "PKKP", "PKPK", "PPKK"} {
		t.Run(order, func(t *testing.T) {
			s := newShop(t)
			for _, step := range order {
				if step == 'K' {
					s.redeem(ana, "business", 30)
				} else {
					s.stripe.Buy(fakestripe.Payment{Email: ana})
					s.deliver()
				}
				s.clock.Advance(10 * day)
			}
			s.expect(ana, "business for 220d")
		})
	}
}

func TestPurchaseHoldsUpOnlyAKeyThatStillRuns(t *testing.T) {
	s := newShop(t)
	s.redeem(ana, "business", 5)
	s.redeem(bo, "business", 30)
	s.clock.Advance(10 * day)
	s.stripe.Buy(fakestripe.Payment{Email: ana})
	bos := s.stripe.Buy(fakestripe.Payment{Email: bo})
	s.deliver()
	s.expect(ana, "business for 100d")
	s.expect(bo, "business for 120d")

	s.stripe.Refund(bos, true)
	s.deliver()
	s.expect(bo, "business for 20d")
}

func TestRevokedPurchaseAddsNoDaysToTheNextOne(t *testing.T) {
	s := newShop(t)
	s.stripe.Buy(fakestripe.Payment{Email: ana})
	s.deliver()
	s.must(s.Licenses.Revoke(s.ctx, administrator, ana))
	s.clock.Advance(day)
	s.stripe.Buy(fakestripe.Payment{Email: ana})
	s.deliver()
	s.expect(ana, "business for 100d")
}

func TestRevokedSubscriberIsToldWhyTheyCannotSubscribe(t *testing.T) {
	s := newShop(t)
	_, id := s.subscriber(ana, 1)
	s.must(s.Licenses.Revoke(s.ctx, administrator, ana))
	wish := Wish{Price: fakestripe.Monthly, Seats: 1}
	_, err := s.Checkout(s.ctx, person(ana), wish)
	s.refused(err, fault.Conflict, "was revoked")

	s.stripe.Change(id, func(sub *subscription, _ *invoice) { sub.CancelAtPeriodEnd = true })
	if link, err := s.Checkout(s.ctx, person(ana), wish); err != nil || link.IsPortal {
		t.Errorf("after cancelling, got %+v, %v, want a checkout", link, err)
	}
}

func TestEditedExportDoesNotOutliveARefund(t *testing.T) {
	s := newShop(t)
	id := s.stripe.Buy(fakestripe.Payment{Email: ana})
	s.deliver()
	edit := licenseserver.Edit{Email: new(ana), Plan: new("business"), ExpiresAt: new(s.clock.Now().Add(100 * day)), Note: new("called")}
	outcome, err := s.Licenses.Import(s.ctx, administrator, false, func() ([]licenseserver.Row, error) {
		return []licenseserver.Row{{Holder: ana, Edit: edit}}, nil
	})
	if err != nil || outcome.Updated != 1 {
		t.Errorf("got %+v, %v, want the note updated", outcome, err)
	}
	s.stripe.Refund(id, true)
	s.deliver()
	s.expect(ana, "expired")
}
