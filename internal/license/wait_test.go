package license

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// behindImport returns a Checker whose server is busy for so long. It needs synctest's clock.
func behindImport(length time.Duration) *Checker {
	signer, _ := NewSigner([]string{secret}, time.Now)
	ends := time.Now().Add(length)
	server := func(ctx context.Context, request Signed) (Signed, error) {
		id, _ := signer.Verify(request)
		wait, _ := OfferedWait(request.Header)
		time.Sleep(min(wait, time.Until(ends)))
		if time.Now().Before(ends) {
			return signer.Sign(id+ReplySuffix, []byte(BusyAnswer)), ctx.Err()
		}
		return signer.Sign(id+ReplySuffix, []byte(`{"active":true}`)), ctx.Err()
	}
	return checkerOf(Client{Signer: signer, Transport: server})
}

func checkerOf(client Client) *Checker {
	settings := config.License{CacheTTL: time.Minute, Timeout: time.Second}
	return NewChecker(client, &store.Store{}, settings, time.Now, slog.New(slog.DiscardHandler))
}

func TestBusyServerIsAskedAgainWithinBounds(t *testing.T) {
	for name, tt := range map[string]struct {
		busyFor, clientStays, wantAfter time.Duration
		want                            error
	}{
		"the import ends":   {time.Minute, time.Hour, time.Minute, nil},
		"it does not end":   {time.Hour, time.Hour, store.TurnTimeout, store.ErrBusy},
		"the client leaves": {time.Hour, 10 * time.Second, 10 * time.Second, context.DeadlineExceeded},
	} {
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), tt.clientStays)
			defer cancel()
			began := time.Now()
			_, err := behindImport(tt.busyFor).Require(ctx, 0, ana, "")
			late := time.Since(began) - tt.wantAfter
			if !errors.Is(err, tt.want) || late < 0 || late > time.Second {
				t.Errorf("%s: got %v after %s, want %v after %s", name, err, time.Since(began), tt.want, tt.wantAfter)
			}
			time.Sleep(longestWait) // The last request in flight ends by itself.
		})
	}
}

func TestHungServerIsAnOutageAfterOneTimeout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		signer, _ := NewSigner([]string{secret}, time.Now)
		hung := func(ctx context.Context, _ Signed) (Signed, error) {
			<-ctx.Done()
			return Signed{}, ctx.Err()
		}
		began := time.Now()
		_, err := checkerOf(Client{Signer: signer, Transport: hung}).Require(t.Context(), 0, ana, "")
		if took := time.Since(began); !fault.Is(err, fault.Unavailable) || took != time.Second {
			t.Errorf("got %v after %s, want an outage after 1s", err, took)
		}
	})
}

func TestOnlyAGatewayThatOffersAWaitAsksAgain(t *testing.T) {
	for header, want := range map[string]struct {
		wait      time.Duration
		asksAgain bool
	}{
		"250":                 {250 * time.Millisecond, true},
		"9223372036854775807": {store.TurnTimeout, true},
		"":                    {store.TurnTimeout, false},
		"-1":                  {store.TurnTimeout, false},
		"soon":                {store.TurnTimeout, false},
	} {
		wait, asksAgain := OfferedWait(http.Header{WaitHeader: {header}})
		if wait != want.wait || asksAgain != want.asksAgain {
			t.Errorf("%q: got %s and %t, want %v", header, wait, asksAgain, want)
		}
	}
}
