package meter

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/clock"
)

func TestNoWindowEverHoldsMoreThanTheLimit(t *testing.T) {
	const limit = 120
	random, now := rand.New(rand.NewPCG(1, 2)), clock.New()
	limiter := &RateLimiter{counter: newLocalRate(now.Now), perCaller: limit}
	var passed []time.Time
	for range 20_000 {
		now.Advance(time.Duration(random.ExpFloat64() * float64(200*time.Millisecond)))
		err := limiter.Take("ana")
		if len(passed) >= limit {
			switch age := now.Now().Sub(passed[len(passed)-limit]); {
			case err == nil && age < window:
				t.Fatalf("%d requests passed within %v", limit+1, age)
			case err != nil && age >= window+grain:
				t.Fatalf("refused although the oldest request is %v old", age)
			}
		} else if err != nil {
			t.Fatalf("refused after %d requests", len(passed))
		}
		if err == nil {
			passed = append(passed, now.Now())
		}
	}
}

func TestWaitingAsLongAsToldIsEnough(t *testing.T) {
	now := clock.New()
	local := newLocalRate(now.Now)
	limiter := &RateLimiter{counter: local, here: local, perCaller: 1}
	if limiter.Take("ana") != nil || limiter.Take("bo") != nil {
		t.Fatal("a first request was refused")
	}
	now.Advance(20500 * time.Millisecond)
	refusal := fault.From(limiter.Take("ana"))
	if refusal.Kind != fault.Limited || refusal.RetrySeconds() != 40 {
		t.Fatalf("got %+v, want a 429 that says to wait 40 s", refusal)
	}
	if want := "Rate limit exceeded. Try again in 40 seconds"; refusal.Message != want {
		t.Errorf("got the message %q, want %q", refusal.Message, want)
	}
	now.Advance(refusal.RetryAfter)
	if err := limiter.Take("ana"); err != nil {
		t.Error(err)
	}
	if err := limiter.Sweep(t.Context()); err != nil || len(local.histories) != 1 {
		t.Errorf("%d callers are remembered, and only one is active", len(local.histories))
	}
}

func TestRequestCountsAgainstBothRatesOrNeither(t *testing.T) {
	now := clock.New()
	limiter := &RateLimiter{counter: newLocalRate(now.Now), perCaller: 2}
	person := Rate{Key: "ana", PerMinute: 3, Reason: "plan"}
	for i, step := range []struct{ token, refusal string }{
		{"first", ""},
		{"first", ""},
		{"first", "limits.requests_per_minute"},
		{"second", ""},
		{"second", "plan"},
		{"second", "plan"},
	} {
		got := ""
		if err := limiter.TakeBoth(step.token, person); err != nil {
			got = fault.From(err).Reason
		}
		if got != step.refusal {
			t.Fatalf("request %d was refused for %q, want %q", i+1, got, step.refusal)
		}
	}
}

func TestWaitIsRightAfterALimitIsLowered(t *testing.T) {
	now := clock.New()
	limiter := &RateLimiter{counter: newLocalRate(now.Now), perCaller: 1}
	for range 3 {
		if err := limiter.TakeWithin(Rate{Key: "ana", PerMinute: 3}); err != nil {
			t.Fatal(err)
		}
		now.Advance(10 * time.Second)
	}
	for limit, want := range map[int]time.Duration{3: 30 * time.Second, 1: 50 * time.Second, 0: time.Minute} {
		if got := fault.From(limiter.TakeWithin(Rate{Key: "ana", PerMinute: limit})).RetryAfter; got != want {
			t.Errorf("at a limit of %d the wait is %v, want %v", limit, got, want)
		}
	}
}
