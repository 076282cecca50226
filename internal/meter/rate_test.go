package meter

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/fault"
	"github.com/tollgate-mcp/tollgate/internal/testkit/clock"
)

func TestNoWindowEverHoldsMoreThanTheLimit(t *testing.T) {
	const limit = 120
	random, now := rand.New(rand.NewPCG(1, 2)), clock.New()
	limiter := newLocalRate(limit, now.Now)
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
	limiter := newLocalRate(1, now.Now)
	if limiter.Take("ana") != nil || limiter.Take("bo") != nil {
		t.Fatal("a first request was refused")
	}
	now.Advance(20500 * time.Millisecond)
	refusal := fault.From(limiter.Take("ana"))
	if refusal.Kind != fault.Limited || refusal.RetrySeconds() != 40 {
		t.Fatalf("got %+v", refusal)
	}
	now.Advance(refusal.RetryAfter)
	if err := limiter.Take("ana"); err != nil {
		t.Error(err)
	}
	if err := limiter.Sweep(t.Context()); err != nil || len(limiter.callers) != 1 {
		t.Errorf("%d callers are remembered, and only one is active", len(limiter.callers))
	}
}
