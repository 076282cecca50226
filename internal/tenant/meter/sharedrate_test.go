package meter

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"golang.org/x/sync/errgroup"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/clock"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pgtest"
)

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }

const sharedLimit = 120

// fleet is the replicas of one Postgres database, on one clock.
type fleet struct {
	t     *testing.T
	url   string
	db    *store.Store
	clock *clock.Clock
}

func newFleet(t *testing.T) *fleet {
	f := &fleet{t: t, url: pgtest.URL(t), clock: clock.New()}
	var err error
	f.db, err = store.Open(t.Context(), f.url, "")
	f.check(err)
	t.Cleanup(func() { _ = f.db.Close() })
	return f
}

func (f *fleet) check(err error) {
	f.t.Helper()
	if err != nil {
		f.t.Fatal(err)
	}
}

func (f *fleet) replica() *RateLimiter { return NewRateLimiter(f.db, sharedLimit, f.clock.Now) }

// passing sends requests to the replicas in turn, and counts those that pass.
func (f *fleet) passing(caller string, requests int, replicas ...*RateLimiter) (passed int) {
	f.t.Helper()
	for i := range requests {
		err := replicas[i%len(replicas)].Take(caller)
		if err == nil {
			passed++
		} else if !fault.Is(err, fault.Limited) {
			f.t.Fatal(err)
		}
	}
	return passed
}

// second lets one go by, in which each replica sweeps.
func (f *fleet) second(replicas ...*RateLimiter) {
	f.t.Helper()
	f.clock.Advance(time.Second)
	for _, replica := range replicas {
		f.check(replica.Sweep(f.t.Context()))
	}
}

// writes counts the transactions that have left a row of rate_shares as it is.
func (f *fleet) writes() (count int) {
	conn, err := pgx.Connect(f.t.Context(), f.url)
	f.check(err)
	defer conn.Close(f.t.Context())
	f.check(conn.QueryRow(f.t.Context(), `SELECT COUNT(DISTINCT xmin::text) FROM rate_shares`).Scan(&count))
	return count
}

func TestCrowdThatCallsNowAndThenCostsAWriteASecond(t *testing.T) {
	const people, seconds = 200, 10
	f := newFleet(t)
	replicas := []*RateLimiter{f.replica(), f.replica()}
	for range seconds {
		for person := range people {
			if passed := f.passing(fmt.Sprint(person), 2, replicas...); passed != 2 {
				t.Fatalf("%d of a person's 2 requests passed", passed)
			}
		}
		f.second(replicas...)
	}
	if writes := f.writes(); writes > seconds*len(replicas) {
		t.Errorf("%d calls took %d writes, want one a second for each replica at most", 2*people*seconds, writes)
	}
}

func TestCallerGetsNearlyAllOfTheLimitHoweverTheRequestsFall(t *testing.T) {
	f := newFleet(t)
	one := f.replica()
	if passed := f.passing("alone", 240, one); passed != sharedLimit {
		t.Errorf("on the only replica, %d passed, want %d", passed, sharedLimit)
	}

	other := f.replica()
	if passed := f.passing("alone", 10, other); passed != 0 {
		t.Errorf("a new replica let %d more through, want none", passed)
	}
	for first := range 30 {
		caller := fmt.Sprint("lopsided", first)
		passed := f.passing(caller, first, other)
		f.second(one, other)
		passed += f.passing(caller, 240-first, one)
		if passed < 108 || passed > sharedLimit {
			t.Errorf("with %d requests to the other replica first, %d passed, want 108 to 120", first, passed)
		}
	}

	f.check(other.Leave(t.Context()))
	if passed := f.passing("after", 240, one); passed != sharedLimit {
		t.Errorf("once the other replica has left, %d passed, want %d", passed, sharedLimit)
	}
}

func TestNoWindowHoldsMoreThanTheLimitWhileReplicasComeAndGo(t *testing.T) {
	f := newFleet(t)
	random := rand.New(rand.NewPCG(16, 2))
	replicas := []*RateLimiter{f.replica(), f.replica(), f.replica()}
	var passed []time.Time
	fullest := 0
	for range 600 {
		i := random.IntN(len(replicas))
		switch chance := random.IntN(100); {
		case chance < 1:
			replicas[i] = f.replica() // It has died.
		case chance < 3:
			f.check(replicas[i].Leave(t.Context()))
		case chance < 5:
			f.clock.Advance(time.Duration(random.IntN(30_000)) * time.Millisecond)
		case chance < 50:
			f.second(replicas[:i+1]...)
		default:
			for range f.passing("ana", 1+random.IntN(1+random.IntN(12)), replicas[i]) {
				passed = append(passed, f.clock.Now())
			}
		}
		for len(passed) > 0 && f.clock.Now().Sub(passed[0]) >= window {
			passed = passed[1:]
		}
		fullest = max(fullest, len(passed))
	}
	if fullest > sharedLimit || fullest < 108 {
		t.Errorf("the fullest window held %d requests, want 108 to 120", fullest)
	}
}

func TestReplicaKnowsOfOthersCallsAfterOneSave(t *testing.T) {
	f := newFleet(t)
	ctx := t.Context()
	here := NewQuota(f.db, f.clock.Now)
	there := NewQuota(f.db, f.clock.Now)
	payers := []Payer{{AccountID: "ana"}, {AccountID: "ana", Unmetered: true}, {}}
	callThere := func(payer Payer) {
		_, err := there.Take(ctx, Bill{Payer: payer, Allowance: config.Unlimited, Calls: 1})
		f.check(errors.Join(err, there.Save(ctx)))
	}
	wantHere := func(payer Payer, want int64) {
		t.Helper()
		f.check(here.Save(ctx))
		if used, err := here.Used(ctx, payer); used != want || err != nil {
			t.Errorf("%s has made %d calls, %v; want %d", payer, used, err, want)
		}
	}
	for _, payer := range payers {
		wantHere(payer, 0)
		callThere(payer)
		wantHere(payer, 1)
	}

	// By now the note about the first payer's second call is gone.
	callThere(payers[0])
	for range 70 {
		callThere(payers[1])
	}
	wantHere(payers[0], 2)
	wantHere(payers[1], 71)
}

func TestEachCallIsAddedUpOnceWhicheverReplicaDoesIt(t *testing.T) {
	const people, rounds = 40, 5
	f := newFleet(t)
	ctx := t.Context()
	recorders := []*Recorder{NewRecorder(f.db, f.clock.Now), NewRecorder(f.db, f.clock.Now)}
	for round := range rounds {
		for person := range people {
			recorders[0].Record(store.Call{WorkspaceID: "w", Member: fmt.Sprint("p_", person), Outcome: OutcomeOK})
		}
		f.check(recorders[0].Save(ctx))
		if round == rounds-1 {
			break // The report has to add the last round up by itself.
		}
		var group errgroup.Group
		for _, recorder := range recorders {
			group.Go(func() error { return recorder.SumUp(ctx, "") })
		}
		f.check(group.Wait())
	}

	always := store.Period{From: time.Unix(0, 0), To: f.clock.Now().Add(time.Second)}
	report, err := recorders[1].Report(ctx, "w", always)
	f.check(err)
	if ofOne := report.By[ByMember].at("p_1").Calls; report.Calls != people*rounds || ofOne != rounds {
		t.Errorf("got %d calls, and %d of one person; want %d and %d", report.Calls, ofOne, people*rounds, rounds)
	}
	own, err := recorders[1].Calls(ctx, "w", "p_1", always, store.Page{Limit: 100})
	if len(own) != rounds || own[0].Member != "p_1" || err != nil {
		t.Errorf("one person's calls are %v, %v; want their %d", own, err, rounds)
	}
}

func TestLimitTooSmallForAStandingPartIsGivenInFull(t *testing.T) {
	f := newFleet(t)
	one, other := f.replica(), f.replica()
	f.passing("someone", 2, one, other)
	passed := 0
	for range 20 {
		if one.TakeWithin(Rate{Key: "small", PerMinute: 10}) == nil {
			passed++
		}
	}
	if passed != 10 {
		t.Errorf("%d passed, want 10", passed)
	}
}
