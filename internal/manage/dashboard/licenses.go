package dashboard

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/license/licensefile"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

const (
	licensesPath = "/licenses"
	// soonDays is how near its end a license is about to expire.
	soonDays = 30
	// countedAtFirst keeps the first page as cheap for many licenses as for few.
	countedAtFirst = 1000
)

type licensesPage struct {
	Licenses listing[api.License]
	Count    int64
	// More is set if the count stopped short.
	More bool
}

type licensePage struct {
	License api.License
	Seats   listing[api.Seat]
	// RenewTo is a year on from its end, or from today if that has passed.
	RenewTo string
}

type refusalsPage struct{ Refusals listing[api.Refusal] }

func (s *site) mountLicenses() {
	page[licensesPage]{path: licensesPath, template: "licenses", load: loadLicenses, actions: map[string]func(*visit, *licensesPage){"grant": grantLicense}}.mount(s)
	page[refusalsPage]{path: licensesPath + "/refusals", template: "refusals", load: func(v *visit, p *refusalsPage) {
		p.Refusals = pageFrom(v, get[api.RefusalList](v, v.paged(api.LicensesPath+"/refusals")).Refusals)
	}, actions: map[string]func(*visit, *refusalsPage){
		"grant": func(v *visit, _ *refusalsPage) {
			post[none](v, api.LicensesPath, api.LicenseChange{Email: api.Given(new(v.subject()))})
			v.done(v.subject() + " has a license.")
		},
		"unbind": func(v *visit, _ *refusalsPage) { unbind(v, v.subject()) },
	}}.mount(s)
	change := func(notice string, edit func(*visit) api.LicenseChange) func(*visit, *licensePage) {
		return func(v *visit, _ *licensePage) {
			patch(v, v.licenseAPI(), edit(v))
			v.done(notice)
		}
	}
	page[licensePage]{path: licensesPath + "/:license", template: "license", load: loadLicense, actions: map[string]func(*visit, *licensePage){
		"save":      change("The license is saved.", (*visit).terms),
		"renew":     change("The license is renewed.", func(v *visit) api.LicenseChange { return api.LicenseChange{ExpiresAt: v.expiry()} }),
		"suspend":   change("The license is suspended.", func(*visit) api.LicenseChange { return api.LicenseChange{Status: "suspended"} }),
		"reinstate": change("The license is reinstated.", func(*visit) api.LicenseChange { return api.LicenseChange{Status: "active"} }),
		"unbind":    func(v *visit, _ *licensePage) { unbind(v, v.param("license")) },
		"free": func(v *visit, _ *licensePage) {
			remove(v, v.licenseAPI("seats", v.subject()))
			v.done("The seat is free.")
		},
		"delete": func(v *visit, _ *licensePage) {
			remove(v, v.licenseAPI())
			v.doneAt(licensesPath, "The license is deleted.")
		},
	}}.mount(s)
}

func (v *visit) licenseAPI(segments ...string) string {
	return apiclient.Path(apiclient.Path(api.LicensesPath, v.param("license")), segments...)
}

func loadLicenses(v *visit, p *licensesPage) {
	status, before, countTo := v.Query("status"), "", ""
	if status == "expiring" {
		status, before = "active", strconv.FormatInt(v.Now().AddDate(0, 0, soonDays).Unix(), 10)
	}
	if v.Query("count") == "" {
		countTo = strconv.Itoa(countedAtFirst + 1)
	}
	found := get[api.LicenseList](v, v.paged(api.LicensesPath, "q", v.Query("q"), "status", status, "expires_before", before, "count_up_to", countTo))
	p.Licenses, p.Count = pageFrom(v, found.Licenses), found.Count
	if countTo != "" && p.Count > countedAtFirst {
		p.Count, p.More = countedAtFirst, true
	}
}

func loadLicense(v *visit, p *licensePage) {
	if p.License = get[api.License](v, v.licenseAPI()); p.License.Domain != "" {
		p.Seats = pageFrom(v, get[api.SeatList](v, v.paged(v.licenseAPI("seats"))).Seats)
	}
	p.RenewTo = utc(max(v.Now().Unix(), *cmp.Or(p.License.ExpiresAt, new(int64))-1)).AddDate(1, 0, 0).Format(time.DateOnly)
}

func grantLicense(v *visit, _ *licensesPage) {
	wanted, holder := v.terms(), v.text("holder")
	if strings.Index(holder, "@") > 0 {
		wanted.Email = api.Given(&holder)
	} else {
		wanted.Domain = api.Given(&holder)
	}
	granted := post[api.License](v, api.LicensesPath, wanted)
	v.doneAt(licensesPath, granted.Email+granted.Domain+" has a license. "+strings.Join(granted.Warnings, ". "))
}

func unbind(v *visit, ref string) {
	post[none](v, apiclient.Path(api.LicensesPath, ref, "unbind"), none{})
	v.done("The next sign-in with that email takes over.")
}

// terms leaves alone what a form cannot show exactly, an end within a day, unless it was changed.
func (v *visit) terms() api.LicenseChange {
	change := api.LicenseChange{Plan: api.Given(new(v.text("plan"))), MonthlyCalls: api.Given(v.number("monthly_calls")), Note: api.Given(new(v.text("note")))}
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

const noWorkspaces = "(none)"

// opened writes a license's workspaces. Nil opens all, and an empty list none.
func opened(slugs []string) string {
	if slugs != nil && len(slugs) == 0 {
		return noWorkspaces
	}
	return strings.Join(slugs, ", ")
}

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

// termsFields are the inputs that terms come from.
type termsFields struct {
	Form form
	api.License
	Until string
	Plans []option
}

// Terms returns them for this form.
func (f form) Terms(current ...api.License) termsFields {
	inForce := f.visit.site.Gate.Workspaces.Plans()
	noPlan := option{"", "None: calls in licensed workspaces are unlimited"}
	if inForce.ForCustomers {
		noPlan = option{"", "The default plan (" + inForce.Default.Name + ")"}
	}
	fields := termsFields{Form: f, License: append(current, api.License{})[0], Plans: []option{noPlan}}
	if fields.ExpiresAt != nil {
		fields.Until = utc(*fields.ExpiresAt - 1).Format(time.DateOnly)
	}
	plans := slices.Sorted(maps.Keys(inForce.InForce()))
	if fields.Plan != "" && !slices.Contains(plans, fields.Plan) {
		plans = append(plans, fields.Plan)
	}
	for _, plan := range plans {
		fields.Plans = append(fields.Plans, option{plan, plan})
	}
	return fields
}
