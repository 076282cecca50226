package meter

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/storetest"
)

func TestPersonsDaysCoverAllWorkspacesWhetherAddedUpOrNot(t *testing.T) {
	const ana = "ana@example.com"
	first := time.Date(2031, time.March, 1, 0, 0, 0, 0, time.UTC)
	var now time.Time
	recorder := NewRecorder(storetest.Open(t), func() time.Time { return now })
	callAt := func(after time.Duration, workspace, member string) {
		now = first.Add(after)
		recorder.Record(store.Call{WorkspaceID: workspace, Member: member, Outcome: OutcomeOK})
	}
	callAt(-time.Second, "one", ana)
	callAt(0, "one", ana)
	callAt(2*day, "two", ana)
	callAt(2*day, "two", "di"+ana)
	if err := errors.Join(recorder.Save(t.Context()), recorder.SumUp(t.Context(), "")); err != nil {
		t.Fatal(err)
	}
	callAt(2*day+time.Hour, "one", ana)

	got, err := recorder.DaysOf(t.Context(), ana, MonthOf(first))
	want := []store.DayCalls{{Day: first, Calls: 1}, {Day: first.Add(2 * day), Calls: 2}}
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
}

func TestPagesOfAPersonsCallsHaveEachOnce(t *testing.T) {
	const ana = "ana@example.com"
	now := time.Date(2031, time.March, 1, 0, 0, 0, 0, time.UTC)
	recorder := NewRecorder(storetest.Open(t), func() time.Time { return now })
	var want []string
	for i := range 20 {
		now = now.Add(time.Duration(i%2) * 25 * time.Minute) // Two calls share each millisecond.
		call := store.Call{WorkspaceID: fmt.Sprint("workspace ", i%3), Member: ana, Tool: fmt.Sprint("tool ", i)}
		recorder.Record(call)
		want = slices.Insert(want, 0, call.Tool)
		call.Member = "bo@example.com"
		recorder.Record(call)
	}

	var got []string
	page := CallPage{NextBefore: now.Add(time.Second)}
	for !page.NextBefore.IsZero() {
		var err error
		page, err = recorder.CallsOf(t.Context(), ana, page.NextBefore, 4)
		if err != nil || len(page.Calls) > 4 {
			t.Fatalf("got %d calls and %v, want 4 at most", len(page.Calls), err)
		}
		for _, call := range page.Calls {
			got = append(got, call.Tool)
		}
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
