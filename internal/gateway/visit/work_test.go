package visit_test

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/gateway/visit"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// enter returns the visit of a new token of the default workspace.
func enter(t *testing.T, tollgate *install.Install) *visit.Visit {
	t.Helper()
	token := tollgate.Token(install.Admin, config.DefaultWorkspace)
	v, err := tollgate.Door.Enter(t.Context(), token.Secret, auth.WorkspaceResource(config.DefaultWorkspace), false)
	if err != nil {
		t.Fatal(err)
	}
	return &v
}

func beginCall(ctx context.Context, t *testing.T, tollgate *install.Install, v *visit.Visit, errand visit.Errand) *visit.Work {
	t.Helper()
	work, err := tollgate.Work.BeginCall(ctx, v, errand)
	if err != nil {
		t.Fatal(err)
	}
	return work
}

func TestCallerHasOnlySoManyCallsRunning(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tollgate := install.Start(t, install.Set(func(c *config.Config) { c.Limits.CallsPerCaller = 1 }))
		v := enter(t, tollgate)
		first := beginCall(t.Context(), t, tollgate, v, visit.Errand{})
		if _, err := tollgate.Work.BeginCall(t.Context(), v, visit.Errand{}); !fault.Is(err, fault.Limited) {
			t.Errorf("a second call got %v, want a 429", err)
		}
		beginCall(t.Context(), t, tollgate, enter(t, tollgate), visit.Errand{}).End()
		first.End()
		beginCall(t.Context(), t, tollgate, v, visit.Errand{}).End()
	})
}

func TestCancellationMustNameTheCallerTheSessionAndTheRequest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tollgate := install.Start(t)
		v := enter(t, tollgate)
		work := beginCall(t.Context(), t, tollgate, v, visit.Errand{SessionID: "s", RequestID: wire.Raw(`1`)})
		defer work.End()

		tollgate.Work.Cancel(enter(t, tollgate), "s", wire.Raw(`1`))
		tollgate.Work.Cancel(v, "other", wire.Raw(`1`))
		tollgate.Work.Cancel(v, "s", wire.Raw(`"1"`))
		if cause := context.Cause(work.Context()); cause != nil {
			t.Fatalf("the call has ended with %v, want it running", cause)
		}
		tollgate.Work.Cancel(v, "s", wire.Raw(`1`))
		if cause := context.Cause(work.Context()); !errors.Is(cause, visit.ErrCancelled) {
			t.Errorf("the call's cause is %v, want %v", cause, visit.ErrCancelled)
		}
	})
}

func TestCallEndsSoonAfterItsClientHasLeft(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tollgate := install.Start(t)
		client, leave := context.WithCancel(t.Context())
		work := beginCall(client, t, tollgate, enter(t, tollgate), visit.Errand{})
		defer work.End()

		leave()
		time.Sleep(visit.TendInterval)
		synctest.Wait()
		if work.Context().Err() == nil {
			t.Errorf("the call still runs after %v, want it ended", visit.TendInterval)
		}
	})
}
