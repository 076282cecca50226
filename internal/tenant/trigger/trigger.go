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
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/base/share"
	"github.com/tollgate-mcp/tollgate/internal/hosted"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace/schedule"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

const (
	// Path is where webhooks are, each under its trigger's id.
	Path = "/hooks/"
	// deliveryMemory is how long a webhook's id is known. Senders retry for a few days.
	deliveryMemory = 7 * 24 * time.Hour
	maxWebhookID   = 256
	cachedWebhooks = 10_000
)

// call runs a skill or function with its input.
type call = func(context.Context, wire.Raw) error

// Options is what a Runner needs.
type Options struct {
	Workspaces *workspace.Service
	// Prepare makes every check for a caller's call of a workspace's tool, and returns what makes the call.
	Prepare func(ctx context.Context, caller auth.Caller, workspaceRef, source, tool string) (call, error)
	Runs    *hosted.Runs
	Rate    *meter.RateLimiter
	// Most is how many firings may be running. One workspace, and one account, may have half of them.
	Most int
	Log  *slog.Logger
}

// Runner fires triggers.
type Runner struct {
	Options
	store    *store.Store
	webhooks *store.Cache[string, store.Trigger]
	places   *share.Places
	running  sync.WaitGroup
	lifetime context.Context
	stop     context.CancelFunc
}

// New returns a Runner.
func New(options Options) *Runner {
	db := options.Workspaces.Store
	r := &Runner{Options: options, store: db, webhooks: store.NewCache(cachedWebhooks, db.Trigger).Sieved(db.EachTriggerID), places: share.NewPlaces(options.Most)}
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
		claim := func(tx store.Tx) (bool, error) { return tx.ClaimFiring(ctx, t, next) }
		_, failed := r.fire(ctx, t, hosted.SourceSchedule, claim, func(ctx context.Context) error {
			run, err := r.prepare(ctx, t, hosted.SourceSchedule)
			if err != nil {
				return err
			}
			return run(ctx, wire.Raw(t.Input))
		})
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
	return r.start(ctx, t, webhookID, arguments)
}

// start makes the checks before it claims the delivery. So the sender learns of a refusal, and can send it again later.
func (r *Runner) start(ctx context.Context, t store.Trigger, webhookID string, input wire.Raw) (started bool, _ error) {
	if done, err := r.store.Delivered(ctx, t.ID, webhookID); done || err != nil {
		return false, err
	}
	run, err := r.prepare(ctx, t, hosted.SourceWebhook)
	if err != nil {
		r.recordRefusal(t, hosted.SourceWebhook, err)
		return false, err
	}
	claim := func(tx store.Tx) (bool, error) { return tx.ClaimDelivery(ctx, t.ID, webhookID, r.Workspaces.Now()) }
	return r.fire(ctx, t, hosted.SourceWebhook, claim, func(ctx context.Context) error { return run(ctx, input) })
}

func (r *Runner) prepare(ctx context.Context, t store.Trigger, source string) (call, error) {
	caller, err := r.Workspaces.Auth.OnBehalfOf(ctx, t.SetBy, "trigger:"+t.ID)
	if err != nil {
		return nil, err
	}
	return r.Prepare(ctx, caller, t.WorkspaceID, source, t.Prefix+"__"+hosted.ToolName)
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
func (r *Runner) fire(
	ctx context.Context, t store.Trigger, source string, claim func(store.Tx) (bool, error), work func(context.Context) error,
) (claimed bool, _ error) {
	holders := []string{t.WorkspaceID, t.OwnerID, t.SetBy}
	if !r.places.Take(holders) {
		return false, fault.Overloaded("triggered_runs")
	}
	err := r.store.WriteQuietly(context.WithoutCancel(ctx), func(tx store.Tx) (err error) {
		claimed, err = claim(tx)
		return err
	})
	if err != nil || !claimed {
		r.places.Free(holders)
		return false, err
	}
	r.running.Go(func() {
		defer r.places.Free(holders)
		r.run(t, source, work)
	})
	return true, nil
}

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

// Prune forgets old webhook ids.
func (r *Runner) Prune(ctx context.Context) error {
	return r.store.WriteQuietly(ctx, func(tx store.Tx) error { return tx.PruneDeliveries(ctx, r.Workspaces.Now().Add(-deliveryMemory)) })
}
