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
	// Calls count against the plan.
	Calls int64
	// UnmeteredCalls were made on licensed workspaces, under a license that sets no limit.
	UnmeteredCalls int64
	// ByDay counts the calls that they have made themselves, whoever paid.
	ByDay []store.DayCalls
	// Workspaces counts those that they own, and Tokens those of theirs that are live.
	Workspaces, Tokens int64
	// License is not active for someone who has none or needs none.
	License license.Answer
	// Unlimited is set if they may make any number of calls in a licensed workspace, whatever the plan says.
	Unlimited bool
}

// Usage returns the caller's usage or, if an administrator gives an email, that person's.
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

	unmetered := held.Active && plans.Unmetered(plan.TermsOf(held))
	usage := Usage{
		Email:     person.Email,
		Plan:      own.PlanLimits,
		Month:     meter.MonthOf(s.Now()),
		License:   held,
		Unlimited: own.MonthlyCalls == config.Unlimited || unmetered,
	}
	if held.Active {
		// Someone who may build nothing is shown no workspaces, whatever their plan says.
		err := s.MayBuild(ctx, auth.Caller{Person: person})
		switch {
		case fault.Is(err, fault.Forbidden):
			usage.Plan.Workspaces = 0
		case err != nil:
			return Usage{}, err
		}
	}
	err = s.count(ctx, person, &usage)
	return usage, err
}

// count fills in what the person has used.
func (s *Service) count(ctx context.Context, person store.Account, usage *Usage) (err error) {
	usage.Calls, err = s.Quota.Used(ctx, meter.PayerOf(person.ID, usage.License))
	if err != nil {
		return err
	}
	usage.UnmeteredCalls, err = s.Quota.Used(ctx, meter.Payer{AccountID: person.ID, Unmetered: true})
	if err != nil {
		return err
	}
	usage.ByDay, err = s.Recorder.DaysOf(ctx, person.Email, usage.Month)
	if err != nil {
		return err
	}
	usage.Workspaces, err = s.Store.CountOwnedWorkspaces(ctx, person.ID)
	if err != nil {
		return err
	}
	usage.Tokens, err = s.Store.CountLiveTokens(ctx, person.ID, s.Now())
	return err
}

// person returns the account that email names, or with no email the caller's own.
func (s *Service) person(ctx context.Context, by auth.Caller, email string) (store.Account, error) {
	other, err := otherPerson(by, email)
	if err != nil {
		return store.Account{}, err
	}
	if other == "" {
		return by.Person, nil
	}
	person, err := s.Store.AccountByEmail(ctx, other)
	if errors.Is(err, store.ErrNotFound) {
		err = fault.New(fault.NotFound, "%s has no account yet", other)
	}
	return person, err
}
