package trigger

import (
	"context"
	"errors"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/hosted"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

const (
	// Path is where webhooks are, each under its trigger's id.
	Path = "/hooks/"
	// deliveryMemory is how long a request's webhook-id is remembered. Senders retry for a few days.
	deliveryMemory = 7 * 24 * time.Hour
	maxWebhookID   = 256
	cachedWebhooks = 10_000
)

var errNoWebhook = fault.New(fault.NotFound, "Webhook not found")

// Deliver starts the run of the webhook with this id, unless an earlier request with the same webhook-id has done so.
// input parses the request's body. It is called only once the signature has been checked.
func (r *Runner) Deliver(
	ctx context.Context, id string, request license.Signed, input func() (wire.Raw, error),
) (started bool, _ error) {
	t, err := r.webhook(ctx, id)
	if err != nil {
		return false, err
	}
	webhookID, err := r.verify(t, request)
	if err != nil {
		return false, err
	}

	// A signed request counts against the rate even if its body is bad, but it is then told about the body.
	arguments, err := input()
	overRate := r.Rate.Take("webhook:" + t.ID)
	switch {
	case err != nil:
		return false, err
	case !arguments.IsObject():
		return false, fault.New(fault.Invalid, "The body must be a JSON object, which becomes the input")
	case overRate != nil:
		return false, overRate
	}
	return r.start(ctx, t, webhookID, arguments)
}

// webhook finds a trigger that is no schedule.
func (r *Runner) webhook(ctx context.Context, id string) (store.Trigger, error) {
	at, err := r.store.Epoch(ctx)
	if err != nil {
		return store.Trigger{}, err
	}
	t, err := r.webhooks.Get(ctx, at, id)
	switch {
	case errors.Is(err, store.ErrNotFound):
		return store.Trigger{}, errNoWebhook
	case err != nil:
		return store.Trigger{}, err
	case t.Cron != "":
		return store.Trigger{}, errNoWebhook
	}
	return t, nil
}

// verify checks a request's signature and timestamp, and returns its webhook-id.
func (r *Runner) verify(t store.Trigger, request license.Signed) (string, error) {
	secret, err := r.Workspaces.TriggerSecret(t)
	if err != nil {
		return "", err
	}
	signer, err := license.NewSigner([]string{secret}, r.Workspaces.Now)
	if err != nil {
		return "", err
	}
	webhookID, err := signer.Verify(request)
	if err != nil || len(webhookID) > maxWebhookID {
		return "", fault.New(fault.Unauthenticated, "The request is not signed with this webhook's secret "+
			"as Standard Webhooks are, or its timestamp is more than 5 minutes off")
	}
	return webhookID, nil
}

// start makes the checks before it claims the delivery. So the sender learns of a refusal, and can send it again later.
func (r *Runner) start(ctx context.Context, t store.Trigger, webhookID string, input wire.Raw) (started bool, _ error) {
	delivered, err := r.store.Delivered(ctx, t.ID, webhookID)
	if err != nil || delivered {
		return false, err
	}
	run, err := r.prepare(ctx, t, hosted.SourceWebhook)
	if err != nil {
		r.recordRefusal(t, hosted.SourceWebhook, err)
		return false, err
	}
	noteID := func(tx store.Tx) (bool, error) { return tx.ClaimDelivery(ctx, t.ID, webhookID, r.Workspaces.Now()) }
	return r.fire(ctx, t, hosted.SourceWebhook, noteID, func(ctx context.Context) error { return run(ctx, input) })
}

// Prune forgets the webhook-ids that no sender will repeat any more.
func (r *Runner) Prune(ctx context.Context) error {
	return r.store.WriteQuietly(ctx, func(tx store.Tx) error {
		return tx.PruneDeliveries(ctx, r.Workspaces.Now().Add(-deliveryMemory))
	})
}
