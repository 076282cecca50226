package licenseserver

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/clock"
)

func TestOwnLicenseIsTriedFirstAndThenTheDomains(t *testing.T) {
	var (
		active    = &Edit{}
		expired   = &Edit{ExpiresAt: new(time.Unix(1, 0))}
		suspended = &Edit{Suspended: new(true)}
		here      = &Edit{Workspaces: &[]string{"main"}}
		elsewhere = &Edit{Workspaces: &[]string{"other"}}
		nowhere   = &Edit{Workspaces: &[]string{}}
	)
	for name, tt := range map[string]struct {
		own, domains *Edit
		want         string
	}{
		"no license":                    {nil, nil, license.ReasonMissing},
		"her own":                       {active, nil, pass},
		"her own, for this workspace":   {here, nil, pass},
		"her own, for another":          {elsewhere, nil, license.ReasonWorkspace},
		"her own, for none":             {nowhere, nil, license.ReasonWorkspace},
		"her own has expired":           {expired, nil, license.ReasonExpired},
		"the domain's":                  {nil, active, pass},
		"the domain's is suspended":     {nil, suspended, license.ReasonSuspended},
		"hers outlasts the domain's":    {active, suspended, pass},
		"the domain's after an expiry":  {expired, active, pass},
		"the domain's for a workspace":  {elsewhere, active, pass},
		"a suspension shuts her out":    {suspended, active, license.ReasonSuspended},
		"her own reason is the one due": {expired, elsewhere, license.ReasonExpired},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t)
			if tt.own != nil {
				edit := *tt.own
				edit.Email = new(ana)
				f.grant(edit)
			}
			if tt.domains != nil {
				edit := *tt.domains
				edit.Domain = new(company)
				edit.Seats = new(int64(1))
				f.grant(edit)
			}
			f.expect(signIn("Ana@Example.com", "user_1"), tt.want)
		})
	}
}

func TestLicenseOrSeatIsBoundToItsFirstSignInUntilItIsUnbound(t *testing.T) {
	for name, edit := range map[string]Edit{"a license": {Email: new(ana)}, "a seat": seatsFor(company, 1)} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t)
			f.grant(edit)
			f.expect(signIn(ana, "first"), pass)
			f.expect(signIn(ana, "second"), license.ReasonOtherSubject)
			f.expect(byToken(""), pass)

			f.must(f.Unbind(t.Context(), administrator, ana))
			f.expect(signIn(ana, "second"), pass)
			f.expect(signIn(ana, "first"), license.ReasonOtherSubject)
		})
	}
}

func TestOnlyASignInTakesASeat(t *testing.T) {
	f := newFixture(t)
	f.grant(seatsFor(company, 1))
	f.expect(byToken("user_1"), license.ReasonNoSeat)
	f.expect(signIn(ana, ""), license.ReasonNoSeat)
	f.expect(signIn(ana, "user_1"), pass)
	f.expect(byToken("user_1"), pass)
	f.expect(signIn(bo, "user_2"), license.ReasonNoSeat)

	f.must(f.FreeSeat(t.Context(), administrator, company, ana))
	f.expect(byToken("user_1"), license.ReasonNoSeat)
	f.expect(signIn(bo, "user_2"), pass)
}

func TestPeopleWhoComeTogetherGetNoMoreSeatsThanThereAre(t *testing.T) {
	const seats = 3
	f := newFixture(t)
	f.grant(seatsFor(company, seats))

	var passes atomic.Int64
	var people sync.WaitGroup
	for i := range 4 * seats {
		people.Go(func() {
			request := signIn(fmt.Sprintf("p%d@%s", i, company), fmt.Sprint("user_", i))
			answer, err := f.decide(t.Context(), request, store.TurnTimeout)
			if err != nil {
				t.Error(err)
			}
			if answer.Active {
				passes.Add(1)
			}
		})
	}
	clock.Await(t, &people)
	if passes.Load() != seats {
		t.Errorf("%d people got in, want %d", passes.Load(), seats)
	}
}

func TestSeatIsFreedOnlyThroughItsOwnLicense(t *testing.T) {
	f := newFixture(t)
	f.grant(seatsFor(company, 1))
	f.grant(seatsFor("other.example", 1))
	f.expect(signIn(ana, "user_1"), pass)

	if err := f.FreeSeat(t.Context(), administrator, "other.example", ana); !fault.Is(err, fault.NotFound) {
		t.Errorf("got %v, want the seat not to be found", err)
	}
	f.expect(byToken("user_1"), pass)
}

func TestLicenseWithANewHolderStartsAfresh(t *testing.T) {
	f := newFixture(t)
	f.grant(Edit{Email: new(ana)})
	f.expect(signIn(ana, "user_1"), pass)
	_, err := f.Update(t.Context(), administrator, ana, Edit{Email: new(bo)})
	f.must(err)
	f.expect(signIn(ana, "user_1"), license.ReasonMissing)
	f.expect(signIn(bo, "user_2"), pass)

	f.grant(seatsFor("old.example", 1))
	f.expect(signIn("cy@old.example", "user_3"), pass)
	_, err = f.Update(t.Context(), administrator, "@old.example", Edit{Domain: new("new.example")})
	f.must(err)
	f.expect(signIn("di@new.example", "user_4"), pass)
}

func TestBadEditIsRefusedAndChangesNothing(t *testing.T) {
	f := newFixture(t)
	f.grant(Edit{Email: new("cy@other.example")})
	f.grant(Edit{Email: new("di@other.example")})
	f.grant(seatsFor(company, 2))
	f.expect(signIn(ana, "user_1"), pass)
	f.expect(signIn(bo, "user_2"), pass)

	const personal = "cy@other.example"
	for _, tt := range []struct {
		ref  string
		edit Edit
		want string
	}{
		{personal, Edit{Email: new("")}, "Give an email, or a domain"},
		{personal, Edit{Domain: new("new.example")}, "and not both"},
		{personal, Edit{Email: new("*@new.example")}, "no wildcard"},
		{personal, Edit{Email: new("DI@other.example")}, "di@other.example already has a license"},
		{personal, Edit{Seats: new(int64(2))}, "seats is for a domain"},
		{personal, Edit{MonthlyCalls: new(new(int64(-1)))}, "monthly_calls must be 0 or more"},
		{personal, Edit{ExpiresAt: new(time.Unix(-1, 0))}, "from 1970 to 9999"},
		{personal, Edit{ExpiresAt: new(time.Unix(1_800_000_000_000, 0))}, "from 1970 to 9999"},
		{personal, Edit{Plan: new(strings.Repeat("é", maxPlan+1))}, "plan is longer than 100"},
		{personal, Edit{Note: new(strings.Repeat("é", maxNote+1))}, "note is longer than 2000"},
		{personal, Edit{Note: new("a\x00b")}, "NUL"},
		{personal, Edit{Workspaces: &[]string{"main", "No Slug"}}, `"No Slug" is not a slug`},
		{company, Edit{Seats: new(int64(0))}, "seats must be 1 or more"},
		{company, Edit{Seats: new(int64(1))}, "seats cannot be 1 while 2 are taken"},
		{ana, Edit{Suspended: new(true)}, "ana@example.com has a seat in the license of example.com"},
	} {
		before := f.allTerms()
		_, err := f.Update(t.Context(), administrator, tt.ref, tt.edit)
		if err == nil || !strings.Contains(err.Error(), tt.want) {
			t.Errorf("got %v, want an error with %q", err, tt.want)
		}
		if after := f.allTerms(); !slices.Equal(after, before) {
			t.Errorf("after %q the licenses are %q, want still %q", tt.want, after, before)
		}
	}
}

func (f *fixture) allTerms() (all []string) {
	f.t.Helper()
	licenses, err := f.All(f.t.Context(), administrator)
	f.must(err)
	for _, l := range licenses {
		all = append(all, terms(l))
	}
	return all
}

func TestOnlyAnAdministratorManagesLicensesAndOnlyWhereTheyAreKept(t *testing.T) {
	f := newFixture(t)
	f.grant(Edit{Email: new(ana)})
	ctx := t.Context()
	noRows := func() ([]Row, error) { return nil, nil }
	for name, tt := range map[string]struct {
		act func(by auth.Caller) error
		// worksAnywhere is set for what does not depend on which server keeps the licenses.
		worksAnywhere bool
	}{
		"grant":  {act: func(by auth.Caller) error { return errorOf(f.Grant(ctx, by, Edit{Email: new(bo)})) }},
		"update": {act: func(by auth.Caller) error { return errorOf(f.Update(ctx, by, ana, Edit{})) }},
		"get":    {act: func(by auth.Caller) error { return errorOf(f.Get(ctx, by, ana)) }},
		"export": {act: func(by auth.Caller) error { return errorOf(f.All(ctx, by)) }},
		"import": {act: func(by auth.Caller) error { return errorOf(f.Import(ctx, by, true, noRows)) }},
		"revoke": {act: func(by auth.Caller) error { return f.Revoke(ctx, by, ana) }},
		"free":   {act: func(by auth.Caller) error { return f.FreeSeat(ctx, by, company, ana) }},
		"search": {act: func(by auth.Caller) error {
			_, _, err := f.Search(ctx, by, store.LicenseFilter{}, store.Page{})
			return err
		}},
		"unbind": {
			act:           func(by auth.Caller) error { return f.Unbind(ctx, by, ana) },
			worksAnywhere: true,
		},
		"refusals": {
			act:           func(by auth.Caller) error { return errorOf(f.Refusals(ctx, by, store.Page{})) },
			worksAnywhere: true,
		},
	} {
		f.elsewhere = false
		if err := tt.act(auth.Caller{Person: store.Account{ID: "someone"}}); !fault.Is(err, fault.Forbidden) {
			t.Errorf("%s by a person: got %v, want it forbidden", name, err)
		}

		f.elsewhere = true
		err := tt.act(administrator)
		if tt.worksAnywhere && err != nil {
			t.Errorf("%s with license.url: got %v, want it to work", name, err)
		}
		if !tt.worksAnywhere && !fault.Is(err, fault.Conflict) {
			t.Errorf("%s with license.url: got %v, want a conflict", name, err)
		}
	}
}

func errorOf[T any](_ T, err error) error { return err }

func TestRequestMustBeSignedRecentAndNew(t *testing.T) {
	f := newFixture(t)
	body := []byte(`{"email":"ana@example.com"}`)
	stale := f.signer.Sign("stale", body)
	f.clock.Advance(license.Tolerance + time.Second)
	used := f.signer.Sign("used", body)
	f.must(errorOf(f.Respond(t.Context(), used)))
	changed := f.signer.Sign("changed", body)
	changed.Body = []byte(`{"email":"bo@example.com"}`)

	for want, message := range map[string]license.Signed{
		"more than 5 minutes off":       stale,
		"was used before":               used,
		"signature is missing or wrong": changed,
	} {
		_, err := f.Respond(t.Context(), message)
		if !fault.Is(err, fault.Unauthenticated) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a 401 with %q", err, want)
		}
	}
}

func TestRefusalIsListedUntilThePersonHasALicense(t *testing.T) {
	f := newFixture(t)
	expectListed := func(want string) {
		t.Helper()
		refusals, err := f.Refusals(t.Context(), administrator, store.Page{Limit: 10})
		f.must(err)
		var listed []string
		for _, refusal := range refusals {
			listed = append(listed, fmt.Sprint(refusal.Email, " x", refusal.Times))
		}
		if got := strings.Join(listed, ", "); got != want {
			t.Errorf("the refusals are %q, want %q", got, want)
		}
	}
	for _, email := range []string{ana, ana, license.ProbeEmail, "no address"} {
		f.expect(signIn(email, "user_1"), license.ReasonMissing)
	}
	expectListed(ana + " x2")

	f.clock.Advance(time.Second)
	f.grant(Edit{Email: new(ana)})
	expectListed("")
}

func TestRowsStandingSettlesTheEnd(t *testing.T) {
	var (
		now       = time.Date(2027, 1, 31, 12, 0, 0, 0, time.UTC)
		justNow   = now.Add(-clockSlack)
		lastYear  = now.AddDate(-1, 0, 0)
		lastMonth = now.AddDate(0, -1, 0)
		nextYear  = now.AddDate(1, 0, 0)
		never     = time.Time{}
	)
	for name, tt := range map[string]struct {
		standing     Standing
		given        *time.Time
		before, want time.Time
	}{
		"a leaver's ends now":             {Left, nil, nextYear, justNow},
		"even with a date to come":        {Left, &nextYear, never, justNow},
		"or on a date that has passed":    {Left, &lastMonth, never, lastMonth},
		"one that has ended is not moved": {Left, &lastMonth, lastYear, lastYear},
		"a live row opens an ended one":   {Live, nil, lastYear, never},
		"but keeps an end to come":        {Live, nil, nextYear, nextYear},
		"and its own date holds":          {Live, &lastMonth, lastYear, lastMonth},
		"silence opens nothing":           {Unstated, nil, lastYear, lastYear},
	} {
		merged := store.CountedLicense{License: store.License{Email: ana, ExpiresAt: tt.before}}
		row := Row{Standing: tt.standing, Edit: Edit{ExpiresAt: tt.given}}
		err := row.editFor(merged.License, now).applyTo(&merged)
		if !merged.ExpiresAt.Equal(tt.want) || err != nil {
			t.Errorf("%s: it ends at %s, %v; want %s", name, merged.ExpiresAt, err, tt.want)
		}
	}
}

func TestEachRemarkIsMadeOnceWithItsFirstLines(t *testing.T) {
	var remarks Remarks
	remarks.Add(7, "rare")
	for line := 1; line <= linesPerRemark+2; line++ {
		remarks.Add(line, "common")
	}
	want := []string{"Line 7: rare", "Lines 1, 2, 3, 4, 5, 6, 7, 8, 9, 10 and 2 more: common"}
	if got := remarks.List(); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}

	for line := range maxRemarks {
		remarks.Add(line, fmt.Sprint("text ", line))
	}
	if got := len(remarks.List()); got != maxRemarks {
		t.Errorf("%d remarks are kept, want %d", got, maxRemarks)
	}
}
