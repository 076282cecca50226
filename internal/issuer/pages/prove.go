package pages

import (
	"errors"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/emailaddr"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/issuer"
	"github.com/tollgate-mcp/tollgate/internal/issuer/mailcode"
	"github.com/tollgate-mcp/tollgate/internal/issuer/providers"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
)

const (
	// tripCookie is followed by the start of the trip's state, so that two tabs can each make one.
	tripCookie      = "tollgate_trip_"
	tripNameLetters = 8
	tripLife        = 10 * time.Minute
	// returnsPerMinute bounds the requests that one network address can make this process send to providers.
	returnsPerMinute = 600
)

// trip is what a browser keeps while it is at a provider.
type trip struct {
	providers.Trip
	Flow flow
}

func tripCookieOf(state string) string { return tripCookie + state[:min(len(state), tripNameLetters)] }

func (v *visit) provider(name string) (*providers.Provider, error) {
	for _, provider := range v.issuer.Providers {
		if provider.Slug == name {
			return provider, nil
		}
	}
	return nil, fault.New(fault.NotFound, "There is no such way to sign in here")
}

func (v *visit) leaveForProvider() error {
	provider, err := v.provider(v.form.Get("provider"))
	if err != nil {
		return err
	}
	secrets, location, err := provider.Begin(v.ctx(), v.flow.Choosing)
	if err != nil {
		return err
	}
	v.flow.restart()
	// It opens only at this provider's callback, with this state, in this browser.
	sealed, err := keyring.SealUntil(v.box, trip{Trip: secrets, Flow: *v.flow}, v.now().Add(tripLife),
		provider.CallbackURL, secrets.State, v.browser)
	if err != nil {
		return err
	}
	v.jar.SetLong(v.echo.Response(), tripCookieOf(secrets.State), sealed, tripLife)
	return v.leave(location)
}

func (v *visit) returnFromProvider() error {
	provider, err := v.provider(v.echo.Param("name"))
	if err != nil {
		return err
	}
	state := v.echo.QueryParam("state")
	sealed := v.jar.TakeLong(v.echo.Response(), v.echo.Request(), tripCookieOf(state))
	made, ok := keyring.OpenAt[trip](v.box, sealed, v.now(), provider.CallbackURL, state, v.browser)
	if !ok || !v.now().Before(made.Flow.Expires) {
		return errLost
	}
	v.flow = &made.Flow
	if err := v.hearProvider(provider, made.Trip); err != nil {
		return v.showStep(err)
	}
	return nil
}

// hearProvider signs the person in on a provider's word. If that is not enough, a mailed code may make up for it.
func (v *visit) hearProvider(provider *providers.Provider, secrets providers.Trip) error {
	err := v.issuer.Rate.TakeHere(meter.Rate{
		Key:       "providers:" + issuer.NetworkOf(v.echo),
		PerMinute: returnsPerMinute,
		Message:   "Too many sign-ins have come from your network",
	})
	if err != nil {
		return err
	}
	person, err := provider.Finish(v.ctx(), secrets, v.echo.QueryParams())
	if err != nil {
		return err
	}
	cookie, err := v.issuer.ProveByProvider(v.ctx(), provider, &person)
	switch {
	case !errors.Is(err, issuer.ErrNotVouched):
		return v.proved(cookie, err)
	case person.Email == "" || !v.issuer.Settings.SignIn.Email:
		return fault.New(fault.Forbidden, "%s. Sign in another way", person.Doubt)
	}
	v.flow.Doubt = person.Doubt
	if provider.Covers(person.Email) {
		v.flow.From = &person
	}
	return v.mail(person.Email)
}

var errNoMail = fault.New(fault.NotFound, "Nobody can sign in by email here")

func (v *visit) asker(email string) mailcode.Asker {
	asker := mailcode.Asker{Email: email, Browser: v.browser, Network: issuer.NetworkOf(v.echo)}
	if v.flow.From != nil {
		asker.Binds = v.flow.From.Provider
		asker.Subject = v.flow.From.Subject
	}
	return asker
}

func (v *visit) askForCode() error {
	if !v.issuer.Settings.SignIn.Email {
		return errNoMail
	}
	email, err := emailaddr.Parse(v.form.Get("email"))
	if err != nil {
		return fault.New(fault.Invalid, "Enter an email address, such as ana@example.com")
	}
	if email != v.flow.Email {
		v.flow.restart()
	}
	return v.mail(email)
}

func (v *visit) mail(email string) error {
	outcome, err := v.issuer.Codes.Ask(v.ctx(), v.asker(email))
	if err != nil {
		return err
	}
	v.flow.Email = email
	v.flow.Mailed = outcome
	return v.goOn()
}

func (v *visit) enterCode() error {
	if !v.issuer.Settings.SignIn.Email || v.flow.Email == "" {
		return errNoMail
	}
	if _, err := v.visitor(); err == nil {
		return v.goOn() // A browser that fills a code in may send the form, and the person again.
	}
	borrows := v.flow.Mailed == mailcode.Earlier
	isOwn, err := v.issuer.Codes.Check(v.ctx(), v.asker(v.flow.Email), v.form.Get("code"), borrows)
	if err != nil {
		return err
	}
	if !isOwn {
		v.flow.From = nil
	}
	return v.proved(v.issuer.ProveByMail(v.ctx(), v.flow.Email, v.flow.From))
}

func (v *visit) enterKey() error {
	return v.proved(v.issuer.ProveByKey(v.ctx(), strings.TrimSpace(v.form.Get("key"))))
}

// proved takes the outcome of a proof.
func (v *visit) proved(cookie string, err error) error {
	v.flow.restart()
	if err != nil {
		return err
	}
	v.jar.Set(v.echo.Response(), proofCookie, cookie, v.issuer.BrowserLife())
	return v.goOn()
}

func (v *visit) goBack() error {
	v.flow.restart()
	return v.goOn()
}

func (v *visit) switchAccount() error {
	if err := v.forgetPerson(); err != nil {
		return err
	}
	v.flow.Choosing = true
	return v.goBack()
}

func (v *visit) forgetPerson() error {
	if err := v.issuer.Forget(v.ctx(), v.jar.Get(v.echo.Request(), proofCookie)); err != nil {
		return err
	}
	v.jar.Clear(v.echo.Response(), proofCookie)
	return nil
}
