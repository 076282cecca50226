package plan

import (
	"context"
	"errors"
	"reflect"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

const cachedOwners = 10_000

// Finder looks up the license of a person who need not be the caller, such as a workspace's owner.
type Finder struct {
	auth     *auth.Authenticator
	licenses *license.Checker
	// elsewhere is set when another server keeps the licenses, so that the store knows only the terms that were noted.
	elsewhere bool
	// lastTerms has each person's latest known terms, by email.
	lastTerms *store.Cache[string, store.Terms]
}

// NewFinder returns a Finder.
func NewFinder(settings config.License, authenticator *auth.Authenticator, licenses *license.Checker) *Finder {
	f := &Finder{auth: authenticator, licenses: licenses, elsewhere: settings.URL != ""}
	f.lastTerms = store.NewCache(authenticator.Store, cachedOwners, f.loadTerms)
	return f
}

func (f *Finder) loadTerms(ctx context.Context, email string) (store.Terms, []store.Topic, error) {
	terms, err := f.auth.Store.LastTerms(ctx, email)
	if errors.Is(err, store.ErrNotFound) {
		err = nil
	}
	return terms, store.TopicsOfPerson(email), err
}

// Of returns a person's plan. The installation, which is the empty account, and its administrators have no limits.
// Someone without an active license gets what AfterLapse says.
func (f *Finder) Of(ctx context.Context, plans *Table, at store.Epoch, person store.Account) (Plan, error) {
	plan, _, err := f.WithLicense(ctx, plans, at, person)
	return plan, err
}

// WithLicense is Of, and also returns the license. That is not active for someone who has none or needs none.
func (f *Finder) WithLicense(
	ctx context.Context, plans *Table, at store.Epoch, person store.Account,
) (Plan, license.Answer, error) {
	if person.ID == "" || f.auth.IsAdmin(person) {
		return None, license.Answer{}, nil
	}
	answer, err := f.licenses.Check(ctx, at, f.requestFor(person, auth.API))
	if err != nil {
		return Plan{}, answer, err
	}
	if answer.Active {
		err := f.note(ctx, at, person, TermsOf(answer))
		return plans.In(answer), answer, err
	}
	former, err := f.lastTerms.Get(ctx, at, person.Email)
	return plans.AfterLapse(former), answer, err
}

// RequireLicense refuses a person whose license does not open the workspace with this slug.
func (f *Finder) RequireLicense(ctx context.Context, at store.Epoch, person store.Account, slug string) error {
	_, err := f.licenses.Require(ctx, at, f.requestFor(person, auth.WorkspaceResource(slug)), slug)
	return err
}

// requestFor returns the question for the license server. It asks as a token would, so that it never takes a seat.
func (f *Finder) requestFor(person store.Account, res auth.Resource) license.Request {
	return license.Request{
		Subject:   person.Subject,
		Email:     person.Email,
		Resource:  f.auth.PublicURL + res.Endpoint,
		Delegated: true,
	}
}

// note stores the terms that another license server has named. Once the license has lapsed, that server's refusal
// will not say what they were.
func (f *Finder) note(ctx context.Context, at store.Epoch, person store.Account, terms store.Terms) error {
	if !f.elsewhere {
		return nil
	}
	noted, err := f.lastTerms.Get(ctx, at, person.Email)
	if err != nil || reflect.DeepEqual(noted, terms) {
		return err
	}
	return f.auth.Store.Write(ctx, func(tx store.Tx) error {
		return tx.NoteTerms(ctx, person.Email, terms, f.auth.Now())
	})
}
