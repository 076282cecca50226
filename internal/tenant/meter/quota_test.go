package meter

import (
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/clock"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/storetest"
)

func TestAllowanceIsSharedByReplicasAndResetsWithTheMonth(t *testing.T) {
	ctx := t.Context()
	db := storetest.Open(t)
	now := clock.New()
	now.Set(newYear.Add(-time.Hour))
	here := NewQuota(db, now.Now)
	ana := Payer{AccountID: "ana"}
	take := func(quota *Quota, payer Payer) Charge {
		t.Helper()
		charge, err := quota.Take(ctx, Bill{Payer: payer, Allowance: 2, Calls: 1})
		if err != nil {
			t.Fatalf("a call of %s: got %v, want it allowed", payer, err)
		}
		return charge
	}

	if err := here.Refund(ctx, take(here, ana)); err != nil {
		t.Fatal(err)
	}
	take(here, ana)
	take(here, ana)
	take(here, Payer{AccountID: "ana", Unmetered: true})
	if err := here.Save(ctx); err != nil {
		t.Fatal(err)
	}

	for name, quota := range map[string]*Quota{"this replica": here, "another": NewQuota(db, now.Now)} {
		_, err := quota.Take(ctx, Bill{Payer: ana, Allowance: 2, Calls: 1})
		if !fault.Is(err, fault.Limited) || fault.From(err).RetryAfter != time.Hour {
			t.Errorf("a third call on %s: got %v, want a 429 that says to wait the hour until the new month", name, err)
		}
	}
	now.Advance(time.Hour)
	take(here, ana)
}

func TestSharesShrinkAsTheLimitNears(t *testing.T) {
	for left, want := range map[int]int{
		1000: 50,
		100:  25,
		3:    1,
		0:    0,
		-5:   0,
	} {
		if got := shareSize(1000, left); got != want {
			t.Errorf("with %d of 1000 left, a share is %d, want %d", left, got, want)
		}
	}
}
