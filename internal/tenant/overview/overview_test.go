package overview

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
	"github.com/tollgate-mcp/tollgate/internal/tenant/plan"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pgtest"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/storetest"
)

const ana = "ana@example.com"

var administrator = auth.Caller{Admin: true}

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }

type fixture struct {
	*Service
	t   *testing.T
	now time.Time
}

func newFixture(t *testing.T, db *store.Store) *fixture {
	f := &fixture{t: t, now: time.Date(2031, time.March, 20, 12, 0, 0, 0, time.UTC)}
	now := func() time.Time { return f.now }
	settings := config.Default()
	settings.Plans = map[string]config.Plan{"pro": {MonthlyCalls: new(config.Allowance(100))}}
	f.Service = &Service{
		Store:    db,
		Quota:    meter.NewQuota(db, now),
		Recorder: meter.NewRecorder(db, now),
		Plans:    func() *plan.Table { return plan.NewTable(settings) },
		Now:      now,
		Log:      slog.New(slog.NewTextHandler(t.Output(), nil)),
	}
	return f
}

func onBoth(t *testing.T, test func(f *fixture)) {
	t.Run("sqlite", func(t *testing.T) { test(newFixture(t, storetest.Open(t))) })
	t.Run("postgres", func(t *testing.T) {
		db, err := store.Open(t.Context(), pgtest.URL(t), "")
		if err != nil {
			t.Fatal(err)
		}
		defer db.Close()
		test(newFixture(t, db))
	})
}

func (f *fixture) write(change func(context.Context, store.Tx) error) {
	f.t.Helper()
	if err := f.Store.Write(f.t.Context(), func(tx store.Tx) error { return change(f.t.Context(), tx) }); err != nil {
		f.t.Fatal(err)
	}
}

// license stores one on the plan pro, and returns its id.
func (f *fixture) license(l store.License, sources ...store.Source) string {
	l.ID = store.NewID()
	l.Plan = "pro"
	l.CreatedAt = f.now
	l.UpdatedAt = f.now
	for i := range sources {
		sources[i].LicenseID = l.ID
		sources[i].EndsAt = l.ExpiresAt
		sources[i].CreatedAt = f.now
	}
	f.write(func(ctx context.Context, tx store.Tx) error {
		return errors.Join(tx.PutLicenses(ctx, l), tx.PutSources(ctx, l, sources))
	})
	return l.ID
}

func (f *fixture) account(email string) (payer meter.Payer) {
	f.write(func(ctx context.Context, tx store.Tx) error {
		made, err := tx.EnsureAccount(ctx, email, f.now)
		payer.AccountID = made.ID
		return err
	})
	return payer
}

func (f *fixture) spend(payer meter.Payer, calls int64) {
	f.t.Helper()
	if _, err := f.Quota.Take(f.t.Context(), meter.Bill{Payer: payer, Allowance: config.Unlimited, Calls: calls}); err != nil {
		f.t.Fatal(err)
	}
}

func (f *fixture) get(fresh bool) *Summary {
	f.t.Helper()
	summary, err := f.Get(f.t.Context(), administrator, fresh)
	if err != nil {
		f.t.Fatal(err)
	}
	return summary
}

func expect[T comparable](t *testing.T, what string, got []T, want ...T) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

func TestLicensesAreCountedByTheirState(t *testing.T) {
	onBoth(t, func(f *fixture) {
		soon := f.now.Add(3 * day)
		f.license(store.License{Email: "for-ever@example.com"})
		f.license(store.License{Email: "later@example.com", ExpiresAt: f.now.Add(31 * day)})
		f.license(store.License{Email: "trial@example.com", ExpiresAt: soon, Origin: store.SourceTrial})
		f.license(store.License{Email: "renews@example.com", ExpiresAt: soon}, store.Source{Renews: true})
		f.license(store.License{Email: "cancelled@example.com", ExpiresAt: soon}, store.Source{})
		f.license(store.License{Domain: "example.org", ExpiresAt: soon.Add(day)})
		f.license(store.License{Email: "expired@example.com", ExpiresAt: f.now, Origin: store.SourceTrial})
		f.license(store.License{Email: "suspended@example.com", ExpiresAt: soon, Suspended: true})

		got := f.get(false)
		if want := (store.LicenseCounts{Active: 6, Trial: 1, Lapsing: 2, Expired: 1, Suspended: 1}); got.Licenses != want {
			f.t.Errorf("got %+v, want %+v", got.Licenses, want)
		}
		var lapsing []string
		for _, l := range got.Lapsing {
			lapsing = append(lapsing, l.Holder())
		}
		expect(f.t, "lapsing", lapsing, "cancelled@example.com", "example.org")
	})
}

func TestUseIsHeldAgainstTheAllowanceThatAppliesToEachPerson(t *testing.T) {
	onBoth(t, func(f *fixture) {
		shared := f.license(store.License{Domain: "example.org", MonthlyCalls: new(int64(1000))})
		for email, calls := range map[string]int64{ana: 80, "under@example.com": 79, "own-and-shared@example.org": 95} {
			f.license(store.License{Email: email})
			f.spend(f.account(email), calls)
		}
		f.spend(f.account("shared@example.org"), 900)
		f.spend(f.account("unlicensed@example.com"), 70)
		f.spend(meter.Payer{AccountID: f.account(ana).AccountID, Unmetered: true}, 5)
		f.license(store.License{Email: "seat@example.com", Origin: store.SourceSeat}, store.Source{Ref: "sub_1", Slot: 2})
		f.spend(meter.PayerOf("", license.Answer{SeatMeter: "sub_1:2"}), 100)
		for _, email := range []string{"shared@example.org", "own-and-shared@example.org"} {
			f.write(func(ctx context.Context, tx store.Tx) error {
				return tx.PutSeat(ctx, store.Seat{ID: email, LicenseID: shared, Email: email, CreatedAt: f.now})
			})
		}

		got := f.get(false)
		expect(f.t, "near", got.Near,
			Use{"seat@example.com", "pro", 100, 100}, Use{"shared@example.org", "pro", 900, 1000}, Use{ana, "pro", 80, 100})
		var busiest []string
		for _, customer := range got.Customers {
			busiest = append(busiest, fmt.Sprint(customer.Name, " ", customer.Calls))
		}
		expect(f.t, "busiest", busiest, "shared@example.org 900", "seat@example.com 100", "own-and-shared@example.org 95",
			"ana@example.com 85", "under@example.com 79", "unlicensed@example.com 70")
	})
}

func TestCallsOfAllWorkspacesAreSummedFor30Days(t *testing.T) {
	onBoth(t, func(f *fixture) {
		today := f.now.Truncate(day)
		call := func(daysAgo time.Duration, workspace, tool, outcome string) {
			f.now = today.Add(-daysAgo * day)
			f.Recorder.Record(store.Call{WorkspaceID: workspace, Tool: tool, Outcome: outcome})
		}
		call(30, "one", "too old", meter.OutcomeOK)
		call(29, "one", "find", meter.OutcomeOK)
		call(0, "one", "export", meter.OutcomeOK)
		call(0, "two", "find", meter.OutcomeError)

		got := f.get(false)
		expect(f.t, "tools", got.Tools, store.NamedCalls{Name: "find", Calls: 2}, store.NamedCalls{Name: "export", Calls: 1})
		expect(f.t, "days", got.ByDay,
			store.DayFigures{DayCalls: store.DayCalls{Day: today.Add(-29 * day), Calls: 1}},
			store.DayFigures{DayCalls: store.DayCalls{Day: today, Calls: 2}, Errors: 1})
	})
}

func TestOnlyALargeInstallationShowsAnEarlierSummary(t *testing.T) {
	onBoth(t, func(f *fixture) {
		licenses := make([]store.License, small-1)
		for i := range licenses {
			licenses[i] = store.License{ID: store.NewID(), Email: fmt.Sprint(i, "@example.com"), CreatedAt: f.now, UpdatedAt: f.now}
		}
		f.write(func(ctx context.Context, tx store.Tx) error { return tx.PutLicenses(ctx, licenses...) })
		granted := int64(len(licenses))
		for _, step := range []struct {
			name   string
			do     func()
			behind int64
		}{
			{"while it is small", func() {}, 0},
			{"at the first look when it is large", func() {}, 0},
			{"at the next look", func() { f.Refresh(f.t.Context()) }, 1},
			{"after a count by hand", func() { f.get(true) }, 0},
			{"when it is due, until the refresh", func() { f.now = f.now.Add(refreshAge) }, 1},
			{"after the refresh", func() { f.Refresh(f.t.Context()) }, 0},
			{"when no refresh has come", func() { f.now = f.now.Add(oldestShown) }, 0},
			{"after an erasure", func() {
				f.write(func(ctx context.Context, tx store.Tx) error { return tx.AddErasures(ctx, f.now, "hash") })
			}, 0},
		} {
			granted++
			f.license(store.License{Email: fmt.Sprint(granted, "@example.org")})
			step.do()
			if got := f.get(false); got.Licenses.Active != granted-step.behind || got.IsKept != (granted > small) {
				f.t.Errorf("%s: got %d active, kept: %t; want %d", step.name, got.Licenses.Active, got.IsKept, granted-step.behind)
			}
		}
	})
}
