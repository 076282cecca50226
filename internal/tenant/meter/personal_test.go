package meter

import (
	"errors"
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
