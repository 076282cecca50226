package licenseserver

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/notify/outbox"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/plan"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/clock"
)

const day = 24 * time.Hour

// newSeller is a fixture for customers, with an outbox that keeps what it is given.
func newSeller(t *testing.T, signup config.Signup) *fixture {
	f := newFixture(t)
	settings := config.Default()
	settings.License.Holders = config.HoldersCustomers
	settings.Mail.URL = "smtp://mail.test"
	settings.Webhooks = []config.Webhook{{URL: "https://crm.test", Secret: "a secret of more than 24 bytes"}}
	plans := plan.NewTable(settings)
	f.Offer = Offer{Plans: func() Plans { return plans }, Signup: signup, Sells: true}
	f.Outbox = outbox.New(outbox.Options{Audit: f.Log, Settings: settings})
	f.Master = make(keyring.Master, 32)
	f.must(f.LoadTrialKey(t.Context()))
	return f
}

// holds signs a person in, and wants "pro for 14d", "pro" if that has no end, or the reason for a refusal.
func (f *fixture) holds(email, want string) {
	f.t.Helper()
	answer, err := license.Client{Signer: f.signer, Transport: f.Respond}.Ask(f.t.Context(), signIn(email, "sub-"+email))
	got := answer.Reason + answer.Plan
	if answer.ExpiresAt != nil {
		got += fmt.Sprintf(" for %dd", time.Unix(*answer.ExpiresAt, 0).Sub(f.Now())/day)
	}
	if err != nil || got != want {
		f.t.Errorf("%s: got %s, %v, want %s", email, got, err, want)
	}
}

func (f *fixture) key(plan string, days int64) IssuedKey {
	f.t.Helper()
	issued, err := f.IssueKeys(f.t.Context(), administrator, KeyOrder{Plan: plan, Days: days, Count: 1})
	f.must(err)
	return issued[0]
}

func (f *fixture) redeem(email, text string) error {
	_, err := f.Redeem(f.t.Context(), auth.Caller{Person: store.Account{ID: email, Email: email}}, text)
	return err
}

func (f *fixture) failsWith(err error, kind fault.Kind, fragment string) {
	f.t.Helper()
	if !fault.Is(err, kind) || !strings.Contains(err.Error(), fragment) {
		f.t.Errorf("got %v, want a %d that says %q", err, kind, fragment)
	}
}

// told wants these subjects in the outbox, and empties it.
func (f *fixture) told(channel store.Channel, want ...string) {
	f.t.Helper()
	ctx := f.t.Context()
	lane := store.MailLane
	if channel == store.ChannelWebhook {
		lane = f.Outbox.Lanes()[1]
	}
	waiting, err := f.Store.DueDeliveries(ctx, lane, f.Now(), 100)
	f.must(err)
	var got []string
	for _, delivery := range waiting {
		got = append(got, strings.Join(strings.Fields(delivery.Subject), " "))
		f.must(f.Store.WriteQuietly(ctx, func(tx store.Tx) error { return tx.DeleteDelivery(ctx, delivery.ID) }))
	}
	if !slices.Equal(got, want) {
		f.t.Errorf("by %s: got %q, want %q", channel, got, want)
	}
}

func (f *fixture) passTime(d time.Duration) {
	f.t.Helper()
	f.clock.Advance(d)
	for range 3 {
		f.must(f.Review(f.t.Context()))
	}
}

var fortnight = config.Signup{Plan: "starter", Days: 14}

func TestEachMailboxHasOneTrialEver(t *testing.T) {
	f := newSeller(t, fortnight)
	f.expect(byToken("sub"), license.ReasonMissing)
	f.holds(ana, "starter for 14d")
	f.holds("ana+again@example.com", "missing")
	f.holds("c.y@gmail.com", "starter for 14d")
	f.holds("cy+2@googlemail.com", "missing")

	f.clock.Advance(14 * day)
	f.holds(ana, "expired")
	f.must(f.Revoke(t.Context(), administrator, ana))
	f.holds(ana, "missing")

	f.grant(Edit{Email: new(bo)})
	f.must(f.Revoke(t.Context(), administrator, bo))
	f.holds(bo, "missing")
}

func TestSignInWithAKeyGetsTheTrial(t *testing.T) {
	f := newSeller(t, fortnight)
	request := byToken("sub")
	request.ByKey = true
	f.expect(request, pass)
}

func TestRacingSignInsShareOneTrial(t *testing.T) {
	f := newSeller(t, fortnight)
	var signIns sync.WaitGroup
	var passed atomic.Int64
	for i := range 8 {
		signIns.Go(func() {
			if f.ask(signIn(fmt.Sprintf("ana+%d@example.com", i), "sub")) == pass {
				passed.Add(1)
			}
		})
	}
	clock.Await(t, &signIns)
	if passed.Load() != 1 {
		t.Errorf("%d got in, want 1", passed.Load())
	}
}

func TestEndedTrialLandsAndAnEndedGrantDoesNot(t *testing.T) {
	f := newSeller(t, config.Signup{Plan: "starter", Days: 14, Then: "free"})
	f.holds(ana, "starter for 14d")
	f.grant(Edit{Email: new(bo), ExpiresAt: new(f.Now().Add(day))})
	f.clock.Advance(14 * day)
	f.holds(ana, "free")
	f.holds(bo, "expired")

	f.passTime(0)
	if stored, err := f.Store.License(t.Context(), ana); err != nil || stored.Plan != "free" || stored.Origin != store.SourceFree {
		t.Errorf("the list would show %+v, %v, want the plan free", stored, err)
	}
}

func TestSignupWithNoDaysIsAFreeTier(t *testing.T) {
	f := newSeller(t, config.Signup{Plan: "free"})
	f.holds(ana, "free")
	f.must(f.redeem(ana, f.key("pro", 10).Text))
	f.holds(ana, "pro for 10d")
	f.clock.Advance(10 * day)
	f.holds(ana, "free")
}

func TestDomainsSeatHoldsWhereItIsLarger(t *testing.T) {
	f := newSeller(t, fortnight)
	f.holds(ana, "starter for 14d")
	f.holds(bo, "starter for 14d")
	shared := seatsFor(company, 1)
	shared.Plan = new("pro")
	f.grant(shared)
	f.holds(ana, "pro")
	f.holds(bo, "starter for 14d")
	f.must(f.redeem(ana, f.key("business", 5).Text))
	f.holds(ana, "business for 5d")
}

func TestSourceThatOpensTheWorkspaceHoldsThere(t *testing.T) {
	f := newSeller(t, fortnight)
	f.holds(ana, "starter for 14d")
	f.grant(Edit{Email: new(ana), Plan: new("pro"), Workspaces: &[]string{"other"}})
	f.holds(ana, "starter for 14d")
}

func TestAdministratorChangesTheSourceThatHolds(t *testing.T) {
	f := newSeller(t, fortnight)
	f.holds(ana, "starter for 14d")
	_, err := f.Update(t.Context(), administrator, ana, Edit{ExpiresAt: new(f.Now().Add(3 * day)), Note: new("short")})
	f.must(err)
	f.holds(ana, "starter for 3d")

	f.grant(Edit{Email: new(ana), Plan: new("pro")})
	_, err = f.Grant(t.Context(), administrator, Edit{Email: new(ana)})
	f.failsWith(err, fault.Conflict, "already")
	moved, err := f.Update(t.Context(), administrator, ana, Edit{Email: new(bo)})
	if err != nil || moved.Note != "short" {
		t.Errorf("got %+v, %v, want it moved with its note", moved, err)
	}
	f.holds(bo, "pro")
	f.holds(ana, "missing")
}

func TestImportBecomesASourceBesideTheOthers(t *testing.T) {
	f := newSeller(t, fortnight)
	f.holds(ana, "starter for 14d")
	row := Row{Line: 1, Holder: ana, Edit: Edit{Email: new(ana), Plan: new("pro"), ExpiresAt: new(f.Now().Add(2 * day))}}
	_, err := f.Import(t.Context(), administrator, false, func() ([]Row, error) { return []Row{row}, nil })
	f.must(err)
	f.holds(ana, "pro for 2d")
	f.clock.Advance(2 * day)
	f.holds(ana, "starter for 12d")
}

func TestKeyWorksOnceHoweverItIsTyped(t *testing.T) {
	f := newSeller(t, config.Signup{})
	for i, retype := range []func(string) string{
		strings.ToLower,
		strings.NewReplacer("-", "").Replace,
		strings.NewReplacer("-", " – ", "0", "O", "1", "l").Replace,
		func(key string) string { return "\u00a0" + key + "\r\n" },
	} {
		key := f.key("Pro", 30).Text
		f.must(f.redeem(ana, retype(key)))
		f.holds(ana, fmt.Sprintf("pro for %dd", 30*(i+1)))
		f.failsWith(f.redeem(bo, key), fault.Conflict, "used already")
	}
	f.failsWith(f.redeem(bo, ""), fault.NotFound, "not a license key")
	f.holds(bo, "missing")
}

func TestKeyExtendsOnlyItsOwnPlan(t *testing.T) {
	f := newSeller(t, config.Signup{})
	f.must(f.redeem(ana, f.key("pro", 10).Text))
	f.must(f.redeem(ana, f.key("starter", 100).Text))
	f.holds(ana, "pro for 10d")
	f.clock.Advance(10 * day)
	f.holds(ana, "starter for 90d")
}

func TestRefusedKeyIsNotSpent(t *testing.T) {
	f := newSeller(t, config.Signup{})
	key := f.key("pro", 0).Text
	f.grant(Edit{Email: new(ana), Suspended: new(true)})
	f.failsWith(f.redeem(ana, key), fault.Forbidden, "suspended")
	f.grant(Edit{Email: new(bo), Plan: new("pro")})
	f.failsWith(f.redeem(bo, key), fault.Conflict, "no end")
	f.must(f.redeem("cy@example.com", key))
	f.holds("cy@example.com", "pro")
}

func TestRevokedKeyTakesBackOnlyItsOwnDays(t *testing.T) {
	f := newSeller(t, config.Signup{})
	first, second, unused := f.key("pro", 30), f.key("pro", 10), f.key("pro", 10)
	f.must(f.redeem(ana, first.Text))
	f.must(f.redeem(ana, second.Text))
	revokedAt := f.Now().Add(5 * day)
	for range 2 {
		// An ending is dated back by the slack, and the next key begins there.
		f.clock.Set(revokedAt.Add(clockSlack))
		f.must(f.RevokeKey(t.Context(), administrator, first.ID))
		f.clock.Set(revokedAt)
		f.holds(ana, "pro for 10d")
	}
	f.must(f.RevokeKey(t.Context(), administrator, unused.Text))
	f.failsWith(f.redeem(ana, unused.Text), fault.Gone, "revoked")
}

func TestOrderOfKeysIsChecked(t *testing.T) {
	f := newSeller(t, config.Signup{})
	for field, order := range map[string]KeyOrder{
		"plan":  {Plan: "por", Count: 1},
		"days":  {Plan: "pro", Count: 1, Days: -1},
		"count": {Plan: "pro", Count: MaxKeys + 1},
	} {
		_, err := f.IssueKeys(t.Context(), administrator, order)
		f.failsWith(err, fault.Invalid, field)
	}
}

func TestLicensesLifeIsToldOnce(t *testing.T) {
	f := newSeller(t, config.Signup{})
	f.grant(Edit{Email: new(ana), ExpiresAt: new(f.Now().Add(10 * day))})
	f.passTime(3*day - time.Second)
	f.told(store.ChannelMail, "You have a license at")
	f.passTime(time.Second)
	_, err := f.Update(t.Context(), administrator, ana, Edit{Note: new("called")})
	f.must(err)
	f.passTime(day)
	f.told(store.ChannelMail, "Your license at ends soon")
	f.passTime(6 * day)
	f.must(f.Revoke(t.Context(), administrator, ana))
	f.told(store.ChannelMail)
	f.told(store.ChannelWebhook, "license.created", "license.expiring", "license.updated", "license.expired", "license.revoked")
}

func TestDomainsSeatIsMailedAndAnImportIsNot(t *testing.T) {
	f := newSeller(t, config.Signup{})
	f.grant(seatsFor(company, 1))
	f.holds(ana, "")
	f.holds(ana, "")
	row := Row{Line: 1, Holder: bo, Edit: Edit{Email: new(bo)}}
	_, err := f.Import(t.Context(), administrator, false, func() ([]Row, error) { return []Row{row}, nil })
	f.must(err)
	f.told(store.ChannelMail, "You have a seat at")
	f.told(store.ChannelWebhook, "license.created", "license.created")
}

func TestImportInheritsNothingFromATrialAndAnExportChangesNothing(t *testing.T) {
	f := newSeller(t, fortnight)
	f.holds(ana, "starter for 14d")
	updatedBy := func(edit Edit) int {
		outcome, err := f.Import(t.Context(), administrator, false, func() ([]Row, error) { return []Row{{Holder: ana, Edit: edit}}, nil })
		f.must(err)
		return outcome.Updated
	}
	exported := updatedBy(Edit{Email: new(ana), Plan: new("starter"), ExpiresAt: new(f.Now().Add(14 * day))})
	first := updatedBy(Edit{Email: new(ana), Plan: new("free")})
	again := updatedBy(Edit{Email: new(ana), Plan: new("free")})
	if exported != 0 || first != 1 || again != 0 {
		t.Errorf("the three imports updated %d, %d and %d, want only the second to", exported, first, again)
	}
	f.clock.Advance(14 * day)
	f.holds(ana, "free")
}

func TestSuspensionCannotBeGotRoundWithATagOrAKey(t *testing.T) {
	f := newSeller(t, fortnight)
	f.grant(Edit{Email: new("cy@other.example"), Suspended: new(true)})
	f.holds("cy+2@other.example", "missing")
	shared := seatsFor(company, 5)
	shared.Suspended = new(true)
	f.grant(shared)
	f.holds(ana, "suspended")
	f.failsWith(f.redeem(ana, f.key("pro", 1).Text), fault.Forbidden, "suspended")
}

func TestRevocationFromBeforeThereWereTrialsHolds(t *testing.T) {
	f := newSeller(t, config.Signup{})
	f.grant(Edit{Email: new(ana)})
	f.must(f.Revoke(t.Context(), administrator, ana))
	f.Offer.Signup = fortnight
	f.holds(ana, "missing")
}

func TestSeatThatWasTakenBackLeavesOnlyTheMailboxsOneTrial(t *testing.T) {
	f := newSeller(t, config.Signup{Plan: "free"})
	revise := func(email string, change func(*Holding)) {
		f.must(f.Store.Write(t.Context(), func(tx store.Tx) error {
			return f.Revise(t.Context(), tx, administrator, email, func(h *Holding) error { change(h); return nil })
		}))
	}
	for _, tt := range []struct{ email, want string }{{ana, "free"}, {"ana+2@example.com", "expired"}} {
		revise(tt.email, func(h *Holding) {
			h.Put(store.Source{Kind: store.SourceSeat, Ref: "sub", Slot: 1, Terms: store.Terms{Plan: "pro"}})
		})
		f.holds(tt.email, "pro")
		revise(tt.email, func(h *Holding) { h.Withdraw(store.SourceSeat, "sub", "") })
		f.holds(tt.email, tt.want)
	}
}
