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
		d.note("credential", Fail, "it cannot be judged here, where no server has run. "+
			"Run this in the server's folder, with its settings")
		return
	}
	resource, isResource := auth.ResourceAt(path)
	if path == "" {
		resource = d.resourceFor(ctx, credential)
	} else if !isResource {
		d.note("resource", Fail, "%s is none. Give /mcp, /api or /ws/SLUG", path)
		return
	}

	caller, err := d.identify(ctx, credential, resource)
	if err != nil {
		d.findings = append(d.findings, refusalOf("credential", err))
		return
	}
	who := cmp.Or(caller.Person.Email, "the installation")
	d.note("credential", OK, "it is good for %s, and stands for %s", d.Settings.PublicURL+resource.Path, who)
	d.checkAdmission(ctx, credential, resource, caller)
}

// checkAdmission reports the gate's two checks of a known caller: first the workspace, and then the license.
func (d *doctor) checkAdmission(ctx context.Context, credential string, resource auth.Resource, caller auth.Caller) {
	pass, err := d.Gate.Admit(ctx, credential, resource)
	if err != nil && !isAboutLicense(err) {
		d.findings = append(d.findings, refusalOf("workspace", err))
		return
	}
	if resource.Workspace != "" {
		d.note("workspace", OK, "it may enter %s", resource.Workspace)
	}

	switch {
	case err != nil:
		refusal := refusalOf("license", err)
		refusal.License = d.holderFor(ctx, caller.Person.Email)
		d.findings = append(d.findings, refusal)
	case caller.NeedsLicense():
		d.note("license", OK, "active, %s", d.describeTerms(pass.License))
	default:
		d.note("license", OK, "none is needed")
	}
}

// isAboutLicense tells the gate's refusals apart. One for a license names the person, unless the license server is down.
func isAboutLicense(err error) bool {
	return fault.From(err).Who != "" || fault.Is(err, fault.Unavailable)
}

// holderFor returns the holder of the built-in license that applies to an email, or nothing.
func (d *doctor) holderFor(ctx context.Context, email string) string {
	licenses, _ := d.Gate.Store.LicensesFor(ctx, email, emailaddr.Domain(email)) // The refusal stands without it.
	if len(licenses) == 0 {
		return ""
	}
	return licenses[0].Holder()
}

// refusalOf is the finding for a check at which the gate refused.
func refusalOf(check string, err error) Finding {
	refusal := fault.From(err)
	return Finding{
		Check:   check,
		Verdict: Fail,
		Detail:  refusal.Error(),
		Reason:  refusal.Reason,
		Who:     refusal.Who,
	}
}

func (d *doctor) identify(ctx context.Context, credential string, resource auth.Resource) (auth.Caller, error) {
	return d.Gate.Auth.Identify(ctx, anyEpoch, credential, resource)
}

// resourceFor returns the resource that a credential was made for, or /mcp if none takes it.
func (d *doctor) resourceFor(ctx context.Context, credential string) auth.Resource {
	if auth.IsKey(credential) {
		return auth.API
	}

	// A token knows its workspace.
	usual, _ := auth.ResourceAt("/mcp")
	candidates := []auth.Resource{usual, auth.API}
	workspaces, _ := d.Gate.Workspaces.List(ctx, administrator, store.Part{}) // The check of the servers has reported any failure.
	caller, _ := d.identify(ctx, credential, usual)
	for _, w := range workspaces {
		if caller.Token != nil && caller.Token.WorkspaceID == w.ID {
			return auth.WorkspaceResource(w.Slug)
		}
		candidates = append(candidates, auth.WorkspaceResource(w.Slug))
	}

	// A JWT is for the resource that accepts its audience.
	for _, resource := range candidates {
		if _, err := d.identify(ctx, credential, resource); !fault.Is(err, fault.Unauthenticated) {
			return resource
		}
	}
	return usual
}
