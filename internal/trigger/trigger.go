// Package trigger fires the schedules and webhooks that are set on linked skills. Each firing is claimed in the store
// before it runs, so it runs once however many replicas there are.
package trigger

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"runtime/debug"
	"sync"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/fault"
	"github.com/tollgate-mcp/tollgate/internal/hosted"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/meter"
	"github.com/tollgate-mcp/tollgate/internal/schedule"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/wire"
	"github.com/tollgate-mcp/tollgate/internal/workspace"
)

const (
	// Path is where webhooks are, each under its trigger's id.
	Path = "/hooks/"
	// deliveryMemory is how long a webhook's id is known. Senders retry for a few days.
	deliveryMemory = 7 * 24 * time.Hour
	maxWebhookID   = 256
	cachedWebhooks = 10_000
)

// Options is what a Runner needs.
type Options struct {
	Workspaces *workspace.Service
	// Call calls a workspace's tool as a caller would, with every check.
	Call func(ctx context.Context, caller auth.Caller, workspaceRef, source, tool string, arguments wire.Raw) (wire.Object, error)
	Runs *hosted.Runs
	Rate meter.RateLimiter
	// Most is how many firings may be running. One workspace may have half of them.
	Most int
	Log  *slog.Logger
}

// Runner fires triggers.
type Runner struct {
	Options
	store    *store.Store
	webhooks *store.Cache[string, store.Trigger]
	places   *places
	running  sync.WaitGroup
	lifetime context.Context
	stop     context.CancelFunc
}

// New returns a Runner.
func New(options Options) *Runner {
	db := options.Workspaces.Store
	r := &Runner{Options: options, store: db, webhooks: store.NewCache(cachedWebhooks, db.Trigger).Sieved(db.EachTriggerID), places: newPlaces(options.Most)}
	r.lifetime, r.stop = context.WithCancel(context.Background())
	return r
}

// Finish lets the running firings end, until ctx does. No more may be started.
func (r *Runner) Finish(ctx context.Context) {
	defer context.AfterFunc(ctx, r.stop)()
	r.running.Wait()
}

// FireDue starts the scheduled runs whose time has come. One that was missed while no server ran is made up for, once.
func (r *Runner) FireDue(ctx context.Context) {
	now := r.Workspaces.Now()
	due, err := r.store.DueTriggers(ctx, now, r.Most)
	for _, t := range due {
		next, _ := schedule.Next(t.Cron, t.Timezone, now) // It was checked when it was set. With no next time it rests.
		_, failed := r.fire(ctx, t, hosted.SourceSchedule, wire.Raw(t.Input), func(tx store.Tx) (bool, error) { return tx.ClaimFiring(ctx, t, next) })
		err = cmp.Or(err, failed)
	}
	if err != nil && ctx.Err() == nil {
		r.Log.Warn("scheduled runs have to wait", "error", err)
	}
}

// Deliver starts a webhook's run, unless a request with that id has done so.
func (r *Runner) Deliver(ctx context.Context, id string, request license.Signed, input func() (wire.Raw, error)) (started bool, _ error) {
	at, err := r.store.Epoch(ctx)
	if err != nil {
		return false, err
	}
	t, err := r.webhooks.Get(ctx, at, id)
	if errors.Is(err, store.ErrNotFound) || err == nil && t.Cron != "" {
		return false, fault.New(fault.NotFound, "Webhook not found")
	} else if err != nil {
		return false, err
	}
	webhookID, err := r.verify(t, request)
	if err != nil {
		return false, err
	}
	arguments, err := input()
	if err == nil && !arguments.IsObject() {
		err = fault.New(fault.Invalid, "The body must be a JSON object, which becomes the input")
	}
	if err = cmp.Or(err, r.Rate.Take("webhook:"+t.ID)); err != nil {
		return false, err
	}
	return r.fire(ctx, t, hosted.SourceWebhook, arguments, func(tx store.Tx) (bool, error) { return tx.ClaimDelivery(ctx, t.ID, webhookID, r.Workspaces.Now()) })
}

func (r *Runner) verify(t store.Trigger, request license.Signed) (webhookID string, _ error) {
	secret, err := r.Workspaces.TriggerSecret(t)
	if err != nil {
		return "", err
	}
	signer, err := license.NewSigner([]string{secret}, r.Workspaces.Now)
	if err != nil {
		return "", err
	}
	if webhookID, err = signer.Verify(request); err != nil || len(webhookID) > maxWebhookID {
		return "", fault.New(fault.Unauthenticated, "The request is not signed with this webhook's secret as Standard Webhooks are, or its timestamp is more than 5 minutes off")
	}
	return webhookID, nil
}

// fire takes a place before it claims the firing, so that one for which there is no room is left for later or for another replica.
func (r *Runner) fire(ctx context.Context, t store.Trigger, source string, input wire.Raw, claim func(store.Tx) (bool, error)) (claimed bool, _ error) {
	if !r.places.take(t.WorkspaceID) {
		return false, fault.Overloaded("triggered_runs")
	}
	err := r.store.WriteQuietly(context.WithoutCancel(ctx), func(tx store.Tx) (err error) {
		claimed, err = claim(tx)
		return err
	})
	if err != nil || !claimed {
		r.places.free(t.WorkspaceID)
		return false, err
	}
	r.running.Go(func() {
		defer r.places.free(t.WorkspaceID)
		r.run(t, source, input)
	})
	return true, nil
}

// run records a firing that is refused before the skill begins. The skill records all others.
func (r *Runner) run(t store.Trigger, source string, input wire.Raw) {
	defer func() {
		if cause := recover(); cause != nil {
			r.Log.Error("a triggered run panicked", "trigger", t.ID, "cause", cause, "stack", string(debug.Stack()))
		}
	}()
	caller, err := r.Workspaces.Auth.OnBehalfOf(r.lifetime, t.SetBy, "trigger:"+t.ID)
	if err == nil {
		_, err = r.Call(r.lifetime, caller, t.WorkspaceID, source, t.Prefix+"__"+hosted.ToolName, input)
	}
	if err != nil {
		r.Log.Warn("a triggered run was refused or cut short", "trigger", t.ID, "reason", err)
		r.Runs.Record(store.Run{ServerID: t.ServerID, WorkspaceID: t.WorkspaceID, Actor: t.SetByEmail, Source: source, Error: fault.From(err).Message})
	}
}

// Prune forgets old webhook ids.
func (r *Runner) Prune(ctx context.Context) error {
	return r.store.WriteQuietly(ctx, func(tx store.Tx) error { return tx.PruneDeliveries(ctx, r.Workspaces.Now().Add(-deliveryMemory)) })
}
