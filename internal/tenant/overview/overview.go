// Package overview sums a whole installation for its administrators, and says what a shop still lacks.
//
// Summing reads every license and every payer. A small installation does so at each look. A large one does it in the
// background, and shows its latest summary, which says how old it is.
package overview

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/base/flight"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
	"github.com/tollgate-mcp/tollgate/internal/tenant/plan"
)

const (
	// Interval is how often Refresh should be called.
	Interval = time.Minute
	// refreshAge is how old a summary is when Refresh replaces it, and oldestShown when a look does.
	refreshAge  = 5 * time.Minute
	oldestShown = 15 * time.Minute
	// small is how many licenses, and how many accounts, are summed at each look.
	small      = 1000
	sumTimeout = 2 * time.Minute
)

// Service keeps the latest summary.
type Service struct {
	Store    *store.Store
	Quota    *meter.Quota
	Recorder *meter.Recorder
	// Plans returns the plans that are in force.
	Plans func() *plan.Table
	// Elsewhere is set when another server keeps the licenses.
	Elsewhere bool
	Now       func() time.Time
	Log       *slog.Logger

	// kept is nil while the installation is small.
	kept    atomic.Pointer[Summary]
	summing flight.Group[*Summary]
}

// Get returns a summary, which must not be changed. With fresh, it is of this moment whatever that costs.
func (s *Service) Get(ctx context.Context, by auth.Caller, fresh bool) (*Summary, error) {
	if !by.Admin {
		return nil, fault.New(fault.Forbidden, "Only an administrator can see the overview")
	}
	kept, err := s.keptWithin(ctx, oldestShown)
	if err != nil || (kept != nil && !fresh) {
		return kept, err
	}
	isLarge, err := s.Store.IsLargerThan(ctx, small)
	if err != nil {
		return nil, err
	}
	if isLarge {
		return s.sumAndKeep(ctx)
	}
	s.kept.Store(nil)
	return s.sum(ctx)
}

// Refresh replaces a large installation's summary before anyone has to wait for that.
func (s *Service) Refresh(ctx context.Context) {
	if err := s.refresh(ctx); err != nil && ctx.Err() == nil {
		s.Log.Warn("the overview is not up to date", "error", err)
	}
}

func (s *Service) refresh(ctx context.Context) error {
	kept, err := s.keptWithin(ctx, refreshAge)
	if err != nil || kept != nil {
		return err
	}
	isLarge, err := s.Store.IsLargerThan(ctx, small)
	if err != nil || !isLarge {
		return err
	}
	_, err = s.sumAndKeep(ctx)
	return err
}

// keptWithin returns nil if there is no summary that young, or if it may name someone who has been erased since.
func (s *Service) keptWithin(ctx context.Context, age time.Duration) (*Summary, error) {
	kept := s.kept.Load()
	if kept == nil || s.Now().Sub(kept.AsOf) >= age {
		return nil, nil
	}
	lastErasure, err := s.Store.LastErasure(ctx)
	if err != nil || !lastErasure.Equal(kept.lastErasure) {
		return nil, err
	}
	return kept, nil
}

// sumAndKeep lets those who ask at once share the work.
func (s *Service) sumAndKeep(ctx context.Context) (*Summary, error) {
	return s.summing.Do(ctx, "", sumTimeout, func(ctx context.Context) (*Summary, error) {
		summary, err := s.sum(ctx)
		if err == nil {
			summary.IsKept = true
			s.kept.Store(summary)
		}
		return summary, err
	})
}
