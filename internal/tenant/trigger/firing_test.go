package trigger_test

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/hosted"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
	"github.com/tollgate-mcp/tollgate/internal/tenant/registry"
	"github.com/tollgate-mcp/tollgate/internal/tenant/trigger"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// rig has a linked skill, and runners of its own that note each run in place of calling the skill.
type rig struct {
	*install.Install
	t     *testing.T
	owner auth.Caller
	slug  string
	// now is the clock of the rig's runners. It is ahead of the installation's, whose own runner so finds nothing due.
	now        time.Time
	workspaces *workspace.Service
	// refusal, unless nil, is what the checks before a run say.
	refusal error
	// hold, unless nil, keeps every run going until it is closed.
	hold chan struct{}
	ran  chan string
}

func withRig(t *testing.T, test func(*testing.T, *rig)) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{
			Install: install.Start(t),
			t:       t,
			now:     time.Now(),
			ran:     make(chan string, 100),
		}
		r.owner = r.Person("owner").Caller
		r.slug = r.Workspace(r.owner, "Team")
		edit := registry.ProgramEdit{Name: new("report"), Steps: []byte(`[{"id":"a","tool":"up__echo"}]`)}
		skill, err := r.Registry.CreateProgram(t.Context(), r.owner, store.KindSkill, "", edit)
		check(t, err)
		_, err = r.Workspaces.AddLink(t.Context(), r.owner, r.slug, skill.ID, "", workspace.LinkEdit{})
		check(t, err)

		options := r.Workspaces.Options
		options.Now = func() time.Time { return r.now }
		r.workspaces = workspace.New(options)
		test(t, r)
	})
}

// runner returns one replica's Runner, which takes perMinute requests to each webhook.
func (r *rig) runner(most, perMinute int) *trigger.Runner {
	return trigger.New(trigger.Options{
		Workspaces: r.workspaces,
		Prepare:    r.prepare,
		Runs:       r.Host.Runs,
		Rate:       meter.NewRateLimiter(r.Store, perMinute, r.workspaces.Now),
		Most:       most,
		Log:        slog.New(slog.DiscardHandler),
	})
}

func (r *rig) prepare(
	_ context.Context, by auth.Caller, _, _, tool string,
) (func(context.Context, wire.Raw) error, error) {
	hold := r.hold
	return func(ctx context.Context, input wire.Raw) error {
		r.ran <- fmt.Sprintf("%s %s %s", by.Person.Username, tool, input)
		if hold != nil {
			select {
			case <-hold:
			case <-ctx.Done():
			}
		}
		return nil
	}, r.refusal
}

// wantRuns checks the runs that have begun since it was last called. Each is named by its input.
func (r *rig) wantRuns(when string, inputs ...string) {
	r.t.Helper()
	synctest.Wait()
	var got, want []string
	for len(r.ran) > 0 {
		got = append(got, <-r.ran)
	}
	for _, input := range inputs {
		want = append(want, "owner report__"+hosted.ToolName+" "+input)
	}
	if !slices.Equal(got, want) {
		r.t.Errorf("%s: got the runs %q, want %q", when, got, want)
	}
}

// hook is a trigger, as a sender of webhooks knows it.
type hook struct{ id, secret string }

func (r *rig) add(wanted workspace.TriggerRequest) hook {
	r.t.Helper()
	added, secret, err := r.Workspaces.AddTrigger(r.t.Context(), r.owner, r.slug, "report", wanted)
	check(r.t, err)
	return hook{id: added.ID, secret: secret}
}

func (r *rig) sign(h hook, webhookID, body string) license.Signed {
	r.t.Helper()
	signer, err := license.NewSigner([]string{h.secret}, r.workspaces.Now)
	check(r.t, err)
	return signer.Sign(webhookID, []byte(body))
}

func (r *rig) deliver(runner *trigger.Runner, h hook, request license.Signed) error {
	_, err := runner.Deliver(r.t.Context(), h.id, request, func() (wire.Raw, error) { return request.Body, nil })
	return err
}

func TestScheduleFiresOnceOverReplicasAndMakesUpForOneMissedRun(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		r.add(workspace.TriggerRequest{Cron: "@hourly", Input: wire.Raw(`{"n":1}`)})
		replicas := []*trigger.Runner{r.runner(10, 10), r.runner(10, 10)}
		after := func(wait time.Duration) {
			r.now = r.now.Add(wait)
			var firing sync.WaitGroup
			for _, replica := range replicas {
				firing.Go(func() { replica.FireDue(t.Context()) })
			}
			firing.Wait()
		}

		after(time.Hour - time.Second)
		r.wantRuns("a second early")
		after(time.Second)
		r.wantRuns("on the hour", `{"n":1}`)
		after(5 * time.Hour)
		r.wantRuns("after five hours down", `{"n":1}`)
		after(time.Second)
		r.wantRuns("a second later")
	})
}

func TestWebhookRunsOnceForEachIDUntilThatIsForgotten(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		h := r.add(workspace.TriggerRequest{})
		runner := r.runner(10, 10)
		for _, step := range []struct {
			name string
			wait time.Duration
			id   string
			want []string
		}{
			{"a first request", 0, "a", []string{"{}"}},
			{"its retry", 0, "a", nil},
			{"another id", 0, "b", []string{"{}"}},
			{"a retry after 7 days", 7 * 24 * time.Hour, "a", nil},
			{"a retry a second later", time.Second, "a", []string{"{}"}},
		} {
			r.now = r.now.Add(step.wait)
			check(t, runner.Prune(t.Context()))
			check(t, r.deliver(runner, h, r.sign(h, step.id, "{}")))
			r.wantRuns(step.name, step.want...)
		}
	})
}

func TestBadRequestToAWebhookRunsNothing(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		h := r.add(workspace.TriggerRequest{})
		other := r.add(workspace.TriggerRequest{})
		schedule := r.add(workspace.TriggerRequest{Cron: "@daily"})
		stale := r.sign(h, "a", "{}")
		r.now = r.now.Add(6 * time.Minute)
		good := r.sign(h, "a", "{}")
		// The runner takes one request a minute. Only a signed one counts, even if its body is bad.
		runner := r.runner(10, 1)
		for _, tt := range []struct {
			name    string
			to      hook
			request license.Signed
			kind    fault.Kind
			text    string
		}{
			{"an unknown trigger", hook{id: "none"}, good, fault.NotFound, "Webhook not found"},
			{"a schedule", schedule, good, fault.NotFound, "Webhook not found"},
			{"another webhook's secret", h, r.sign(other, "a", "{}"), fault.Unauthenticated, "not signed"},
			{"an old timestamp", h, stale, fault.Unauthenticated, "5 minutes"},
			{"too long an id", h, r.sign(h, strings.Repeat("a", 257), "{}"), fault.Unauthenticated, "not signed"},
			{"a list", h, r.sign(h, "a", "[]"), fault.Invalid, "must be a JSON object"},
			{"a second signed request", h, good, fault.Limited, "Rate limit"},
		} {
			wantRefusal(t, tt.name, r.deliver(runner, tt.to, tt.request), tt.kind, tt.text)
			r.wantRuns(tt.name)
		}
	})
}

func TestRefusedDeliveryIsRecordedAndCanBeSentAgain(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		h := r.add(workspace.TriggerRequest{})
		runner := r.runner(10, 10)
		request := r.sign(h, "a", "{}")
		r.refusal = fault.New(fault.Forbidden, "No license")
		wantRefusal(t, "the first time", r.deliver(runner, h, request), fault.Forbidden, "No license")
		r.wantRuns("while it is refused")
		runs, err := r.Registry.Runs(t.Context(), r.owner, store.KindSkill, "report", store.Page{Limit: 10})
		if err != nil || len(runs) != 1 || runs[0].Error != "No license" {
			t.Errorf("got the records %+v, %v; want one with the refusal", runs, err)
		}

		r.refusal = nil
		check(t, r.deliver(runner, h, request))
		r.wantRuns("the second time", "{}")
	})
}

func TestWorkspaceHasHalfThePlacesAndLosesNoFiringToThat(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		h := r.add(workspace.TriggerRequest{})
		r.add(workspace.TriggerRequest{Cron: "@hourly"})
		r.now = r.now.Add(time.Hour)
		r.hold = make(chan struct{})
		runner := r.runner(2, 10)
		check(t, r.deliver(runner, h, r.sign(h, "a", `{"n":1}`)))
		second := r.sign(h, "b", `{"n":2}`)
		wantRefusal(t, "a second run", r.deliver(runner, h, second), fault.Unavailable, "triggered_runs")
		runner.FireDue(t.Context())
		r.wantRuns("while the first runs", `{"n":1}`)

		close(r.hold)
		synctest.Wait()
		check(t, r.deliver(runner, h, second))
		r.wantRuns("sent again", `{"n":2}`)
		runner.FireDue(t.Context())
		r.wantRuns("the schedule that had to wait", "{}")
	})
}

func TestFinishWaitsForARunUntilItsDeadlineAndThenCancelsIt(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		h := r.add(workspace.TriggerRequest{})
		r.hold = make(chan struct{})
		defer close(r.hold)
		runner := r.runner(10, 10)
		check(t, r.deliver(runner, h, r.sign(h, "a", "{}")))

		ctx, cancel := context.WithTimeout(t.Context(), 3*time.Second)
		defer cancel()
		began := time.Now()
		took := make(chan time.Duration, 1)
		go func() {
			runner.Finish(ctx)
			took <- time.Since(began)
		}()
		select {
		case got := <-took:
			if got != 3*time.Second {
				t.Errorf("Finish took %v, want 3s", got)
			}
		case <-time.After(time.Minute):
			t.Error("Finish still waits after a minute, want it to end after 3s")
		}
	})
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("got the error %q, want none", err)
	}
}

// wantRefusal fails unless err is of this kind, and its message holds the text.
func wantRefusal(t *testing.T, what string, err error, kind fault.Kind, text string) {
	t.Helper()
	if !fault.Is(err, kind) || !strings.Contains(err.Error(), text) {
		t.Errorf("%s: got %v, want a %d that says %q", what, err, kind, text)
	}
}
