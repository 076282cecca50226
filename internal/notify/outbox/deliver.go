package outbox

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"
	"unicode"

	"github.com/tollgate-mcp/tollgate/internal/base/backoff"
	"github.com/tollgate-mcp/tollgate/internal/notify/mailer"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

const (
	// atOnce bounds the deliveries of one lane that a replica has under way.
	atOnce = 8
	// attemptTimeout bounds one attempt. lease is how long other replicas leave it alone, should this one die.
	attemptTimeout = 15 * time.Second
	lease          = 3 * attemptTimeout
)

// pauses follow the failed attempts, in turn. After the last, which makes about three days, a delivery is given up.
var pauses = []time.Duration{
	5 * time.Second,
	20 * time.Second,
	2 * time.Minute,
	10 * time.Minute,
	time.Hour,
	5 * time.Hour,
	18 * time.Hour,
	24 * time.Hour,
	24 * time.Hour,
}

// Lanes lists those that are in use. Each needs a goroutine of its own, so that an endpoint that hangs holds up no other.
func (o *Outbox) Lanes() (lanes []store.Lane) {
	if o.Uses(store.ChannelMail) {
		lanes = append(lanes, store.MailLane)
	}
	for _, to := range o.endpoints {
		lanes = append(lanes, store.Lane(to.hash))
	}
	return lanes
}

// Deliver sends all that is due in a lane. Its error is the store's: a failed attempt is only noted.
func (o *Outbox) Deliver(ctx context.Context, lane store.Lane) error {
	for {
		batch, err := o.claim(ctx, lane)
		if err != nil || len(batch) == 0 {
			return err
		}
		outcomes := make([]error, len(batch))
		var attempts sync.WaitGroup
		for i, delivery := range batch {
			attempts.Go(func() { outcomes[i] = o.attempt(ctx, delivery) })
		}
		attempts.Wait()
		if err := o.record(ctx, batch, outcomes); err != nil {
			return err
		}
	}
}

// claim takes some due deliveries for this replica. It looks before it writes, since there are mostly none.
func (o *Outbox) claim(ctx context.Context, lane store.Lane) ([]store.Delivery, error) {
	db := o.Audit.Store
	batch, err := db.DueDeliveries(ctx, lane, o.Audit.Now(), 1)
	if err != nil || len(batch) == 0 {
		return nil, err
	}
	err = db.WriteQuietly(ctx, func(tx store.Tx) (err error) {
		now := o.Audit.Now()
		batch, err = tx.DueDeliveries(ctx, lane, now, atOnce)
		if err != nil {
			return err
		}
		for _, delivery := range batch {
			delivery.DueAt = now.Add(lease)
			if err := tx.UpdateDelivery(ctx, delivery); err != nil {
				return err
			}
		}
		return nil
	})
	return batch, err
}

func (o *Outbox) attempt(ctx context.Context, delivery store.Delivery) error {
	ctx, cancel := context.WithTimeout(ctx, attemptTimeout)
	defer cancel()
	if delivery.Channel == store.ChannelWebhook {
		return o.post(ctx, delivery)
	}
	return o.SendMail(ctx, mailer.Message{To: delivery.Recipient, Subject: delivery.Subject, Text: delivery.Body})
}

// record waits out a long import, and goes on a little past a shutdown. Otherwise what has arrived would be sent again.
func (o *Outbox) record(running context.Context, batch []store.Delivery, outcomes []error) error {
	const pastShutdown = 5 * time.Second
	ctx, cancel := context.WithTimeout(context.WithoutCancel(running), store.TurnTimeout)
	defer cancel()
	stop := context.AfterFunc(running, func() {
		backoff.Pause(ctx, pastShutdown)
		cancel()
	})
	defer stop()
	return o.Audit.Store.WriteQuietly(ctx, func(tx store.Tx) (err error) {
		for i, delivery := range batch {
			if outcomes[i] == nil {
				err = tx.DeleteDelivery(ctx, delivery.ID)
			} else {
				err = tx.UpdateDelivery(ctx, o.afterFailure(delivery, outcomes[i]))
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

func (o *Outbox) afterFailure(delivery store.Delivery, cause error) store.Delivery {
	o.Log.Warn("a delivery has failed", "channel", delivery.Channel, "id", delivery.ID, "error", cause)
	delivery.DueAt = time.Time{}
	if delivery.Attempts < int64(len(pauses)) && !errors.Is(cause, mailer.ErrRecipient) {
		delivery.DueAt = o.Audit.Now().Add(pauses[delivery.Attempts])
	}
	delivery.Attempts++
	delivery.Error = fmt.Sprintf("%.300s", oneLine(cause.Error()))
	return delivery
}

// oneLine makes another party's words fit to store, and to put in a line of a mail.
func oneLine(text string) string {
	isGap := func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }
	return strings.Join(strings.FieldsFunc(strings.ToValidUTF8(text, "?"), isGap), " ")
}
