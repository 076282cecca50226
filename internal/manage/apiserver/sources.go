package apiserver

import (
	"context"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// addSources shows all that a license rests on, and warns where an administrator's change does less than it seems to.
func (h *handlers) addSources(ctx context.Context, shown *api.License, l store.License) error {
	sources, err := h.Licenses.Store.Sources(ctx, l)
	if err != nil {
		return err
	}
	for _, source := range sources {
		shown.Sources = append(shown.Sources, h.showSource(source))
		if source.Kind == store.SourceGrant && l.Origin.IsBought() && shown.Status == store.LicenseActive {
			shown.Warnings = append(shown.Warnings, "Its grant is not in force, since what was bought gives more. "+
				"To shut the person out, suspend the license")
		}
	}
	if !l.Suspended {
		return nil
	}
	charged, err := h.stillCharged(ctx, l.Email)
	shown.Warnings = append(shown.Warnings, charged...)
	return err
}

func (h *handlers) showSource(source store.Source) api.LicenseSource {
	return api.LicenseSource{
		Source:    string(source.Kind),
		Ref:       source.Ref,
		Plan:      source.Plan,
		ExpiresAt: unixOrNull(source.EndsAt),
		Renews:    source.Renews,
		Live:      source.IsLive(h.Licenses.Now()),
		Why:       explainEnd(source.Kind, source.Why),
	}
}

// explainEnd has words for the two kinds of source that store none.
func explainEnd(kind store.SourceKind, why string) string {
	switch {
	case why != "":
		return why
	case kind == store.SourceImport:
		return "An imported file set its terms."
	}
	return "An administrator set its terms."
}

func (h *handlers) stillCharged(ctx context.Context, email string) ([]string, error) {
	if h.Billing == nil {
		return nil, nil
	}
	return h.Billing.StillCharged(ctx, email)
}
