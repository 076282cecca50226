package overview

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
	"github.com/tollgate-mcp/tollgate/internal/tenant/plan"
)

const (
	// Days is how many days of calls a summary covers, its own included.
	Days = 30
	// Listed bounds each of its lists.
	Listed = 8
	// nearPercent is the part of an allowance at which its holder is warned too.
	nearPercent = 80

	day = 24 * time.Hour
)

// Summary is how an installation stood at one moment.
type Summary struct {
	AsOf time.Time
	// IsKept is set if it is shown again for some minutes.
	IsKept bool

	// These four are empty where another server keeps the licenses.
	Licenses store.LicenseCounts
	// Lapsing has those that end soonest.
	Lapsing []store.CountedLicense
	// Near has those who have used most of their allowance, and NearCount counts all who are near its end.
	Near      []Use
	NearCount int64

	// From is the first of the days that ByDay and Tools cover. Customers covers the month of AsOf.
	From      time.Time
	ByDay     []store.DayFigures
	Tools     []store.NamedCalls
	Customers []store.NamedCalls

	lastErasure time.Time
}

// Use is how much of an allowance a person has used this month.
type Use struct {
	Email, Plan      string
	Calls, Allowance int64
}

func (u Use) percent() float64 { return 100 * float64(u.Calls) / float64(u.Allowance) }

func (s *Service) sum(ctx context.Context) (*Summary, error) {
	// If the store takes no writes, what it has is still worth showing. The background save reports the failure.
	_ = errors.Join(s.Quota.Save(ctx), s.Recorder.Save(ctx), s.Recorder.SumUp(ctx, ""))

	now := s.Now()
	summary := &Summary{AsOf: now, From: now.UTC().Truncate(day).Add(-(Days - 1) * day)}
	err := s.Store.ReadTogether(ctx, func(db store.Reader) (err error) {
		summary.lastErasure, err = db.LastErasure(ctx)
		if err != nil {
			return err
		}
		if err := summary.readCalls(ctx, db); err != nil || s.Elsewhere {
			return err
		}
		if err := summary.readLicenses(ctx, db); err != nil {
			return err
		}
		return summary.readNear(ctx, db, s.Plans())
	})
	return summary, err
}

func (s *Summary) month() string { return meter.MonthOf(s.AsOf).String() }

func (s *Summary) readCalls(ctx context.Context, db store.Reader) (err error) {
	s.ByDay, err = db.CallsByDay(ctx, s.From)
	if err != nil {
		return err
	}
	s.Tools, err = db.BusiestTools(ctx, s.From, Listed)
	if err != nil {
		return err
	}
	s.Customers, err = db.BusiestPayers(ctx, s.month(), Listed)
	return err
}

func (s *Summary) readLicenses(ctx context.Context, db store.Reader) (err error) {
	s.Licenses, err = db.CountLicenses(ctx, s.AsOf)
	if err != nil || s.Licenses.Lapsing == 0 {
		return err
	}
	lapsing := store.LicenseFilter{Status: store.LicenseLapsing, CountUpTo: 1}
	s.Lapsing, _, err = db.SearchLicenses(ctx, lapsing, s.AsOf, store.Page{Limit: Listed})
	return err
}

// readNear takes the larger allowance of someone who has two, as the gate does.
func (s *Summary) readNear(ctx context.Context, db store.Reader, plans *plan.Table) error {
	var current Use
	err := db.EachSpender(ctx, s.month(), s.AsOf, func(spender store.Spender) {
		holds := plans.In(license.Answer{Plan: spender.Plan, MonthlyCalls: spender.MonthlyCalls})
		if spender.Email != current.Email {
			s.addIfNear(current)
		} else if int64(holds.MonthlyCalls) <= current.Allowance {
			return
		}
		current = Use{
			Email:     spender.Email,
			Plan:      holds.Name,
			Calls:     spender.Calls,
			Allowance: int64(holds.MonthlyCalls),
		}
	})
	s.addIfNear(current)
	return err
}

func (s *Summary) addIfNear(use Use) {
	if use.Allowance == 0 || use.percent() < nearPercent {
		return
	}
	s.NearCount++
	s.Near = append(s.Near, use)
	slices.SortStableFunc(s.Near, func(a, b Use) int { return cmp.Compare(b.percent(), a.percent()) })
	s.Near = s.Near[:min(len(s.Near), Listed)]
}
