package dashboard

import (
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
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
	// Holder is nil for a domain, and for a person who has no account yet.
	Holder  *holder
	History api.AuditList
}

type refusalsPage struct{ Refusals listing[api.Refusal] }

func (s *site) mountLicenses() {
	s.mountOverview()
	page[licensesPage]{
		path:     licensesPath,
		template: "licenses",
		load:     loadLicenses,
		actions:  actions[licensesPage]{"grant": grantLicense},
	}.mount(s)
	page[refusalsPage]{
		path:     licensesPath + "/refusals",
		template: "refusals",
		load:     loadRefusals,
		actions: actions[refusalsPage]{
			"grant":  grantToRefused,
			"unbind": func(v *visit, _ *refusalsPage) { unbind(v, v.subject()) },
		},
	}.mount(s)
	page[licensePage]{
		path:     licensesPath + "/:license",
		template: "license",
		load:     loadLicense,
		actions: actions[licensePage]{
			"save":       saveLicense,
			"renew":      renewLicense,
			"suspend":    suspendLicense,
			"reinstate":  reinstateLicense,
			"unbind":     func(v *visit, _ *licensePage) { unbind(v, v.param("license")) },
			"free":       freeSeat,
			"delete":     deleteLicense,
			"erase":      eraseHolder,
			"revoke":     func(v *visit, _ *licensePage) { revokeOwnToken(v, nil) },
			"disconnect": func(v *visit, _ *licensePage) { disconnectClient(v, nil) },
		},
	}.mount(s)
}

// licenseAPI returns a route of the page's license.
func (v *visit) licenseAPI(segments ...string) string {
	license := apiclient.Path(api.LicensesPath, v.param("license"))
	return apiclient.Path(license, segments...)
}

func loadLicenses(v *visit, p *licensesPage) {
	var expiresBefore, countUpTo string
	status := v.Query("status")
	if status == "expiring" {
		status = "active"
		soon := v.Now().AddDate(0, 0, soonDays)
		expiresBefore = strconv.FormatInt(soon.Unix(), 10)
	}
	countAll := v.Query("count") != ""
	if !countAll {
		countUpTo = strconv.Itoa(countedAtFirst + 1)
	}

	found := get[api.LicenseList](v, v.paged(api.LicensesPath,
		"q", v.Query("q"),
		"status", status,
		"expires_before", expiresBefore,
		"count_up_to", countUpTo,
	))
	p.Licenses = pageFrom(v, found.Licenses)
	p.Count = found.Count
	if !countAll && found.Count > countedAtFirst {
		p.Count = countedAtFirst
		p.More = true
	}
}

func loadLicense(v *visit, p *licensePage) {
	p.License = get[api.License](v, v.licenseAPI())
	if refusedAs(v.err, fault.NotFound) {
		leadToDomain(v)
		return
	}
	p.History = get[api.AuditList](v, apiclient.WithQuery(v.licenseAPI("history"), "limit", strconv.Itoa(latestShown)))
	if p.License.Email != "" {
		p.Holder = loadHolder(v, p.License.Email)
	}
	if p.License.Domain != "" {
		seats := get[api.SeatList](v, v.paged(v.licenseAPI("seats")))
		p.Seats = pageFrom(v, seats.Seats)
	}

	renewFrom := v.Now().Unix()
	if end := p.License.ExpiresAt; end != nil {
		lastSecond := *end - 1
		renewFrom = max(renewFrom, lastSecond)
	}
	p.RenewTo = utc(renewFrom).AddDate(1, 0, 0).Format(time.DateOnly)
}

// leadToDomain is for a link that names a person who has no license of their own. It leaves the visit's failure as it
// is unless their domain has one.
func leadToDomain(v *visit) {
	_, domain, isPerson := strings.Cut(v.param("license"), "@")
	if !isPerson || domain == "" {
		return
	}
	shared, err := apiclient.Get[api.License](v.ctx(), v.client, apiclient.Path(api.LicensesPath, domain))
	if err == nil {
		v.err = nil
		v.redirect = apiclient.Path(licensesPath, shared.Body.ID)
	}
}

func grantLicense(v *visit, _ *licensesPage) {
	wanted := v.terms()
	holder := v.text("holder")
	// A domain may be written with an @ before it.
	if strings.Index(holder, "@") > 0 {
		wanted.Email = api.Given(&holder)
	} else {
		wanted.Domain = api.Given(&holder)
	}
	granted := post[api.License](v, api.LicensesPath, wanted)
	warnings := strings.Join(granted.Warnings, ". ")
	v.doneAt(licensesPath, granted.Email+granted.Domain+" has a license. "+warnings)
}

func saveLicense(v *visit, _ *licensePage) {
	patch(v, v.licenseAPI(), v.terms())
	v.done("The license is saved.")
}

func renewLicense(v *visit, _ *licensePage) {
	patch(v, v.licenseAPI(), api.LicenseChange{ExpiresAt: v.expiry()})
	v.done("The license is renewed.")
}

func suspendLicense(v *visit, _ *licensePage) {
	patch(v, v.licenseAPI(), api.LicenseChange{Status: "suspended"})
	v.done("The license is suspended.")
}

func reinstateLicense(v *visit, _ *licensePage) {
	patch(v, v.licenseAPI(), api.LicenseChange{Status: "active"})
	v.done("The license is reinstated.")
}

func freeSeat(v *visit, _ *licensePage) {
	remove(v, v.licenseAPI("seats", v.subject()))
	v.done("The seat is free.")
}

func deleteLicense(v *visit, _ *licensePage) {
	revoked := upload[api.Revoked](v, http.MethodDelete, v.licenseAPI(), http.NoBody)
	v.doneAt(licensesPath, strings.TrimSpace("The license is deleted. "+strings.Join(revoked.Warnings, ". ")))
}

func loadRefusals(v *visit, p *refusalsPage) {
	list := get[api.RefusalList](v, v.paged(api.LicensesPath+"/refusals"))
	p.Refusals = pageFrom(v, list.Refusals)
}

func grantToRefused(v *visit, _ *refusalsPage) {
	email := v.subject()
	post[none](v, api.LicensesPath, api.LicenseChange{Email: api.Given(&email)})
	v.done(email + " has a license.")
}

func unbind(v *visit, ref string) {
	post[none](v, apiclient.Path(api.LicensesPath, ref, "unbind"), none{})
	v.done("The next sign-in with that email takes over.")
}
