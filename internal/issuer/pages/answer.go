package pages

import (
	"errors"
	"net/http"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/issuer"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
)

// obstacle returns why the gate would refuse the person's client, unless they have chosen to go on regardless.
func (v *visit) obstacle(visitor issuer.Visitor, shown bool) (*fault.Error, error) {
	if err := v.count(visitor); err != nil {
		return nil, err
	}
	err := v.admit(v.ctx(), visitor.Caller, v.flow.resource(), shown)
	if !fault.Is(err, fault.Forbidden) {
		return nil, err
	}
	refusal := fault.From(err)
	if v.flow.WithoutLicense && v.mayGoOnDespite(refusal) {
		return nil, nil
	}
	return refusal, nil
}

func (v *visit) count(visitor issuer.Visitor) error {
	if visitor.Admin {
		return nil
	}
	return v.issuer.Rate.TakeHere(meter.Rate{
		Key:       "pages:" + visitor.AccountID,
		PerMinute: v.issuer.Settings.Limits.ManagementPerMinute,
		Message:   "Too many requests in one minute (limits.management_per_minute)",
	})
}

// mayGoOnDespite reports whether a refusal is for want of a license, and would be explained in the person's chat.
func (v *visit) mayGoOnDespite(refusal *fault.Error) bool {
	return v.issuer.Settings.License.ExplainInChat && refusal.Who != ""
}

// keepWaiting answers 204 while a page that waits for a license has nothing new to show.
func (v *visit) keepWaiting() error {
	if err := v.open(v.echo.QueryParam("flow")); err != nil {
		return err
	}
	visitor, err := v.visitor()
	if errors.Is(err, issuer.ErrNotProved) || v.readReceipt() {
		return v.echo.NoContent(http.StatusOK)
	}
	if err != nil {
		return err
	}
	obstacle, err := v.obstacle(visitor, false)
	switch {
	case err != nil:
		return err
	case obstacle != nil:
		return v.echo.NoContent(http.StatusNoContent)
	}
	return v.echo.NoContent(http.StatusOK)
}

func (v *visit) goOnWithoutLicense() error {
	v.flow.WithoutLicense = true
	return v.goOn()
}

func (v *visit) allow() error {
	visitor, err := v.visitor()
	if err != nil {
		return err
	}
	if v.form.Get("account") != visitor.AccountID {
		return fault.New(fault.Conflict, "Someone else has signed in meanwhile. Check the account, and answer again")
	}
	obstacle, err := v.obstacle(visitor, false)
	if err != nil {
		return err
	}
	if obstacle != nil {
		return v.goOn()
	}
	location, err := v.issuer.Allow(v.ctx(), v.flow.Request, visitor, issuer.NetworkOf(v.echo))
	if err != nil {
		return err
	}
	return v.leave(location)
}

func (v *visit) deny() error {
	visitor, err := v.visitor()
	if err != nil {
		return err
	}
	location, err := v.issuer.Deny(v.ctx(), v.flow.Request, visitor)
	if err != nil {
		return err
	}
	return v.leave(location)
}
