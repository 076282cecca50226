package apiserver

import (
	"context"
	"slices"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/account"
)

type exportInput struct {
	OfPerson
	CallsBefore int64 `query:"calls_before" minimum:"1" maximum:"100000000000000" doc:"Unix milliseconds, as an earlier export gave them"`
}

func (h *handlers) exportPerson(ctx context.Context, by auth.Caller, in *exportInput) (api.Export, error) {
	var before time.Time
	if in.CallsBefore > 0 {
		before = time.UnixMilli(in.CallsBefore)
	}
	found, err := h.Accounts.Export(ctx, by, in.Email, before)
	if err != nil {
		return api.Export{}, err
	}
	shown := h.showLists(found)
	h.addPerson(&shown, found.Dossier)
	addTruncation(&shown, found.NextBefore)
	return shown, nil
}

func (h *handlers) showLists(e account.Export) api.Export {
	return api.Export{
		Email:       e.Email,
		ExportedAt:  h.Accounts.Now().Unix(),
		Identities:  each(e.Identities, showIdentity),
		Purchases:   each(e.Purchases, h.showPurchase),
		SeatsGiven:  each(e.SeatsGiven, showGivenSeat),
		LicenseKeys: each(e.LicenseKeys, showLicenseKey),
		Tokens:      each(e.Tokens, h.showToken),
		Keys:        each(e.Keys, showKey),
		Clients:     each(e.Clients, showConnectedClient),
		Connections: each(e.Connections, showConnection),
		Memberships: each(e.Memberships, showMembership),
		Usage:       each(e.Months, func(m store.MonthCalls) api.MonthCalls { return api.MonthCalls(m) }),
		Audit:       each(e.Audit, showAuditEntry),
		Refusals:    each(e.Refusals, showOwnRefusal),
		Other:       each(e.Traces, showTrace),
		Calls: each(e.Calls, func(c store.Call) api.ExportedCall {
			return api.ExportedCall{Call: showCall(c), Workspace: e.Slugs[c.WorkspaceID]}
		}),
	}
}

// addPerson shows the things of which a person has one or none.
func (h *handlers) addPerson(shown *api.Export, d store.Dossier) {
	if d.Account.ID != "" {
		shown.Account = &api.ExportedAccount{
			ID:        d.Account.ID,
			Username:  d.Account.Username,
			Issuer:    d.Account.Issuer,
			Subject:   d.Account.Subject,
			CreatedAt: d.Account.CreatedAt.Unix(),
		}
	}
	if d.License.ID != "" {
		shown.License = new(h.showLicense(store.CountedLicense{License: d.License}))
		shown.License.Sources = each(d.Sources, h.showSource)
	}
	if d.Seat.ID != "" {
		shown.DomainSeat = new(showSeat(d.Seat))
	}
}

func addTruncation(shown *api.Export, olderCallsBefore time.Time) {
	shown.Truncated = []string{}
	for name, items := range map[string]int{
		"tokens":        len(shown.Tokens),
		"keys":          len(shown.Keys),
		"audit":         len(shown.Audit),
		"other_records": len(shown.Other),
	} {
		if items == account.ExportLimit {
			shown.Truncated = append(shown.Truncated, name)
		}
	}
	if !olderCallsBefore.IsZero() {
		shown.Truncated = append(shown.Truncated, "calls")
		shown.CallsBefore = new(olderCallsBefore.UnixMilli())
	}
	slices.Sort(shown.Truncated)
}

func showIdentity(i store.Identity) api.ProviderIdentity {
	return api.ProviderIdentity{Provider: i.Provider, Subject: i.Subject}
}

func showGivenSeat(s store.HeldSource) api.BoughtSeat {
	return api.BoughtSeat{
		Email:     s.Email,
		Purchase:  s.Ref,
		Plan:      s.Plan,
		CreatedAt: s.CreatedAt.Unix(),
	}
}

func showMembership(m store.Membership) api.Membership {
	return api.Membership{
		Workspace: m.WorkspaceSlug,
		Role:      string(m.Role),
		CreatedAt: m.CreatedAt.Unix(),
		JoinedAt:  unixOrNull(m.JoinedAt),
		Rules:     showRules(m.Rules),
	}
}

func showOwnRefusal(r store.Refusal) api.Refusal { return showRefusal(store.OpenRefusal{Refusal: r}) }

func showTrace(t store.Trace) api.Trace {
	return api.Trace{Kind: t.Kind, Detail: t.Detail, At: unixOrNull(t.At)}
}
