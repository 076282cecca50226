package doctor

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/tenant/plan"
)

// checkAllowances points out the calls that no allowance limits, although the plans might suggest one.
func (d *doctor) checkAllowances(ctx context.Context) {
	const check = "allowances"
	plans := d.Gate.Workspaces.Plans()
	if plans.ForCustomers {
		d.note(check, OK, "each customer's calls count against their own license. One with no plan is %s",
			d.describeTerms(license.Answer{}))
		return
	}
	d.checkLicensesWithoutTerms(ctx, check)
	if len(d.Settings.Plans) == 0 {
		return
	}
	for _, slug := range slices.Sorted(maps.Keys(d.Settings.Workspaces)) {
		if !isLicensed(slug, d.Settings.Workspaces[slug]) {
			d.note(check, OK, "calls in %s are unlimited whatever the caller's plan, since its access is not licensed. "+
				"To count them, set license.holders to customers", slug)
		}
	}
}

// isLicensed reports whether a declared workspace has the access licensed. Unless told, only the default one has.
func isLicensed(slug string, declared config.Workspace) bool {
	if declared.Access == "" {
		return slug == config.DefaultWorkspace
	}
	return declared.Access == config.AccessLicensed
}

// checkLicensesWithoutTerms points out the licenses that have no plan, and so no allowance in licensed workspaces.
func (d *doctor) checkLicensesWithoutTerms(ctx context.Context, check string) {
	const remedy = "Give them a plan, or set license.holders to customers, so that they have default_plan"
	if d.Settings.License.URL != "" {
		d.note(check, OK, "licenses for which the license server names no plan are unlimited in licensed workspaces")
		return
	}
	count, err := d.Gate.Store.CountLicensesWithoutTerms(ctx, d.Gate.Auth.Now())
	switch {
	case err != nil:
		d.note(check, Fail, "%s", causeOf(err))
	case count > 0:
		d.note(check, Warn, "licenses with no plan are unlimited in licensed workspaces (active now: %d). %s", count, remedy)
	}
}

// describeTerms says which plan a license has and what it allows, in words that follow "the license is".
func (d *doctor) describeTerms(answer license.Answer) string {
	plans := d.Gate.Workspaces.Plans()
	own := plans.In(answer)
	switch {
	case plans.Unmetered(plan.TermsOf(answer)):
		return fmt.Sprintf("on the plan %s by default, with unlimited calls in licensed workspaces", own.Name)
	case own.MonthlyCalls == config.Unlimited:
		return fmt.Sprintf("on the plan %s, with unlimited calls", own.Name)
	}
	return fmt.Sprintf("on the plan %s, with %d calls a month", own.Name, own.MonthlyCalls)
}
