package dashboard

import (
	"context"
	"errors"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/auth/issuermeta"
	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
	"github.com/tollgate-mcp/tollgate/internal/auth/oauthvault"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/base/flight"
	"github.com/tollgate-mcp/tollgate/internal/issuer"
	"github.com/tollgate-mcp/tollgate/internal/issuer/clients"
)

const (
	signInPath = loginPath + "/start"
	// CallbackPath is where the issuer sends people back to.
	CallbackPath = loginPath + "/callback"

	issuerTimeout = 10 * time.Second
	// trustLife is how long the issuer's metadata, and its word that it knows the client, are used without asking again.
	// It bounds the requests that strangers can make the dashboard send there.
	trustLife = 10 * time.Second
)

// issuerClient is the dashboard as oauth.issuer knows it.
type issuerClient struct {
	latest   atomic.Pointer[registration]
	renewals flight.Group[*registration]
}

// registration is the dashboard's OAuth client at the issuer.
type registration struct {
	issuer  issuermeta.Metadata
	app     oauthclient.App
	expires time.Time
}

func (s *site) toIssuer() *http.Client {
	return &http.Client{Transport: s.Issuer, Timeout: issuerTimeout}
}

// registered returns the dashboard's OAuth client. Visitors who come at the same time share one look at the issuer.
func (s *site) registered(ctx context.Context, issuerURL string) (*registration, error) {
	now := s.Gate.Auth.Now()
	if latest := s.issuer.latest.Load(); latest != nil && now.Before(latest.expires) {
		return latest, nil
	}
	return s.issuer.renewals.Do(ctx, "", 3*issuerTimeout, func(ctx context.Context) (*registration, error) {
		return s.register(ctx, issuerURL, now)
	})
}

func (s *site) register(ctx context.Context, issuerURL string, now time.Time) (*registration, error) {
	metadata, err := oauthclient.FetchIssuer(ctx, s.toIssuer(), issuerURL)
	if err != nil {
		return nil, fault.Outage("the sign-in service", err)
	}
	wanted := oauthclient.App{
		Name:        "Tollgate dashboard",
		RedirectURI: s.Settings.PublicURL + CallbackPath,
		ID:          s.Settings.OAuth.ClientID,
	}
	switch {
	case s.SignInPages != nil:
		wanted.ID = clients.DashboardID
	case wanted.ID != "":
		wanted.Secret = s.Settings.OAuth.ClientSecret
	}
	app, err := s.Sessions.Vault.App(ctx, oauthvault.ClientRequest{Issuer: metadata, App: wanted})
	if errors.Is(err, oauthvault.ErrNotRegistered) {
		refusal := fault.New(fault.BadGateway, "The dashboard could not register itself with the issuer. "+
			"Register a client there with the redirect URI %s, and set oauth.client_id", wanted.RedirectURI)
		refusal.Cause = err
		return nil, refusal
	}
	if err != nil {
		return nil, err
	}
	fresh := &registration{issuer: metadata, app: app, expires: now.Add(trustLife)}
	s.issuer.latest.Store(fresh)
	return fresh, nil
}

// journey is what a browser carries to an issuer's pages and back.
type journey[T any] struct {
	Attempt oauthclient.Attempt
	// Errand is what the dashboard needs to go on with when the browser is back.
	Errand T
}

// leaveFor sends the browser to an issuer, with its journey in a cookie.
func leaveFor[T any](v *visit, cookie string, attempt oauthclient.Attempt, errand T) {
	life := attemptLife
	if cookie == signInCookie && v.site.SignInPages != nil {
		life = issuer.RequestLife
	}
	v.redirect = attempt.URL()
	keep(v, cookie, journey[T]{Attempt: attempt.Packed(), Errand: errand}, life)
}

// returnFrom takes up the journey that this browser began. The state ties the issuer's answer to the browser, so that
// nobody can slip it their own sign-in (RFC 6749, section 10.12).
func returnFrom[T any](v *visit, cookie string) journey[T] {
	found, ok := peek[journey[T]](v, cookie)
	if !ok || found.Attempt.State != v.Query("state") {
		v.fail(fault.New(fault.Invalid,
			"This sign-in was begun in another browser, too long ago, or before a newer one. Start it again"))
		return found
	}
	v.clearCookie(cookie)
	return found
}

func beginSignIn(v *visit, _ *none) {
	if !v.site.Gate.Auth.SignInEnabled() {
		v.doneAt(loginPath, "Only keys work here, since oauth.issuer is not set.")
		return
	}
	resource, err := v.site.Gate.Metadata(v.ctx(), auth.API.Path)
	v.fail(err)
	if v.err != nil {
		return
	}
	client, err := v.site.registered(v.ctx(), resource.AuthorizationServers[0])
	v.fail(err)
	if v.err != nil {
		return
	}
	wanted := oauthclient.Resource{URL: resource.Resource, Scopes: resource.ScopesSupported}
	attempt := oauthclient.Begin(wanted, client.issuer, client.app)
	leaveFor(v, signInCookie, attempt, ownPath(v.Query("next")))
}

func finishSignIn(v *visit, _ *none) {
	trip := returnFrom[string](v, signInCookie)
	if v.err != nil {
		return
	}
	held, err := trip.Attempt.Exchange(v.ctx(), v.site.toIssuer(), v.echo.QueryParams())
	if err == nil {
		v.startSession(held, trip.Errand)
		return
	}
	refusal := &fault.Error{Kind: fault.BadGateway, Message: "The sign-in did not finish. Start it again", Cause: err}
	if answer, ok := errors.AsType[*oauthclient.RefusalError](err); ok {
		refusal.Message = "The sign-in did not finish: the issuer " + answer.Error()
	}
	v.fail(refusal)
}
