package store

import (
	"context"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/emailaddr"
)

// Seat is one person's place in their domain's license.
type Seat struct {
	ID        string
	LicenseID string
	Email     string
	// Subject is the sub claim of the sign-in that took the seat. It is empty after Unbind.
	Subject   string
	CreatedAt time.Time
}

func (s *Seat) columns() columns {
	return columns{
		{"id", &s.ID},
		{"license_id", &s.LicenseID},
		{"email", &s.Email},
		{"subject", &s.Subject},
		{"created_at", millis{&s.CreatedAt}},
	}
}

var seatColumns = new(Seat).columns().names()

// Seat finds a seat by its id or email.
func (r Reader) Seat(ctx context.Context, ref string) (Seat, error) {
	return one[Seat](ctx, r.often(), `SELECT `+seatColumns+` FROM seats WHERE id = $1 OR email = $1`, ref)
}

// Seats lists a license's taken seats, oldest first.
func (r Reader) Seats(ctx context.Context, licenseID string, page Page) ([]Seat, error) {
	return all[Seat](ctx, r, `SELECT `+seatColumns+` FROM seats
		WHERE license_id = $1 ORDER BY id`+page.clause(), licenseID)
}

// CountSeats says how many of a license's seats are taken.
func (r Reader) CountSeats(ctx context.Context, licenseID string) (int64, error) {
	return r.number(ctx, `SELECT COUNT(*) FROM seats WHERE license_id = $1`, licenseID)
}

// PutSeat stores a new seat, or a new Subject for one that exists.
func (tx Tx) PutSeat(ctx context.Context, s Seat) error {
	return insertAll(ctx, tx.about(OfPerson(s.Email)), "seats", []Seat{s},
		`ON CONFLICT (id) DO UPDATE SET subject = excluded.subject`)
}

// DeleteSeat frees a seat. That touches the whole domain, where someone may have been refused for want of one.
func (tx Tx) DeleteSeat(ctx context.Context, id string) error {
	ofDomain := func(email string) Topic { return OfDomain(emailaddr.Domain(email)) }
	return tx.execOneNaming(ctx, ofDomain, `DELETE FROM seats WHERE id = $1 RETURNING email`, id)
}
