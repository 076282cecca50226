package store

import (
	"fmt"
	"slices"
	"testing"
	"time"
)

func TestRefusalIsOpenUntilALicenseAnswersIt(t *testing.T) {
	onBoth(t, func(t *testing.T, open opener) {
		ctx := t.Context()
		db := open.must(t)
		before := noon.Add(-time.Hour)
		after := noon.Add(time.Hour)
		var want []string
		for i, tt := range []struct {
			reason     string
			forDomain  bool
			licensedAt time.Time
			staysOpen  bool
		}{
			{"missing", false, after, false},
			{"missing", true, after, false},
			{"no_seat", true, after, true},
			{"workspace", false, before, true},
			{"workspace", true, after, false},
		} {
			domain := fmt.Sprintf("case%d.example", i)
			refusal := Refusal{
				Email:  "ana@" + domain,
				Domain: domain,
				Reason: tt.reason,
				At:     noon,
			}
			license := License{ID: NewID(), CreatedAt: tt.licensedAt, UpdatedAt: tt.licensedAt}
			if tt.forDomain {
				license.Domain = domain
				license.Seats = 1
			} else {
				license.Email = refusal.Email
			}
			write(t, db, func(tx Tx) error { return tx.AddRefusals(ctx, []Refusal{refusal}, 10) })
			write(t, db, func(tx Tx) error { return tx.PutLicenses(ctx, license) })
			if tt.staysOpen {
				want = append(want, refusal.Email+" under "+license.Holder())
			}
		}

		refusals, err := db.OpenRefusals(ctx, after, Page{Limit: 10})
		var got []string
		for _, refusal := range refusals {
			got = append(got, refusal.Email+" under "+refusal.License)
		}
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("got %q, %v; want %q", got, err, want)
		}
	})
}
