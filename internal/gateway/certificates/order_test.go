package certificates

import (
	"context"
	"errors"
	"sync"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pgtest"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/storetest"
)

// twoReplicas share a Postgres database. Challenges arrive at the second.
func twoReplicas(t *testing.T) (s *site, first, second *replica) {
	t.Helper()
	s = newSite(t)
	url := pgtest.URL(t)
	first = s.start(openPostgres(t, url))
	second = s.start(openPostgres(t, url))
	return s, first, second
}

func TestChallengeIsAnsweredByTheReplicaThatDidNotOrder(t *testing.T) {
	t.Parallel()
	s, first, second := twoReplicas(t)
	s.ca.AtNextOrder(second.tend) // It finds the order claimed.
	first.tend()
	second.tend()
	second.wantShown(first.shown())
	s.wantOrders(1)
}

func TestReplicasThatLookTogetherOrderAndRenewOnce(t *testing.T) {
	t.Parallel()
	s, first, second := twoReplicas(t)
	for round := range int64(2) {
		var tending sync.WaitGroup
		tending.Go(first.tend)
		tending.Go(second.tend)
		tending.Wait()
		s.wantOrders(round + 1)

		for _, r := range []*replica{first, second} {
			if _, err := r.load(t.Context()); err != nil {
				t.Fatal(err)
			}
		}
		second.wantShown(first.shown())
		s.wait(dueForRenewal)
	}
}

func TestClaimOfAReplicaThatVanishedRunsOut(t *testing.T) {
	t.Parallel()
	s, vanished, second := twoReplicas(t)
	order, claimed, err := vanished.claim(t.Context())
	if err != nil || !claimed {
		t.Fatalf("claimed: %t, with the error %v, want the claim", claimed, err)
	}
	second.tend()
	s.wantOrders(0)

	s.wait(claimLifetime)
	second.tend()
	second.shown()
	if err := vanished.fail(t.Context(), order, errors.New("late")); !errors.Is(err, errClaimLost) {
		t.Errorf("the old holder's write got %v, want it refused", err)
	}
}

func TestClaimOfAKilledProcessDoesNotHoldUpSQLite(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	db := storetest.Open(t)
	if _, claimed, err := s.start(db).claim(t.Context()); err != nil || !claimed {
		t.Fatalf("claimed: %t, with the error %v, want the claim", claimed, err)
	}
	restarted := s.start(db)
	restarted.tend()
	restarted.shown()
}

func TestReplicaThatStopsLeavesTheOrderToAnotherAtOnce(t *testing.T) {
	t.Parallel()
	s, stopping, second := twoReplicas(t)
	ctx, stop := context.WithCancel(t.Context())
	s.ca.AtNextOrder(stop)
	stopping.Run(ctx)
	if failure := second.status().Failure; failure != "" {
		t.Errorf("the stop counts as the failure %q, want none", failure)
	}
	second.tend()
	second.shown()
}
