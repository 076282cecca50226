package store

import (
	"context"
	"time"
)

// Channel is the way that a delivery goes.
type Channel string

// The channels.
const (
	ChannelMail    Channel = "mail"
	ChannelWebhook Channel = "webhook"
)

// Delivery is a mail or a webhook that has yet to arrive.
type Delivery struct {
	ID      string
	Channel Channel
	// Recipient is an email, or the origin of a webhook's URL. Endpoint is the hash of that whole URL.
	Recipient string
	Endpoint  string
	// Subject is a mail's, or the type of an event.
	Subject  string
	Body     string
	Attempts int64
	// DueAt is zero once the delivery has been given up.
	DueAt time.Time
	// Error is why the latest attempt failed.
	Error     string
	CreatedAt time.Time
}

func (d *Delivery) columns() columns {
	return columns{
		{"id", &d.ID},
		{"channel", &d.Channel},
		{"recipient", &d.Recipient},
		{"endpoint", &d.Endpoint},
		{"subject", &d.Subject},
		{"body", &d.Body},
		{"attempts", &d.Attempts},
		{"due_at", millis{&d.DueAt}},
		{"error", &d.Error},
		{"created_at", millis{&d.CreatedAt}},
	}
}

var selectDeliveries = `SELECT ` + new(Delivery).columns().names() + ` FROM outbox `

// Delivery finds one by id.
func (r Reader) Delivery(ctx context.Context, id string) (Delivery, error) {
	return one[Delivery](ctx, r, selectDeliveries+`WHERE id = $1`, id)
}

// DueDeliveries lists those of a lane whose time has come, the longest waiting first.
func (r Reader) DueDeliveries(ctx context.Context, lane Lane, now time.Time, limit int) ([]Delivery, error) {
	query := selectDeliveries + `WHERE endpoint = $1 AND due_at <= $2 ORDER BY due_at, id` + Page{Limit: limit}.clause()
	return all[Delivery](ctx, r, query, lane, millis{&now})
}

// FailedDeliveries lists those whose latest attempt has failed, newest first.
func (r Reader) FailedDeliveries(ctx context.Context, page Page) ([]Delivery, error) {
	return all[Delivery](ctx, r, selectDeliveries+`WHERE error <> '' ORDER BY id DESC`+page.clause())
}

// AddDeliveries stores new ones.
func (tx Tx) AddDeliveries(ctx context.Context, deliveries ...Delivery) error {
	return insertAll(ctx, tx.uncached(), "outbox", deliveries, "")
}

// UpdateDelivery stores how a delivery stands. It does nothing for one that has arrived meanwhile.
func (tx Tx) UpdateDelivery(ctx context.Context, d Delivery) error {
	_, err := tx.uncached().exec(ctx, `UPDATE outbox SET attempts = $2, due_at = $3, error = $4 WHERE id = $1`,
		d.ID, d.Attempts, millis{&d.DueAt}, d.Error)
	return err
}

// DeleteDelivery removes a delivery, if it is still there.
func (tx Tx) DeleteDelivery(ctx context.Context, id string) error {
	_, err := tx.uncached().exec(ctx, `DELETE FROM outbox WHERE id = $1`, id)
	return err
}

// AddNotice notes that something has been told, and reports whether that is the first time.
func (tx Tx) AddNotice(ctx context.Context, hash string, now time.Time) (isFirst bool, _ error) {
	added, err := tx.uncached().exec(ctx, `INSERT INTO notices (hash, created_at) VALUES ($1, $2) ON CONFLICT DO NOTHING`,
		hash, millis{&now})
	return added > 0, err
}

// PruneOutbox removes the deliveries and the notices from before a time.
func (tx Tx) PruneOutbox(ctx context.Context, before time.Time) error {
	for _, table := range []string{"outbox", "notices"} {
		if _, err := tx.uncached().exec(ctx, `DELETE FROM `+table+` WHERE created_at < $1`, millis{&before}); err != nil {
			return err
		}
	}
	return nil
}

// Lane is a queue of deliveries: those of one webhook, by its Endpoint, or MailLane.
type Lane string

// MailLane has all mails.
const MailLane Lane = ""
