package meter

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/clock"
)

var newYear = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

// recordOver spreads calls evenly over some days, from 20 tools and 10 people.
func recordOver(tb testing.TB, calls, days int) (*Recorder, []store.Call) {
	db, err := store.Open(tb.Context(), "", tb.TempDir())
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { _ = db.Close() })
	now, random := clock.New(), rand.New(rand.NewPCG(9, 10))
	now.Set(newYear)
	recorder, made := NewRecorder(db, now.Now), make([]store.Call, calls)
	for i := range made {
		person := fmt.Sprint(random.IntN(10))
		made[i] = store.Call{
			WorkspaceID: "w", At: now.Now(), Tool: fmt.Sprint("t", random.IntN(20)), Server: "s", Member: person, TokenID: person,
			Micros: int64(math.Exp(9 + random.NormFloat64())), Outcome: []string{OutcomeOK, OutcomeOK, OutcomeError}[random.IntN(3)],
		}
		recorder.Record(made[i])
		now.Advance((time.Duration(days) * day / time.Duration(calls)).Truncate(time.Millisecond))
		if (i+1)%(calls/20) == 0 {
			if err := recorder.Save(tb.Context()); err != nil {
				tb.Fatal(err)
			}
		}
	}
	if err := recorder.SumUp(tb.Context(), ""); err != nil {
		tb.Fatal(err)
	}
	return recorder, made
}

func TestReportOfAnyPeriodAgreesWithTheSingleCalls(t *testing.T) {
	recorder, calls := recordOver(t, 1000, 3)
	random := rand.New(rand.NewPCG(11, 12))
	for range 25 {
		from := newYear.Add(time.Duration(random.Int64N(int64(2 * day)))).Truncate([]time.Duration{time.Second, time.Hour, day}[random.IntN(3)])
		during := store.Period{From: from, To: from.Add(time.Duration(random.Int64N(int64(3 * day)))).Truncate(time.Second)}
		var durations []int64
		var errors, ofOneTool int64
		for _, call := range calls {
			if call.At.Before(during.From) || !call.At.Before(during.To) {
				continue
			}
			durations = append(durations, call.Micros)
			if call.Outcome != OutcomeOK {
				errors++
			}
			if call.Tool == "t7" {
				ofOneTool++
			}
		}
		report, err := recorder.Report(t.Context(), "w", during)
		if err != nil || report.Calls != int64(len(durations)) || report.Errors != errors || report.By[ByTool].at("t7").Calls != ofOneTool {
			t.Fatalf("%v: got %+v, %v; want %d calls, %d errors, %d of t7", during, report.Stats, err, len(durations), errors, ofOneTool)
		}
		slices.Sort(durations)
		for _, percent := range []int{50, 95} {
			if len(durations) == 0 {
				continue
			}
			exact := float64(durations[(len(durations)*percent+99)/100-1])
			if got := float64(report.Percentile(int64(percent)).Microseconds()); math.Abs(got/exact-1) > 0.045 {
				t.Errorf("p%d is %v µs, want %v", percent, got, exact)
			}
		}
	}
}

// BenchmarkAnalytics reports how much more 30 days of analytics cost with 1,000,000 records than with 100,000. The target is 3.
func BenchmarkAnalytics(b *testing.B) {
	small, _ := recordOver(b, 100_000, 30)
	large, _ := recordOver(b, 1_000_000, 30)
	// Both ends lie inside an hour, which is the dearest case.
	during := store.Period{From: newYear.Add(30 * time.Minute), To: newYear.Add(30*day - 30*time.Minute)}
	var spent [2]time.Duration
	for b.Loop() {
		for i, recorder := range []*Recorder{small, large} {
			began := time.Now()
			if _, err := recorder.Report(b.Context(), "w", during); err != nil {
				b.Fatal(err)
			}
			spent[i] += time.Since(began)
		}
	}
	b.ReportMetric(float64(spent[1])/float64(spent[0]), "ratio")
}
