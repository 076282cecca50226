package account

import (
	"context"
	"errors"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
	"github.com/tollgate-mcp/tollgate/internal/tenant/plan"
)

// Usage is what a person has used this month, beside what their plan allows.
type Usage struct {
	Email string
	Plan  config.PlanLimits
	Month meter.Month
	// Calls count against the plan. UnmeteredCalls were made on licensed workspaces, under a license that sets no limit.
	Calls, UnmeteredCalls int64
	Workspaces, Tokens    int64
	// License is not active for someone who has none or needs none.
	License license.Answer
	// Unlimited is set if they may make any number of calls in a licensed workspace, whatever the plan says.
	Unlimited bool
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
	plans := s.Plans()
	own, held, err := s.Finder.WithLicense(ctx, plans, at, person)
	if err != nil {
		return Usage{}, err
	}
	usage := Usage{
		Email:     person.Email,
		Plan:      own.PlanLimits,
		Month:     meter.MonthOf(s.Now()),
		License:   held,
		Unlimited: own.MonthlyCalls == config.Unlimited || (held.Active && plans.Unmetered(plan.TermsOf(held))),
	}
	if held.Active {
		switch err := s.MayBuild(ctx, auth.Caller{Person: person}); {
		case fault.Is(err, fault.Forbidden):
			usage.Plan.Workspaces = 0
		case err != nil:
			return Usage{}, err
		}
	}
	return usage, s.count(ctx, person, &usage)
}

func (s *Service) count(ctx context.Context, person store.Account, usage *Usage) (err error) {
	if usage.Calls, err = s.Quota.Used(ctx, meter.Payer{AccountID: person.ID}); err != nil {
		return err
	}
	if usage.UnmeteredCalls, err = s.Quota.Used(ctx, meter.Payer{AccountID: person.ID, Unmetered: true}); err != nil {
		return err
	}
	if usage.Workspaces, err = s.Store.CountOwnedWorkspaces(ctx, person.ID); err != nil {
		return err
	}
	usage.Tokens, err = s.Store.CountLiveTokens(ctx, person.ID, s.Now())
	return err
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
