package licenseserver

import (
	"context"
	"slices"
	"strconv"

	"github.com/tollgate-mcp/tollgate/internal/notify/outbox"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// tellOfChange tells the webhooks, if anything that they see has changed. before is zero for a new license.
func (s *Server) tellOfChange(ctx context.Context, tx store.Tx, before, after store.License) error {
	now := s.Now()
	switch {
	case before.ID == "":
		return s.Outbox.Changed(ctx, tx, outbox.LicenseCreated, after)
	case before.Status(now) == store.LicenseActive && after.Status(now) == store.LicenseExpired:
		return s.Outbox.Changed(ctx, tx, outbox.LicenseExpired, after)
	case terms(before) != terms(after) || before.Origin != after.Origin || before.Why != after.Why:
		return s.Outbox.Changed(ctx, tx, outbox.LicenseUpdated, after)
	}
	return nil
}

// welcome mails a person about each source that they did not have before.
func (s *Server) welcome(ctx context.Context, tx store.Tx, h *Holding) (err error) {
	if h.Quiet || h.license.Suspended {
		return nil
	}
	for _, source := range h.sources {
		isOld := slices.ContainsFunc(h.sourcesBefore, func(old store.Source) bool { return old.ID == source.ID })
		if isOld || !source.IsLive(h.now) {
			continue
		}
		if source.Kind == store.SourceSeat {
			err = s.Outbox.GotSeat(ctx, tx, h.license.Email, SeatMeter(source), source)
		} else {
			err = s.Outbox.GotLicense(ctx, tx, h.license.Email, source)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// SeatMeter names a bought seat, whoever holds it. It is empty for any other source.
func SeatMeter(source store.Source) string {
	if source.Slot == 0 {
		return ""
	}
	return source.Ref + ":" + strconv.FormatInt(source.Slot, 10)
}

// giftOf returns what a mail says of a license that is its own source.
func giftOf(l store.License) store.Source { return store.Source{Terms: l.Terms(), EndsAt: l.ExpiresAt} }
