// Package issuer is the built-in OAuth 2.1 authorization server.
//
// A client's Request brings a person to the pages (package pages). They prove who they are (people.go), and answer it
// (consent.go). That stores a consent, whose code the client trades for tokens (token.go). Every token names its
// consent, and ends with it.
//
// Nothing is stored before someone has proved an address, except for mailed codes. The packages auth and admission
// check the access tokens.
package issuer

import (
	"context"
	"log/slog"
	"net/http"
	"net/netip"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/brand"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/issuer/clients"
	"github.com/tollgate-mcp/tollgate/internal/issuer/mailcode"
	"github.com/tollgate-mcp/tollgate/internal/issuer/providers"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/notify/mailer"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
)

// The paths of the endpoints, under the public URL.
const (
	MetadataPath  = "/.well-known/oauth-authorization-server"
	AuthorizePath = "/oauth/authorize"
	TokenPath     = "/oauth/token"
	RegisterPath  = "/oauth/register"
	RevokePath    = "/oauth/revoke"
	KeysPath      = "/oauth/jwks"
)

// ClientPaths are those that clients call themselves. None takes a cookie, so any web page may call them.
var ClientPaths = []string{MetadataPath, TokenPath, RegisterPath, RevokePath, KeysPath}

// Options is what an Issuer needs.
type Options struct {
	Settings config.Config
	Brand    *brand.Brand
	Audit    audit.Log
	Auth     *auth.Authenticator
	Licenses *license.Checker
	Rate     *meter.RateLimiter
	Master   keyring.Master
	// RequireSignIn gives a fault.NotFound for a resource that nobody can sign in to.
	RequireSignIn func(context.Context, auth.Resource) error
	// DashboardPath is where the dashboard takes its codes.
	DashboardPath string
	// Open reaches the providers, and Guarded the URLs that clients name.
	Open, Guarded http.RoundTripper
	SendMail      mailer.SendFunc
	Log           *slog.Logger
}

// Issuer holds the rules of the authorization server.
type Issuer struct {
	Options
	Clients   *clients.Directory
	Providers []*providers.Provider
	Codes     *mailcode.Service

	store  *store.Store
	tokens *auth.Builtin
	now    func() time.Time
}

// New returns an Issuer. It contacts nothing yet.
func New(options Options) *Issuer {
	settings := options.Settings
	i := &Issuer{
		Options: options,
		store:   options.Audit.Store,
		tokens:  options.Auth.Builtin,
		now:     options.Audit.Now,
	}
	i.Clients = clients.New(clients.Options{
		Settings:     settings.SignIn,
		DashboardURI: settings.PublicURL + options.DashboardPath,
		Store:        i.store,
		Guarded:      options.Guarded,
		Rate:         options.Rate,
		Now:          i.now,
	})
	for _, provider := range settings.SignIn.Providers {
		i.Providers = append(i.Providers, providers.New(provider, settings.PublicURL, options.Open, i.now))
	}
	i.Codes = &mailcode.Service{
		Store:   i.store,
		Send:    options.SendMail,
		PoolOf:  i.poolOf,
		PerHour: settings.Limits.MailsPerHour,
		Site:    options.Brand.Name,
		Key:     options.Master.Derive("mailed code"),
		Now:     i.now,
	}
	return i
}

// write makes a change for a person who has proved their address, and counts it against them.
func (i *Issuer) write(ctx context.Context, email string, change store.ChangeFunc) error {
	if err := i.count(email); err != nil {
		return err
	}
	return i.store.WriteInGroup(ctx, store.TurnTimeout, change)
}

// count takes a change from the limit of an email, or of a consent's id.
func (i *Issuer) count(counter string) error {
	return i.Rate.TakeHere(meter.Rate{
		Key:       "sign-in:" + counter,
		PerMinute: i.Settings.Limits.ChangesPerMinute,
		Message:   "Too many sign-ins in one minute (limits.changes_per_minute)",
	})
}

// Prune removes what has expired.
func (i *Issuer) Prune(ctx context.Context) error {
	now := i.now()
	return i.store.WriteQuietly(ctx, func(tx store.Tx) error {
		if err := tx.PruneProofs(ctx, now.Add(-browserLife)); err != nil {
			return err
		}
		if err := tx.PruneConsents(ctx, now.Add(-i.Settings.SignIn.MaxAge), now.Add(-RequestLife)); err != nil {
			return err
		}
		if err := tx.PruneAssertions(ctx, now); err != nil {
			return err
		}
		return i.Codes.Prune(ctx, tx)
	})
}

// NetworkOf returns the network address that limits count against. One IPv6 subscriber has a whole /64.
func NetworkOf(c echo.Context) string {
	const subscriberBits = 64
	address, err := netip.ParseAddr(c.RealIP())
	if err != nil {
		return ""
	}
	if address.Unmap().Is4() {
		return address.Unmap().String()
	}
	return netip.PrefixFrom(address.WithZone(""), subscriberBits).Masked().String()
}
