// Package outbox tells people, by mail, and the operator's programs, by webhook, what has happened to licenses.
//
// A message is stored in the transaction of the change that causes it, and is sent afterwards by any replica. So none
// is lost, and none tells of a change that was rolled back. The methods that store one do nothing on a nil Outbox.
package outbox

import (
	"context"
	"encoding/hex"
	"errors"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/notify/mailer"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// kept is how long a failed delivery can be sent again, and a notice is remembered. It covers any calendar month.
const kept = 45 * 24 * time.Hour

// Options is what an Outbox needs.
type Options struct {
	Audit    audit.Log
	Settings config.Config
	// Site is what the mails call the installation.
	Site string
	// NoticeKey keys the hashes of what has been told, which outlast a person's erasure.
	NoticeKey []byte
	// SendMail is used only if the settings name a mail server.
	SendMail mailer.SendFunc
	// Transport reaches the webhooks.
	Transport http.RoundTripper
	Log       *slog.Logger
}

// Outbox stores messages, and delivers them.
type Outbox struct {
	Options
	endpoints []endpoint
}

// New returns an Outbox for settings that have been checked.
func New(options Options) *Outbox {
	o := &Outbox{Options: options}
	for _, webhook := range options.Settings.Webhooks {
		o.endpoints = append(o.endpoints, newEndpoint(webhook))
	}
	return o
}

// Uses reports whether the settings give a channel anywhere to go.
func (o *Outbox) Uses(channel store.Channel) bool {
	switch {
	case o == nil:
		return false
	case channel == store.ChannelMail:
		return o.Settings.Mail.URL != ""
	}
	return len(o.endpoints) > 0
}

// IsUsed reports whether anyone is told anything.
func (o *Outbox) IsUsed() bool { return o.Uses(store.ChannelMail) || o.Uses(store.ChannelWebhook) }

// isFirst reports whether what the parts name has not been told before, on any replica.
func (o *Outbox) isFirst(ctx context.Context, tx store.Tx, parts ...string) (bool, error) {
	hash := keyring.MAC(o.NoticeKey, strings.Join(parts, "\n"))
	return tx.AddNotice(ctx, hex.EncodeToString(hash), o.Audit.Now())
}

func (o *Outbox) newDelivery(channel store.Channel, recipient, subject, body string) store.Delivery {
	now := o.Audit.Now()
	return store.Delivery{
		ID:        store.NewID(),
		Channel:   channel,
		Recipient: recipient,
		Subject:   subject,
		Body:      body,
		DueAt:     now,
		CreatedAt: now,
	}
}

var errAdminsOnly = fault.New(fault.Forbidden, "Only an administrator can manage deliveries")

// Failed lists the deliveries whose latest attempt has failed, newest first.
func (o *Outbox) Failed(ctx context.Context, by auth.Caller, page store.Page) ([]store.Delivery, error) {
	if !by.Admin {
		return nil, errAdminsOnly
	}
	return o.Audit.Store.FailedDeliveries(ctx, page)
}

// Resend makes a delivery due at once, also one that has been given up.
func (o *Outbox) Resend(ctx context.Context, by auth.Caller, id string) error {
	if !by.Admin {
		return errAdminsOnly
	}
	return o.Audit.Change(ctx, by, "delivery.resend", func(tx store.Tx) (audit.Subject, error) {
		delivery, err := tx.Delivery(ctx, id)
		if errors.Is(err, store.ErrNotFound) {
			return audit.Subject{}, fault.New(fault.NotFound, "Delivery not found. It may have arrived meanwhile")
		}
		if err != nil {
			return audit.Subject{}, err
		}
		delivery.DueAt = o.Audit.Now()
		subject := audit.Subject{TargetID: id, Detail: delivery.Subject + ", to " + delivery.Recipient}
		return subject, tx.UpdateDelivery(ctx, delivery)
	})
}

// Prune removes what is too old to be sent again, or to be told twice.
func (o *Outbox) Prune(ctx context.Context) error {
	before := o.Audit.Now().Add(-kept)
	return o.Audit.Store.WriteQuietly(ctx, func(tx store.Tx) error { return tx.PruneOutbox(ctx, before) })
}
