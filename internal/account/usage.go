package account

import (
	"context"
	"errors"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/fault"
	"github.com/tollgate-mcp/tollgate/internal/meter"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// Usage is what a person has used this month, beside what their plan allows.
type Usage struct {
	Email string
	Plan  config.PlanLimits
	Month meter.Month
	// Calls count against the plan. UnmeteredCalls were made on licensed workspaces, under a license that sets no limit.
	Calls, UnmeteredCalls int64
	Workspaces            int64
}

// Usage returns the caller's usage or, if an admin gives an email, that person's.
func (s *Service) Usage(ctx context.Context, by auth.Caller, email string) (Usage, error) {
	person, err := s.person(ctx, by, email)
	if err != nil {
		return Usage{}, err
	}
	at, err := s.Store.Epoch(ctx)
	if err != nil {
		return Usage{}, err
	}
	usage, errs := Usage{Email: person.Email, Month: meter.MonthOf(s.Now())}, [4]error{}
	usage.Plan, errs[0] = s.Plans.Of(ctx, at, person)
	usage.Calls, errs[1] = s.Quota.Used(ctx, meter.Payer{AccountID: person.ID})
	usage.UnmeteredCalls, errs[2] = s.Quota.Used(ctx, meter.Payer{AccountID: person.ID, Unmetered: true})
	usage.Workspaces, errs[3] = s.Store.CountOwnedWorkspaces(ctx, person.ID)
	return usage, errors.Join(errs[:]...)
}

func (s *Service) person(ctx context.Context, by auth.Caller, email string) (store.Account, error) {
	other, err := otherPerson(by, email)
	if other == "" {
		return by.Person, err
	}
	person, err := s.Store.AccountByEmail(ctx, other)
	if errors.Is(err, store.ErrNotFound) {
		err = fault.New(fault.NotFound, "%s has no account yet", other)
	}
	return person, err
}
