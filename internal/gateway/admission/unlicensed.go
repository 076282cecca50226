package admission

import (
	"context"
	"errors"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/license"
)

// This file lets a person who has no license reach the few places where they can get one.

// AdmitUnlicensed is Admit for the routes of billing and redemption. A person whose only fault is their license gets a
// pass too, with the Refusal that they would get elsewhere.
func (g *Gate) AdmitUnlicensed(ctx context.Context, credential string) (Pass, error) {
	return g.admitUnlicensed(ctx, applicant{credential: credential})
}

func (g *Gate) admitUnlicensed(ctx context.Context, who applicant) (Pass, error) {
	if who.credential == "" {
		return Pass{}, auth.ErrNoCredential
	}
	pass, err := g.judge(ctx, auth.API, who)
	if lacksOnlyLicense(pass, err) {
		pass.Refusal = fault.From(err)
		return pass, nil
	}
	return g.conclude(auth.API, who, pass, err)
}

// AdmitToDashboard is AdmitUnlicensed where that has a page for a person with no license, and else Admit.
func (g *Gate) AdmitToDashboard(ctx context.Context, credential string) (Pass, error) {
	who := applicant{credential: credential, inBrowser: true}
	pass, err := g.admitUnlicensed(ctx, who)
	if err != nil || pass.Refusal == nil {
		return pass, err
	}
	isOpen, err := g.welcomesUnlicensed(ctx)
	if err != nil || isOpen {
		return pass, err
	}
	refusal := pass.Refusal
	pass.Refusal = nil
	return g.conclude(auth.API, who, pass, refusal)
}

// welcomesUnlicensed reports whether such a person has a page of their own, or could get a license by themselves.
func (g *Gate) welcomesUnlicensed(ctx context.Context) (bool, error) {
	if g.Workspaces.Plans().ForCustomers {
		return true, nil
	}
	return g.IsOpenToUnlicensed(ctx)
}

// lacksOnlyLicense reports whether judge has refused a person for the API whom it knows, and for want of a license.
func lacksOnlyLicense(pass Pass, err error) bool {
	isKnown := pass.Caller.NeedsLicense() && pass.Caller.Token == nil
	return isKnown && fault.Is(err, fault.Forbidden) && errors.As(err, new(licenseRefusal))
}

// licenseRefusal marks an error of the gate as one that a license would mend.
type licenseRefusal struct{ error }

func (r licenseRefusal) Unwrap() error { return r.error }

// markIfMendable leaves out the refusal of a license that is another sign-in's, whose purchases are not this person's.
func markIfMendable(err error) error {
	if fault.From(err).Reason == license.ReasonOtherSubject {
		return err
	}
	return licenseRefusal{err}
}
