package auth

import (
	"context"
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/storetest"
)

func TestBindingWaitsForALongWriteWithinBounds(t *testing.T) {
	for name, tt := range map[string]struct {
		writeLasts, clientStays, wantAfter time.Duration
		want                               int
	}{
		"the write ends":    {time.Minute, time.Hour, time.Minute, 200},
		"it does not end":   {time.Hour, time.Hour, store.TurnTimeout, 503},
		"the client leaves": {time.Minute, time.Second, time.Second, 503},
	} {
		synctest.Test(t, func(t *testing.T) {
			db := storetest.Open(t)
			options := Options{Store: db, Now: time.Now}
			options.OAuth.Issuer = "http://127.0.0.1/never-asked"
			a := New(options)
			ctx, cancel := context.WithTimeout(t.Context(), tt.clientStays)
			defer cancel()
			signInAs := func(email string) (status int, took time.Duration) {
				began := time.Now()
				who := claimant{signIn: signIn{"issuer", email, email}, mark: verified}
				if _, err := a.findPerson(ctx, 0, who); err != nil {
					return fault.From(err).Status(), time.Since(began)
				}
				return http.StatusOK, time.Since(began)
			}
			signInAs(bo)

			written := make(chan error)
			go func() {
				written <- db.Write(t.Context(), func(store.Tx) error {
					time.Sleep(tt.writeLasts)
					return nil
				})
			}()
			synctest.Wait()
			if status, took := signInAs(bo); status != 200 || took != 0 {
				t.Errorf("%s: a known person got %d after %s, want 200 at once", name, status, took)
			}
			if status, took := signInAs(ana); status != tt.want || took != tt.wantAfter {
				t.Errorf("%s: got %d after %s, want %d after %s", name, status, took, tt.want, tt.wantAfter)
			}
			if err := <-written; err != nil {
				t.Fatal(err)
			}
			if _, err := db.AccountByEmail(t.Context(), ana); (err == nil) != (tt.want == 200) {
				t.Errorf("%s: the look-up of the account gave %v; want one only after a pass", name, err)
			}
		})
	}
}
