package licenseserver

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/storetest"
)

// importRows gives each row a line and an address, and imports them into an empty store.
func importRows(t *testing.T, rows ...Row) (_ Outcome, stored []store.License, refusal error) {
	db := storetest.Open(t)
	for i := range rows {
		rows[i].Line = i + 1
		rows[i].Holder = fmt.Sprintf("p%d@example.com", i)
		rows[i].Edit.Email = &rows[i].Holder
	}
	server := New(audit.Log{Store: db, Now: time.Now}, nil, nil, false)
	outcome, refusal := server.Import(t.Context(), auth.Caller{Admin: true}, false, func() ([]Row, error) { return rows, nil })
	stored, err := db.AllLicenses(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return outcome, stored, refusal
}

func TestImportNamesBadRowsOfReadingAndOfMergingTogether(t *testing.T) {
	_, stored, err := importRows(t, Row{}, Row{Edit: Edit{Seats: new(int64(2))}}, Row{Problem: "it is torn"})
	const want = "Nothing was imported: 2 rows are bad.\nline 2: seats is for a domain; an email's license is for one person\nline 3: it is torn"
	if err == nil || err.Error() != want || len(stored) != 0 {
		t.Errorf("got %v and %d licenses, want none and %s", err, len(stored), want)
	}
}

func TestImportNamesAHundredBadRowsAndKeepsNoGoodOne(t *testing.T) {
	rows := make([]Row, 3000)
	for i := 1500; i < len(rows); i += 10 {
		rows[i].Edit.Seats = new(int64(2))
	}
	_, stored, err := importRows(t, rows...)
	if text := fmt.Sprint(err); strings.Count(text, "\nline ") != 100 || !strings.Contains(text, "the first 100") || len(stored) != 0 {
		t.Errorf("got %d licenses and %v, want none and the first 100 bad rows", len(stored), err)
	}
}

func TestImportCountsOnlyLicensesThatGiveAccess(t *testing.T) {
	outcome, _, err := importRows(t,
		Row{},
		Row{Edit: Edit{MonthlyCalls: new(new(int64(5)))}},
		Row{Edit: Edit{Plan: new("pro"), ExpiresAt: new(time.Now().Add(time.Hour))}},
		Row{Edit: Edit{Suspended: new(true)}},
		Row{Standing: Left})
	bare := outcome.Count(func(terms store.Terms) bool { return terms.Plan == "" && terms.MonthlyCalls == nil })
	const want = "ended 1, no end 2, no plan 2, neither plan nor calls 1"
	got := fmt.Sprintf("ended %d, no end %d, no plan %d, neither plan nor calls %d", outcome.Ended, outcome.NoEnd, outcome.NoPlan, bare)
	if err != nil || got != want {
		t.Errorf("got %s, %v; want %s", got, err, want)
	}
}
