// Package trigger fires the schedules and webhooks that are set on linked skills and functions. Each firing is claimed
// in the store before it runs, so it runs once however many replicas there are.
package trigger

import (
	"context"
	"log/slog"
	"runtime/debug"
	"sync"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/base/share"
	"github.com/tollgate-mcp/tollgate/internal/hosted"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace/schedule"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// claim takes one firing for this replica. It reports false if the firing has been taken before.
type claim func(store.Tx) (bool, error)

// call runs a skill or function with its input.
type call = func(context.Context, wire.Raw) error

// Options is what a Runner needs.
type Options struct {
	Workspaces *workspace.Service
	// Prepare makes every check for a caller's call of a workspace's tool, and returns what makes the call.
	Prepare func(ctx context.Context, caller auth.Caller, workspaceRef, source, tool string) (call, error)
	// Runs is where a firing that was refused is recorded.
	Runs *hosted.Runs
	// Rate limits the requests to each webhook.
	Rate *meter.RateLimiter
	// Most is how many firings may be running. One workspace, and one account, may have half of them.
	Most int
	Log  *slog.Logger
}

// Runner fires triggers.
type Runner struct {
	Options
	store    *store.Store
	webhooks *store.Cache[string, store.Trigger]
	// places bounds the firings that are running, and running waits for them.
	places  *share.Places
	running sync.WaitGroup
	// lifetime is the context of every run, since a run outlives the request that starts it. stop ends it.
	lifetime context.Context
	stop     context.CancelFunc
}

// New returns a Runner.
func New(options Options) *Runner {
	db := options.Workspaces.Store
	load := func(ctx context.Context, id string) (store.Trigger, []store.Topic, error) {
		trigger, err := db.Trigger(ctx, id)
		return trigger, trigger.Topics(), err
	}
	r := &Runner{
		Options:  options,
		store:    db,
		webhooks: store.NewCache(db, cachedWebhooks, load).Sieved(store.NewTriggers, db.EachTriggerID),
		places:   share.NewPlaces(options.Most),
	}
	r.lifetime, r.stop = context.WithCancel(context.Background())
	return r
}

// Finish waits for the running firings, and cancels them if ctx ends first. The caller must start no more.
func (r *Runner) Finish(ctx context.Context) {
	release := context.AfterFunc(ctx, r.stop)
	defer release()
	r.running.Wait()
}

// FireDue starts the scheduled runs whose time has come.
// A schedule that missed some runs while no server was up makes up for one of them.
func (r *Runner) FireDue(ctx context.Context) {
	now := r.Workspaces.Now()
	due, firstErr := r.store.DueTriggers(ctx, now, r.Most)
	for _, t := range due {
		err := r.fireSchedule(ctx, t, now)
		if firstErr == nil {
			firstErr = err
		}
	}
	if firstErr != nil && ctx.Err() == nil {
		r.Log.Warn("scheduled runs have to wait", "error", firstErr)
	}
}

// fireSchedule makes the checks after it has claimed the firing, so that a refused run is not tried over and over.
func (r *Runner) fireSchedule(ctx context.Context, t store.Trigger, now time.Time) error {
	// The schedule was checked when it was set. If it has no next time, the zero time puts it to rest.
	next, _ := schedule.Next(t.Cron, t.Timezone, now)
	moveOn := func(tx store.Tx) (bool, error) { return tx.ClaimFiring(ctx, t, next) }
	_, err := r.fire(ctx, t, hosted.SourceSchedule, moveOn, func(ctx context.Context) error {
		run, err := r.prepare(ctx, t, hosted.SourceSchedule)
		if err != nil {
			return err
		}
		return run(ctx, wire.Raw(t.Input))
	})
	return err
}

// prepare checks that whoever set the trigger may still call its tool, and returns what makes the call.
func (r *Runner) prepare(ctx context.Context, t store.Trigger, source string) (call, error) {
	caller, err := r.Workspaces.Auth.OnBehalfOf(ctx, t.SetBy, "trigger:"+t.ID)
	if err != nil {
		return nil, err
	}
	return r.Prepare(ctx, caller, t.WorkspaceID, source, t.Prefix+"__"+hosted.ToolName)
}

// fire claims a firing, and starts its work in the background. It takes a place before it claims, so that a firing
// for which there is no room is left for later, or for another replica.
func (r *Runner) fire(
	ctx context.Context, t store.Trigger, source string, claim claim, work func(context.Context) error,
) (claimed bool, _ error) {
	chargedTo := []string{t.WorkspaceID, t.OwnerID, t.SetBy}
	if !r.places.Take(chargedTo) {
		return false, fault.Overloaded("triggered_runs")
	}
	// A claim that was cancelled might be stored all the same, and then its run would be lost.
	err := r.store.WriteQuietly(context.WithoutCancel(ctx), func(tx store.Tx) (err error) {
		claimed, err = claim(tx)
		return err
	})
	if err != nil || !claimed {
		r.places.Free(chargedTo)
		return false, err
	}
	r.running.Go(func() {
		defer r.places.Free(chargedTo)
		r.run(t, source, work)
	})
	return true, nil
}

// run does a firing's work. It stops a panic, since there is no HTTP server above it to do so.
func (r *Runner) run(t store.Trigger, source string, work func(context.Context) error) {
	defer func() {
		if cause := recover(); cause != nil {
			r.Log.Error("a triggered run panicked", "trigger", t.ID, "cause", cause, "stack", string(debug.Stack()))
		}
	}()
	if err := work(r.lifetime); err != nil {
		r.recordRefusal(t, source, err)
	}
}

// recordRefusal records a firing that ends before the skill begins. The skill records all others.
func (r *Runner) recordRefusal(t store.Trigger, source string, err error) {
	r.Log.Warn("a triggered run was refused or cut short", "trigger", t.ID, "reason", err)
	r.Runs.Record(store.Run{
		ServerID:    t.ServerID,
		WorkspaceID: t.WorkspaceID,
		Actor:       t.SetByEmail,
		Source:      source,
		Error:       fault.From(err).Message,
	})
}
