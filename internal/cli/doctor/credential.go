package doctor

import (
	"cmp"
	"context"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/emailaddr"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// checkCredential takes a credential through the real gate, and names the check that stops it.
func (d *doctor) checkCredential(ctx context.Context, credential, path string) {
	if d.Unmade {
		d.note("credential", Fail, "it cannot be judged here, where no server has run. Run this in the server's folder, with its settings")
		return
	}
	res, ok := auth.ResourceAt(path)
	if path == "" {
		res = d.resourceFor(ctx, credential)
	} else if !ok {
		d.note("resource", Fail, "%s is none. Give /mcp, /api or /ws/SLUG", path)
		return
	}
	caller, err := d.identify(ctx, credential, res)
	if !d.passed("credential", err) {
		return
	}
	d.note("credential", OK, "it is good for %s, and stands for %s", d.Settings.PublicURL+res.Path, cmp.Or(caller.Person.Email, "the installation"))
	pass, err := d.Gate.Admit(ctx, credential, res)
	if err != nil && fault.From(err).Who == "" && !fault.Is(err, fault.Unavailable) {
		d.passed("workspace", err)
		return
	}
	if res.Workspace != "" {
		d.note("workspace", OK, "it may enter %s", res.Workspace)
	}
	if !d.passed("license", err) {
		email := caller.Person.Email
		if theirs, _ := d.Gate.Store.LicensesFor(ctx, email, emailaddr.Domain(email)); len(theirs) > 0 {
			d.findings[len(d.findings)-1].License = theirs[0].Holder()
		}
		return
	}
	if caller.NeedsLicense() {
		d.note("license", OK, "active, %s", d.describeTerms(pass.License))
	} else {
		d.note("license", OK, "none is needed")
	}
}

func (d *doctor) passed(check string, err error) bool {
	if err != nil {
		refusal := fault.From(err)
		d.findings = append(d.findings, Finding{Check: check, Verdict: Fail, Detail: refusal.Error(), Reason: refusal.Reason, Who: refusal.Who})
	}
	return err == nil
}

func (d *doctor) identify(ctx context.Context, credential string, res auth.Resource) (auth.Caller, error) {
	return d.Gate.Auth.Identify(ctx, store.Epoch(0), credential, res)
}

// resourceFor returns the resource that a credential was made for, or /mcp if none takes it.
func (d *doctor) resourceFor(ctx context.Context, credential string) auth.Resource {
	usual, _ := auth.ResourceAt("/mcp")
	if auth.IsKey(credential) {
		return auth.API
	}
	candidates := []auth.Resource{usual, auth.API}
	all, _ := d.Gate.Workspaces.List(ctx, admin) // The check of the servers has reported any failure.
	caller, _ := d.identify(ctx, credential, usual)
	for _, w := range all {
		if caller.Token != nil && caller.Token.WorkspaceID == w.ID {
			return auth.WorkspaceResource(w.Slug)
		}
		candidates = append(candidates, auth.WorkspaceResource(w.Slug))
	}
	for _, res := range candidates {
		if _, err := d.identify(ctx, credential, res); !fault.Is(err, fault.Unauthenticated) {
			return res
		}
	}
	return usual
}
