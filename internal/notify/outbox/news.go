package outbox

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/store"
)

// EventType names what a webhook tells of.
type EventType string

// The types of event.
const (
	LicenseCreated  EventType = "license.created"
	LicenseUpdated  EventType = "license.updated"
	LicenseExpiring EventType = "license.expiring"
	LicenseExpired  EventType = "license.expired"
	LicenseRevoked  EventType = "license.revoked"
	UsageThreshold  EventType = "usage.threshold"
)

type licenseData struct {
	ID        string           `json:"id"`
	Email     string           `json:"email,omitempty"`
	Domain    string           `json:"domain,omitempty"`
	Status    string           `json:"status"`
	Plan      string           `json:"plan"`
	ExpiresAt *int64           `json:"expires_at"`
	Source    store.SourceKind `json:"source"`
	Why       string           `json:"why"`
}

// Changed tells the webhooks of licenses, as they are now.
func (o *Outbox) Changed(ctx context.Context, tx store.Tx, kind EventType, licenses ...store.License) error {
	if !o.Uses(store.ChannelWebhook) {
		return nil
	}
	data := make([]licenseData, len(licenses))
	for i, l := range licenses {
		data[i] = licenseData{
			ID:     l.ID,
			Email:  l.Email,
			Domain: l.Domain,
			Status: l.Status(o.Audit.Now()),
			Plan:   l.Plan,
			Source: l.Origin,
			Why:    l.Why,
		}
		if !l.ExpiresAt.IsZero() {
			data[i].ExpiresAt = new(l.ExpiresAt.Unix())
		}
		if kind == LicenseRevoked {
			data[i].Status = "revoked"
		}
	}
	return publish(ctx, o, tx, kind, data...)
}

// GotLicense tells a person what they have just been given.
func (o *Outbox) GotLicense(ctx context.Context, tx store.Tx, email string, source store.Source) error {
	if !o.Uses(store.ChannelMail) || !o.Settings.Mail.Notify.License {
		return nil
	}
	return o.mail(ctx, tx, email, o.welcome("license", source))
}

// seatMailsPerDay keeps a buyer from mailing any number of strangers, by passing one seat from each to the next.
const seatMailsPerDay = 5

// GotSeat tells a person of a seat. seatID stays the same when the seat's holder changes.
func (o *Outbox) GotSeat(ctx context.Context, tx store.Tx, email, seatID string, source store.Source) error {
	if !o.Uses(store.ChannelMail) || !o.Settings.Mail.Notify.Seat {
		return nil
	}
	today := o.Audit.Now().UTC().Format(time.DateOnly)
	for i := range seatMailsPerDay {
		isFree, err := o.isFirst(ctx, tx, "seat", seatID, today, strconv.Itoa(i))
		if err != nil {
			return err
		}
		if isFree {
			return o.mail(ctx, tx, email, o.welcome("seat", source))
		}
	}
	return nil
}

// Ending tells, once for each end, that a license will soon end. next is the plan that follows it, or empty.
func (o *Outbox) Ending(ctx context.Context, tx store.Tx, l store.License, next string) error {
	if !o.IsUsed() {
		return nil
	}
	isFirst, err := o.isFirst(ctx, tx, "ending", l.ID, strconv.FormatInt(l.ExpiresAt.Unix(), 10))
	if err != nil || !isFirst {
		return err
	}
	if o.Uses(store.ChannelMail) && o.Settings.Mail.Notify.Ending && l.Email != "" {
		if err := o.mail(ctx, tx, l.Email, o.reminder(l, next)); err != nil {
			return err
		}
	}
	return o.Changed(ctx, tx, LicenseExpiring, l)
}

// Threshold is a share of a month's allowance that a person has used.
type Threshold struct {
	Email string `json:"email"`
	// Percent is 80 or 100.
	Percent      int64  `json:"percent"`
	Calls        int64  `json:"calls"`
	MonthlyCalls int64  `json:"monthly_calls"`
	Month        string `json:"month"`
	// ResetsAt is in Unix seconds.
	ResetsAt int64 `json:"resets_at"`
}

// Reached tells of a threshold once in a month. With another allowance, the thresholds are new ones.
func (o *Outbox) Reached(ctx context.Context, tx store.Tx, t Threshold) error {
	if !o.IsUsed() {
		return nil
	}
	isFirst, err := o.isFirst(ctx, tx, "usage", t.Email, t.Month, fmt.Sprint(t.Percent, " of ", t.MonthlyCalls))
	if err != nil || !isFirst {
		return err
	}
	isWanted := o.Settings.Mail.Notify.Allowance80
	if t.Percent == 100 {
		isWanted = o.Settings.Mail.Notify.Allowance100
	}
	if o.Uses(store.ChannelMail) && isWanted {
		if err := o.mail(ctx, tx, t.Email, o.warning(t)); err != nil {
			return err
		}
	}
	return publish(ctx, o, tx, UsageThreshold, t)
}
