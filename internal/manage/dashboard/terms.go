package dashboard

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/license/licensefile"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
)

// termsFields are the inputs that terms come from.
type termsFields struct {
	Form form
	api.License
	Until string
	Plans []option
}

// Terms returns the inputs for a license's terms, filled in with the current ones if there are any.
func (f form) Terms(current ...api.License) termsFields {
	fields := termsFields{Form: f, License: firstOrZero(current)}
	if fields.ExpiresAt != nil {
		lastSecond := *fields.ExpiresAt - 1
		fields.Until = utc(lastSecond).Format(time.DateOnly)
	}
	fields.Plans = f.visit.planOptions(fields.Plan)
	return fields
}

// planOptions offers the current plan even if the settings lack it, so that saving the form does not change it.
func (v *visit) planOptions(current string) []option {
	plans := v.site.Gate.Workspaces.Plans()
	noPlan := "None: calls in licensed workspaces are unlimited"
	if plans.ForCustomers {
		noPlan = "The default plan (" + plans.Default.Name + ")"
	}
	names := slices.Sorted(maps.Keys(plans.InForce()))
	if current != "" && !slices.Contains(names, current) {
		names = append(names, current)
	}

	options := []option{{Label: noPlan}}
	for _, name := range names {
		options = append(options, option{Value: name, Label: name})
	}
	return options
}

// terms reads the inputs of termsFields. A form shows only the day of a license's end, so the end is sent only if
// that day was changed.
func (v *visit) terms() api.LicenseChange {
	change := api.LicenseChange{
		Plan:         api.Given(new(v.text("plan"))),
		MonthlyCalls: api.Given(v.number("monthly_calls")),
		Note:         api.Given(new(v.text("note"))),
	}
	if seats := v.number("seats"); seats != nil {
		change.Seats = api.Given(seats)
	}
	if v.text("until") != v.text("until_before") {
		change.ExpiresAt = v.expiry()
	}
	switch v.text("workspaces") {
	case "":
		change.Workspaces = api.Given[[]string](nil)
	case noWorkspaces:
		change.Workspaces = api.Given(&[]string{})
	default:
		change.Workspaces = api.Given(new(v.list("workspaces")))
	}
	return change
}

// noWorkspaces is typed for a license that opens none, since an empty field means all.
const noWorkspaces = "(none)"

// opened writes a license's workspaces. Nil opens all, and an empty list none.
func opened(slugs []string) string {
	if slugs != nil && len(slugs) == 0 {
		return noWorkspaces
	}
	return strings.Join(slugs, ", ")
}

// expiry reads a license's last day. An empty field clears the end.
func (v *visit) expiry() api.Nullable[int64] {
	end, err := licensefile.ParseExpiry(v.text("until"))
	if err != nil {
		v.fail(fault.New(fault.Invalid, "The last day %s", err.Error()))
	}
	if end.IsZero() {
		return api.Given[int64](nil)
	}
	return api.Given(new(end.Unix()))
}
