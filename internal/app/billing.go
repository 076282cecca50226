package app

import (
	"context"
	"net/http"
	"sync"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/tollgate-mcp/tollgate/internal/billing"
	"github.com/tollgate-mcp/tollgate/internal/billing/stripe"
	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/notify/outbox"
)

// wireSelling comes after the workspaces, which keep the plans that are in force.
func (p *Parts) wireSelling(ctx context.Context) error {
	p.Outbox = outbox.New(outbox.Options{
		Audit:     p.Audit,
		Settings:  p.Settings,
		Site:      p.brand.Name,
		NoticeKey: p.master.Derive("notices"),
		SendMail:  p.sendMail,
		Transport: p.network.open,
		Log:       p.log,
	})
	p.Quota.Outbox = p.Outbox
	p.Licenses.Outbox = p.Outbox
	p.Licenses.Offer = licenseserver.Offer{
		Plans:  func() licenseserver.Plans { return p.Workspaces.Plans() },
		Signup: p.Settings.License.Signup,
		Sells:  p.Settings.Sells(),
	}
	if p.Settings.Billing.Enabled() {
		p.Billing = billing.New(billing.Options{
			Audit:     p.Audit,
			Licenses:  p.Licenses,
			Plans:     p.Workspaces.Plans,
			Rate:      p.Rate,
			Settings:  p.Settings.Billing,
			PublicURL: p.Settings.PublicURL,
			Master:    p.master,
			Transport: p.network.open,
			Log:       p.log,
		})
	}
	if p.Settings.License.Signup.Plan == "" {
		return nil
	}
	return p.Licenses.LoadTrialKey(ctx)
}

func (a *App) serveStripeEvent(c echo.Context) error {
	event, err := a.readSigned(c)
	if err != nil {
		return err
	}
	if err := a.Billing.Receive(c.Request().Context(), event.Body, event.Header.Get(stripe.SignatureHeader)); err != nil {
		return err
	}
	return c.JSON(http.StatusOK, map[string]bool{"received": true})
}

// startSellingChores gives each its own goroutine, so that a slow party holds up no other.
func (a *App) startSellingChores(ctx context.Context, chores *sync.WaitGroup) {
	eachSecond := func(failure string, chore func(context.Context) error) {
		chores.Go(func() {
			every(ctx, time.Second, func(ctx context.Context) { a.warnIfFailed(ctx, failure, chore(ctx)) })
		})
	}
	if a.Settings.License.URL == "" {
		eachSecond("licenses that are ending are not all looked at yet", a.Licenses.Review)
	}
	for _, lane := range a.Outbox.Lanes() {
		eachSecond("the outbox cannot be read", func(ctx context.Context) error { return a.Outbox.Deliver(ctx, lane) })
	}
	if a.Billing != nil {
		chores.Go(func() { a.sweepSoon(ctx) })
		eachSecond("the sweep of Stripe has failed, and will be tried again", a.Billing.SweepIfDue)
		eachSecond("a buyer cannot be read from Stripe, and will be tried again", a.Billing.ReadDue)
	}
}

// sweepSoon is for a start, and for new settings, which may name other prices.
func (a *App) sweepSoon(ctx context.Context) {
	if a.Billing != nil {
		a.warnIfFailed(ctx, "Stripe is swept only at the next interval", a.Billing.SweepSoon(ctx))
	}
}

func (a *App) warnIfFailed(ctx context.Context, message string, err error) {
	if err != nil && ctx.Err() == nil {
		a.log.Warn(message, "error", err)
	}
}
