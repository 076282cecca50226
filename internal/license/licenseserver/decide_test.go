package licenseserver

import (
	"context"
	"log/slog"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/storetest"
)

// afterLongWrite asks about a person who has never signed in, while a write of this length stores the second license
// in place of the first. It needs synctest's clock.
func afterLongWrite(t *testing.T, length time.Duration, before, after store.License, offersWait bool) license.Answer {
	t.Helper()
	ctx := t.Context()
	db := storetest.Open(t)
	put := func(l store.License, takes time.Duration) {
		err := db.Write(ctx, func(tx store.Tx) error {
			l.CreatedAt = time.Now()
			l.UpdatedAt = l.CreatedAt
			time.Sleep(takes)
			return tx.PutLicenses(ctx, l)
		})
		if err != nil {
			t.Error(err)
		}
	}
	put(before, 0)
	go put(after, length)
	synctest.Wait()

	signer, _ := license.NewSigner([]string{"a secret of more than 24 bytes"}, time.Now)
	server := New(audit.Log{Store: db, Now: time.Now}, signer, nil, false)
	transport := func(ctx context.Context, request license.Signed) (license.Signed, error) {
		if !offersWait {
			request.Header.Del(license.WaitHeader)
		}
		return server.Respond(ctx, request)
	}
	client := license.Client{Signer: signer, Transport: transport}
	checker := license.NewChecker(client, server.Store, config.Default().License, time.Now, slog.New(slog.DiscardHandler))
	answer, err := checker.Check(ctx, 0, license.Request{Subject: "user_1", Email: "ana@example.com"})
	if err != nil {
		t.Errorf("got %v, want an answer once the write has ended", err)
	}
	return answer
}

func TestFirstCheckWaitsForALongWriteAndIsJudgedAfterIt(t *testing.T) {
	own := store.License{ID: "own", Email: "ana@example.com"}
	domain := store.License{ID: "domain", Domain: "example.com", Seats: 1}
	suspended := own
	suspended.Suspended = true
	for name, tt := range map[string]struct {
		length        time.Duration
		before, after store.License
		offersWait    bool
		wantReason    string
	}{
		"a binding":                     {time.Minute, own, own, true, ""},
		"a seat":                        {time.Minute, domain, domain, true, ""},
		"the write suspends":            {time.Minute, own, suspended, true, license.ReasonSuspended},
		"a gateway that offers no wait": {4 * time.Second, own, own, false, ""},
	} {
		synctest.Test(t, func(t *testing.T) {
			answer := afterLongWrite(t, tt.length, tt.before, tt.after, tt.offersWait)
			if answer.Reason != tt.wantReason || answer.Active != (tt.wantReason == "") {
				t.Errorf("%s: got %+v, want the reason %q", name, answer, tt.wantReason)
			}
		})
	}
}
