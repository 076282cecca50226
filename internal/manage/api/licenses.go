package api

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// LicensesPath is where the built-in license server's grants are.
const LicensesPath = "/api/licenses"

// LicenseChange grants or changes a license. Null clears a field.
type LicenseChange struct {
	Email        Nullable[string]   `json:"email,omitzero" required:"false" doc:"A grant needs this, or domain and seats"`
	Domain       Nullable[string]   `json:"domain,omitzero" required:"false"`
	Seats        Nullable[int64]    `json:"seats,omitzero" required:"false"`
	Plan         Nullable[string]   `json:"plan,omitzero" required:"false"`
	ExpiresAt    Nullable[int64]    `json:"expires_at,omitzero" required:"false" doc:"Unix seconds"`
	MonthlyCalls Nullable[int64]    `json:"monthly_calls,omitzero" required:"false" doc:"In place of the plan's"`
	Workspaces   Nullable[[]string] `json:"workspaces,omitzero" required:"false" doc:"The slugs that it opens. Null opens all"`
	Note         Nullable[string]   `json:"note,omitzero" required:"false"`
	Status       string             `json:"status,omitempty" enum:"active,suspended"`
}

// License lets in a person, or some people of a domain.
type License struct {
	ID           string   `json:"id"`
	Email        string   `json:"email,omitempty"`
	Domain       string   `json:"domain,omitempty"`
	Seats        *int64   `json:"seats,omitempty"`
	SeatsUsed    *int64   `json:"seats_used,omitempty"`
	Status       string   `json:"status" enum:"active,suspended,expired"`
	Plan         string   `json:"plan"`
	ExpiresAt    *int64   `json:"expires_at"`
	MonthlyCalls *int64   `json:"monthly_calls"`
	Unlimited    bool     `json:"unlimited" doc:"Whether it may make any number of calls in a licensed workspace"`
	Workspaces   []string `json:"workspaces" nullable:"true"`
	Note         string   `json:"note"`
	Subject      string   `json:"sub,omitempty" doc:"The sign-in that it is bound to"`
	CreatedAt    int64    `json:"created_at"`
	UpdatedAt    int64    `json:"updated_at"`
	Warnings     []string `json:"warnings,omitempty" doc:"A plan or workspaces that this server does not know, or the lack of any limit. Lists leave it out"`
}

// LicenseList is a page of licenses, newest first.
type LicenseList struct {
	Licenses   []License `json:"licenses"`
	Count      int64     `json:"count" doc:"How many match, on all pages"`
	NextOffset *int      `json:"next_offset"`
}

// Seat is a person's place in their domain's license.
type Seat struct {
	ID        string `json:"id"`
	Email     string `json:"email"`
	Subject   string `json:"sub"`
	CreatedAt int64  `json:"created_at"`
}

// SeatList is a page of a license's taken seats.
type SeatList struct {
	Seats      []Seat `json:"seats"`
	Count      int64  `json:"count" doc:"How many are taken"`
	NextOffset *int   `json:"next_offset"`
}

// Refusal is the last time that a person was turned away.
type Refusal struct {
	Email    string `json:"email"`
	Reason   string `json:"reason"`
	Resource string `json:"resource"`
	Times    int64  `json:"times"`
	At       int64  `json:"at"`
	License  string `json:"license,omitempty" doc:"The email or domain of the license that applies to them"`
}

// RefusalList is a page of refusals, newest first.
type RefusalList struct {
	Refusals   []Refusal `json:"refusals"`
	NextOffset *int      `json:"next_offset"`
}

// AtLicense is the part of a path that names a license.
type AtLicense struct {
	Ref string `path:"id" doc:"The license's id, email or domain"`
}

type (
	changeLicenseInput struct {
		AtLicense
		Body LicenseChange
	}
	searchLicensesInput struct {
		Query     string `query:"q" doc:"Any part of the email or domain"`
		Status    string `query:"status" enum:"active,suspended,expired"`
		Before    int64  `query:"expires_before" minimum:"1" maximum:"100000000000" doc:"Unix seconds. Only those that end before it, the soonest first"`
		CountUpTo int64  `query:"count_up_to" minimum:"1" doc:"Where count stops, which spares the time that counting all takes"`
		Paging
	}
	seatsInput struct {
		AtLicense
		Paging
	}
	seatInput struct {
		AtLicense
		Seat string `path:"seatId" doc:"The seat's id or email"`
	}
)

const oneLicense = LicensesPath + "/{id}"

func (a *api) licenseRoutes() {
	handle(a, route{pattern: "POST " + LicensesPath, id: "grantLicense", summary: "Grant a license", status: http.StatusCreated},
		func(ctx context.Context, by auth.Caller, in *struct{ Body LicenseChange }) (License, error) {
			granted, err := a.Licenses.Grant(ctx, by, in.Body.edit())
			return a.reviewLicense(ctx, by, granted), err
		})
	handle(a, route{pattern: "GET " + LicensesPath, id: "searchLicenses", summary: "Search the licenses"},
		func(ctx context.Context, by auth.Caller, in *searchLicensesInput) (LicenseList, error) {
			filter := store.LicenseFilter{Text: in.Query, Status: in.Status, CountUpTo: in.CountUpTo}
			if in.Before > 0 {
				filter.EndsBefore = time.Unix(in.Before, 0)
			}
			found, count, err := a.Licenses.Search(ctx, by, filter, in.page())
			return LicenseList{Licenses: each(found, a.showLicense), Count: count, NextOffset: in.next(len(found))}, err
		})
	handle(a, route{pattern: "GET " + oneLicense, id: "getLicense", summary: "Show a license"},
		func(ctx context.Context, by auth.Caller, in *AtLicense) (License, error) {
			found, err := a.Licenses.Get(ctx, by, in.Ref)
			return a.reviewLicense(ctx, by, found), err
		})
	handle(a, route{pattern: "PATCH " + oneLicense, id: "updateLicense", summary: "Change, renew, suspend or reinstate a license"},
		func(ctx context.Context, by auth.Caller, in *changeLicenseInput) (License, error) {
			updated, err := a.Licenses.Update(ctx, by, in.Ref, in.Body.edit())
			return a.reviewLicense(ctx, by, updated), err
		})
	handle(a, route{pattern: "DELETE " + oneLicense, id: "revokeLicense", summary: "Delete a license"},
		func(ctx context.Context, by auth.Caller, in *AtLicense) (Success, error) {
			return succeeded(a.Licenses.Revoke(ctx, by, in.Ref))
		})
	a.licensedPeopleRoutes()
	a.licenseFileRoutes()
}

func (a *api) licensedPeopleRoutes() {
	handle(a, route{pattern: "POST " + oneLicense + "/unbind", id: "unbindLicense", summary: "Let the next sign-in with an email take over; any person's email works here"},
		func(ctx context.Context, by auth.Caller, in *AtLicense) (Success, error) {
			return succeeded(a.Licenses.Unbind(ctx, by, in.Ref))
		})
	handle(a, route{pattern: "GET " + oneLicense + "/seats", id: "listSeats", summary: "List who sits in a domain's license"},
		func(ctx context.Context, by auth.Caller, in *seatsInput) (SeatList, error) {
			seats, license, err := a.Licenses.Seats(ctx, by, in.Ref, in.page())
			return SeatList{Count: license.SeatsUsed, NextOffset: in.next(len(seats)), Seats: each(seats, func(s store.Seat) Seat {
				return Seat{ID: s.ID, Email: s.Email, Subject: s.Subject, CreatedAt: s.CreatedAt.Unix()}
			})}, err
		})
	handle(a, route{pattern: "DELETE " + oneLicense + "/seats/{seatId}", id: "freeSeat", summary: "Free a seat"},
		func(ctx context.Context, by auth.Caller, in *seatInput) (Success, error) {
			return succeeded(a.Licenses.FreeSeat(ctx, by, in.Ref, in.Seat))
		})
	handle(a, route{pattern: "GET " + LicensesPath + "/refusals", id: "listRefusals", summary: "List who was turned away lately"},
		func(ctx context.Context, by auth.Caller, in *Paging) (RefusalList, error) {
			found, err := a.Licenses.Refusals(ctx, by, in.page())
			return RefusalList{NextOffset: in.next(len(found)), Refusals: each(found, func(r store.OpenRefusal) Refusal {
				return Refusal{Email: r.Email, Reason: r.Reason, Resource: r.Resource, Times: r.Times, At: r.At.Unix(), License: r.License}
			})}, err
		})
}

func (c LicenseChange) edit() licenseserver.Edit {
	edit := licenseserver.Edit{
		Email: c.Email.orZero(), Domain: c.Domain.orZero(), Seats: c.Seats.orZero(), Plan: c.Plan.orZero(), Workspaces: c.Workspaces.orZero(), Note: c.Note.orZero(),
	}
	if c.MonthlyCalls.Given {
		edit.MonthlyCalls = &c.MonthlyCalls.Value
	}
	if seconds := c.ExpiresAt.Value; seconds != nil {
		// The bounds keep an absurd number from wrapping round into a valid time.
		edit.ExpiresAt = new(time.Unix(min(max(*seconds, -1), 1<<50), 0))
	} else if c.ExpiresAt.Given {
		edit.ExpiresAt = &time.Time{}
	}
	if c.Status != "" {
		edit.Suspended = new(c.Status == store.LicenseSuspended)
	}
	return edit
}

// reviewLicense points out likely typos. They are not refused, since a license may come before its plan or workspace, or serve other gateways.
func (a *api) reviewLicense(ctx context.Context, by auth.Caller, l store.CountedLicense) License {
	shown := a.showLicense(l)
	plans := a.Workspaces.Plans()
	if _, known := plans.InForce()[strings.ToLower(l.Plan)]; l.Plan != "" && !known {
		warning := fmt.Sprintf("These settings have no plan %q, so it counts as %s", l.Plan, plans.Default.Name)
		shown.Warnings = append(shown.Warnings, warning)
	}
	if plans.Unmetered(l.Terms()) {
		shown.Warnings = append(shown.Warnings, "It has no plan, so its calls in licensed workspaces are unlimited")
	}
	for _, slug := range l.Workspaces {
		if _, _, err := a.Workspaces.Get(ctx, by, slug); fault.Is(err, fault.NotFound) {
			shown.Warnings = append(shown.Warnings, fmt.Sprintf("This server has no workspace %q", slug))
		}
	}
	return shown
}

func (a *api) showLicense(l store.CountedLicense) License {
	shown := License{
		ID: l.ID, Email: l.Email, Domain: l.Domain, Status: l.Status(a.Licenses.Now()), Plan: l.Plan, ExpiresAt: unixOrNull(l.ExpiresAt),
		MonthlyCalls: l.MonthlyCalls, Workspaces: l.Workspaces, Note: l.Note, Subject: l.Subject, CreatedAt: l.CreatedAt.Unix(), UpdatedAt: l.UpdatedAt.Unix(),
	}
	shown.Unlimited = a.Workspaces.Plans().Unlimited(l.Terms())
	if l.Domain != "" {
		shown.Seats, shown.SeatsUsed = &l.Seats, &l.SeatsUsed
	}
	return shown
}
