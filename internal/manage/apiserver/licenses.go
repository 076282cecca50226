package apiserver

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// AtLicense is the part of a path that names a license.
type AtLicense struct {
	Ref string `path:"id" doc:"The license's id, email or domain"`
}

type (
	changeLicenseInput struct {
		AtLicense
		Body api.LicenseChange
	}
	searchLicensesInput struct {
		Query     string `query:"q" doc:"Any part of the email or domain"`
		Status    string `query:"status" enum:"active,suspended,expired,trial,lapsing" doc:"The last two are among the active"`
		Before    int64  `query:"expires_before" minimum:"1" maximum:"100000000000" doc:"Unix seconds. Only those that end before it, the soonest first"`
		CountUpTo int64  `query:"count_up_to" minimum:"1" doc:"Where count stops, which spares the time that counting all takes"`
		Paging
	}
	listAtLicense struct {
		AtLicense
		Paging
	}
	seatInput struct {
		AtLicense
		Seat string `path:"seatId" doc:"The seat's id or email"`
	}
)

const oneLicense = api.LicensesPath + "/{id}"

func (h *handlers) licenseRoutes() {
	handle(h, h.grantLicense, route{
		pattern: "POST " + api.LicensesPath,
		id:      "grantLicense",
		summary: "Grant a license",
		status:  http.StatusCreated,
	})
	handle(h, h.searchLicenses, route{
		pattern: "GET " + api.LicensesPath,
		id:      "searchLicenses",
		summary: "Search the licenses",
	})
	handle(h, h.getLicense, route{
		pattern: "GET " + oneLicense,
		id:      "getLicense",
		summary: "Show a license",
	})
	handle(h, h.updateLicense, route{
		pattern: "PATCH " + oneLicense,
		id:      "updateLicense",
		summary: "Change, renew, suspend or reinstate a license",
	})
	handle(h, h.revokeLicense, route{
		pattern: "DELETE " + oneLicense,
		id:      "revokeLicense",
		summary: "Delete a license",
	})
	handle(h, h.listLicenseHistory, route{
		pattern: "GET " + oneLicense + "/history",
		id:      "listLicenseHistory",
		summary: "List the changes to a license",
	})
	h.overviewRoutes()
	h.licensedPeopleRoutes()
	h.licenseFileRoutes()
	h.licenseKeyRoutes()
	h.billingRoutes()
	h.deliveryRoutes()
}

func (h *handlers) grantLicense(
	ctx context.Context, by auth.Caller, in *withBody[api.LicenseChange],
) (api.License, error) {
	granted, err := h.Licenses.Grant(ctx, by, licenseEdit(in.Body))
	if err != nil {
		return api.License{}, err
	}
	return h.reviewLicense(ctx, by, granted)
}

func (h *handlers) searchLicenses(
	ctx context.Context, by auth.Caller, in *searchLicensesInput,
) (api.LicenseList, error) {
	filter := store.LicenseFilter{Text: in.Query, Status: in.Status, CountUpTo: in.CountUpTo}
	if in.Before > 0 {
		filter.EndsBefore = time.Unix(in.Before, 0)
	}
	found, count, err := h.Licenses.Search(ctx, by, filter, in.page())
	return api.LicenseList{Licenses: each(found, h.showLicense), Count: count, NextOffset: in.next(len(found))}, err
}

func (h *handlers) getLicense(ctx context.Context, by auth.Caller, in *AtLicense) (api.License, error) {
	found, err := h.Licenses.Get(ctx, by, in.Ref)
	if err != nil {
		return api.License{}, err
	}
	return h.reviewLicense(ctx, by, found)
}

func (h *handlers) listLicenseHistory(ctx context.Context, by auth.Caller, in *listAtLicense) (api.AuditList, error) {
	entries, err := h.Licenses.History(ctx, by, in.Ref, in.page())
	return api.AuditList{Entries: each(entries, showAuditEntry), NextOffset: in.next(len(entries))}, err
}

func (h *handlers) updateLicense(ctx context.Context, by auth.Caller, in *changeLicenseInput) (api.License, error) {
	updated, err := h.Licenses.Update(ctx, by, in.Ref, licenseEdit(in.Body))
	if err != nil {
		return api.License{}, err
	}
	return h.reviewLicense(ctx, by, updated)
}

func (h *handlers) revokeLicense(ctx context.Context, by auth.Caller, in *AtLicense) (api.Revoked, error) {
	found, err := h.Licenses.Get(ctx, by, in.Ref)
	if err != nil {
		return api.Revoked{}, err
	}
	warnings, err := h.stillCharged(ctx, found.Email)
	if err != nil {
		return api.Revoked{}, err
	}
	return api.Revoked{Success: true, Warnings: warnings}, h.Licenses.Revoke(ctx, by, found.ID)
}

func (h *handlers) licensedPeopleRoutes() {
	handle(h, h.unbindLicense, route{
		pattern: "POST " + oneLicense + "/unbind",
		id:      "unbindLicense",
		summary: "Let the next sign-in with an email take over; any person's email works here",
	})
	handle(h, h.listSeats, route{
		pattern: "GET " + oneLicense + "/seats",
		id:      "listSeats",
		summary: "List who sits in a domain's license",
	})
	handle(h, h.freeSeat, route{
		pattern: "DELETE " + oneLicense + "/seats/{seatId}",
		id:      "freeSeat",
		summary: "Free a seat",
	})
	handle(h, h.listRefusals, route{
		pattern: "GET " + api.LicensesPath + "/refusals",
		id:      "listRefusals",
		summary: "List who was turned away lately",
	})
}

func (h *handlers) unbindLicense(ctx context.Context, by auth.Caller, in *AtLicense) (api.Success, error) {
	return succeeded(h.Licenses.Unbind(ctx, by, in.Ref))
}

func (h *handlers) listSeats(ctx context.Context, by auth.Caller, in *listAtLicense) (api.SeatList, error) {
	seats, license, err := h.Licenses.Seats(ctx, by, in.Ref, in.page())
	return api.SeatList{Seats: each(seats, showSeat), Count: license.SeatsUsed, NextOffset: in.next(len(seats))}, err
}

func showSeat(s store.Seat) api.Seat {
	return api.Seat{
		ID:        s.ID,
		Email:     s.Email,
		Subject:   s.Subject,
		CreatedAt: s.CreatedAt.Unix(),
	}
}

func (h *handlers) freeSeat(ctx context.Context, by auth.Caller, in *seatInput) (api.Success, error) {
	return succeeded(h.Licenses.FreeSeat(ctx, by, in.Ref, in.Seat))
}

func (h *handlers) listRefusals(ctx context.Context, by auth.Caller, in *Paging) (api.RefusalList, error) {
	found, err := h.Licenses.Refusals(ctx, by, in.page())
	return api.RefusalList{Refusals: each(found, showRefusal), NextOffset: in.next(len(found))}, err
}

func showRefusal(r store.OpenRefusal) api.Refusal {
	return api.Refusal{
		Email:    r.Email,
		Reason:   r.Reason,
		Resource: r.Resource,
		Times:    r.Times,
		At:       r.At.Unix(),
		License:  r.License,
	}
}

func licenseEdit(c api.LicenseChange) licenseserver.Edit {
	edit := licenseserver.Edit{
		Email:      orZero(c.Email),
		Domain:     orZero(c.Domain),
		Seats:      orZero(c.Seats),
		Plan:       orZero(c.Plan),
		Workspaces: orZero(c.Workspaces),
		Note:       orZero(c.Note),
	}
	if c.MonthlyCalls.Given {
		edit.MonthlyCalls = &c.MonthlyCalls.Value
	}
	if seconds := c.ExpiresAt.Value; seconds != nil {
		// The bounds keep an absurd number from wrapping round into a valid time.
		const tooEarly, tooLate = -1, 1 << 50
		bounded := min(max(*seconds, tooEarly), tooLate)
		edit.ExpiresAt = new(time.Unix(bounded, 0))
	} else if c.ExpiresAt.Given {
		edit.ExpiresAt = &time.Time{}
	}
	if c.Status != "" {
		edit.Suspended = new(c.Status == store.LicenseSuspended)
	}
	return edit
}

// reviewLicense shows a license, and points out likely typos. They are not refused, since a license may come before
// its plan or workspace, or serve other gateways.
func (h *handlers) reviewLicense(ctx context.Context, by auth.Caller, l store.CountedLicense) (api.License, error) {
	shown := h.showLicense(l)
	plans := h.Workspaces.Plans()
	if _, known := plans.InForce()[strings.ToLower(l.Plan)]; l.Plan != "" && !known {
		warning := fmt.Sprintf("These settings have no plan %q, so it counts as %s", l.Plan, plans.Default.Name)
		shown.Warnings = append(shown.Warnings, warning)
	}
	if plans.Unmetered(l.Terms()) {
		shown.Warnings = append(shown.Warnings, "It has no plan, so its calls in licensed workspaces are unlimited")
	}
	for _, slug := range l.Workspaces {
		if _, _, err := h.Workspaces.Get(ctx, by, slug); fault.Is(err, fault.NotFound) {
			shown.Warnings = append(shown.Warnings, fmt.Sprintf("This server has no workspace %q", slug))
		}
	}
	err := h.addSources(ctx, &shown, l.License)
	return shown, err
}

func (h *handlers) showLicense(l store.CountedLicense) api.License {
	shown := api.License{
		ID:           l.ID,
		Email:        l.Email,
		Domain:       l.Domain,
		Status:       l.Status(h.Licenses.Now()),
		Plan:         l.Plan,
		ExpiresAt:    unixOrNull(l.ExpiresAt),
		MonthlyCalls: l.MonthlyCalls,
		Workspaces:   l.Workspaces,
		Note:         l.Note,
		Subject:      l.Subject,
		Source:       string(cmp.Or(l.Origin, store.SourceGrant)),
		Why:          explainEnd(l.Origin, l.Why),
		CreatedAt:    l.CreatedAt.Unix(),
		UpdatedAt:    l.UpdatedAt.Unix(),
		Unlimited:    h.Workspaces.Plans().Unlimited(l.Terms()),
	}
	if l.Domain != "" {
		shown.Seats = &l.Seats
		shown.SeatsUsed = &l.SeatsUsed
	}
	return shown
}
