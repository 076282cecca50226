package visit

import (
	"context"
	"errors"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/gateway/admission"
	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
)

// Door begins visits, and checks them again.
type Door struct {
	Gate     *admission.Gate
	Catalogs *catalog.Set
	// CallGrace is how long a running call may outlive the JWT that started it.
	CallGrace time.Duration
	Now       func() time.Time
}

// nowhere is the workspace whose catalog a person gets who is let in only to be told of their refusal.
var nowhere = &workspace.Snapshot{}

// Enter takes a credential through the gate. With mayExplain, a person who has signed in and is then refused gets a
// visit all the same: it has their Refusal, and an empty catalog.
func (d *Door) Enter(ctx context.Context, credential string, res auth.Resource, mayExplain bool) (Visit, error) {
	pass, err := d.Gate.Admit(ctx, credential, res)
	v := Visit{Pass: pass, Resource: res, proof: proof{credential: credential}}
	switch {
	case err == nil:
		err = d.look(ctx, &v)
		return v, err
	case pass.Refusal != nil && mayExplain:
		v.Catalog = d.Catalogs.Own(nowhere)
		return v, nil
	}
	return Visit{}, err
}

// EnterAs admits a caller who was identified elsewhere, such as by the management API, to a workspace named by id or
// slug. They are judged as their own token would be.
func (d *Door) EnterAs(ctx context.Context, caller auth.Caller, workspaceRef string) (*Visit, error) {
	caller.Delegated = true
	caller.SignInExpires = time.Time{}
	pass, res, err := d.Gate.AdmitKnown(ctx, caller, workspaceRef)
	if err != nil {
		return nil, err
	}
	v := &Visit{Pass: pass, Resource: res, proof: proof{known: &caller}}
	return v, d.look(ctx, v)
}

// Renew returns the visit of a running call as the gate would admit it now.
func (d *Door) Renew(ctx context.Context, v *Visit) (*Visit, error) {
	pass, err := d.readmit(ctx, v, Calling, d.Now())
	if err != nil {
		return nil, err
	}
	return d.under(ctx, v, pass)
}

func (d *Door) readmit(ctx context.Context, v *Visit, kind Kind, now time.Time) (admission.Pass, error) {
	known := v.proof.known
	if v.signInExpired(now) && d.outlivesSignIn(v, kind, now) {
		known = &v.Caller
	}
	return d.Gate.Readmit(ctx, v.proof.credential, v.Resource, known)
}

// under returns the same caller's visit under a later pass.
func (d *Door) under(ctx context.Context, v *Visit, pass admission.Pass) (*Visit, error) {
	later := *v
	later.Pass = pass
	return &later, d.look(ctx, &later)
}

// look gives a new visit the catalog that goes with its pass.
func (d *Door) look(ctx context.Context, v *Visit) error {
	for {
		viewer, err := d.Gate.Viewer(ctx, &v.Pass)
		if err != nil {
			return err
		}
		v.Catalog, err = d.Catalogs.View(ctx, v.Workspace, viewer)
		if !errors.Is(err, catalog.ErrReloaded) {
			return err
		}
		if err := d.Gate.RenewWorkspace(ctx, &v.Pass); err != nil {
			return err
		}
	}
}

// hasRunOut reports whether the license, token or sign-in behind this kind of work has expired.
func (d *Door) hasRunOut(v *Visit, kind Kind, now time.Time) bool {
	if v.Expired(now) {
		return true
	}
	return v.signInExpired(now) && !d.outlivesSignIn(v, kind, now)
}

// outlivesSignIn reports whether this kind of work may go on after its JWT has expired. A JWT lasts minutes, and the
// person has a new one by now: a call that it started may finish, and a subscription stays.
func (d *Door) outlivesSignIn(v *Visit, kind Kind, now time.Time) bool {
	switch {
	case v.Refusal != nil:
		return false
	case kind == Calling:
		return now.Before(v.Caller.SignInExpires.Add(d.CallGrace))
	}
	return kind == Subscribing
}
