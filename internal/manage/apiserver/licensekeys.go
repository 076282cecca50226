package apiserver

import (
	"context"
	"net/http"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

type licenseKeyInput struct {
	Ref string `path:"id" doc:"The key's id, or the key itself"`
}

func (h *handlers) licenseKeyRoutes() {
	handle(h, h.issueLicenseKeys, route{
		pattern: "POST " + api.LicenseKeysPath,
		id:      "issueLicenseKeys",
		summary: "Make license keys",
		status:  http.StatusCreated,
	})
	handle(h, h.listLicenseKeys, route{
		pattern: "GET " + api.LicenseKeysPath,
		id:      "listLicenseKeys",
		summary: "List license keys",
	})
	handle(h, h.revokeLicenseKey, route{
		pattern: "DELETE " + api.LicenseKeysPath + "/{id}",
		id:      "revokeLicenseKey",
		summary: "Revoke a license key, and take back what it has given",
	})
	handle(h, h.redeemLicenseKey, route{
		pattern: "POST " + api.RedeemPath,
		id:      "redeemLicenseKey",
		summary: "Get or extend a license with a key",
		openTo:  unlicensed,
	})
}

func (h *handlers) issueLicenseKeys(
	ctx context.Context, by auth.Caller, in *withBody[api.NewLicenseKeys],
) (api.IssuedLicenseKeys, error) {
	issued, err := h.Licenses.IssueKeys(ctx, by, licenseserver.KeyOrder{
		Plan:  in.Body.Plan,
		Days:  valueOr(in.Body.Days, 0),
		Count: valueOr(in.Body.Count, 1),
		Note:  in.Body.Note,
	})
	return api.IssuedLicenseKeys{
		Keys: each(issued, func(k licenseserver.IssuedKey) string { return k.Text }),
		IDs:  each(issued, func(k licenseserver.IssuedKey) string { return k.ID }),
	}, err
}

func (h *handlers) listLicenseKeys(ctx context.Context, by auth.Caller, in *Paging) (api.LicenseKeyList, error) {
	found, err := h.Licenses.Keys(ctx, by, in.page())
	return api.LicenseKeyList{Keys: each(found, showLicenseKey), NextOffset: in.next(len(found))}, err
}

func showLicenseKey(k store.LicenseKey) api.LicenseKey {
	shown := api.LicenseKey{
		ID:         k.ID,
		Prefix:     k.Prefix,
		Plan:       k.Plan,
		Note:       k.Note,
		Status:     "unused",
		CreatedAt:  k.CreatedAt.Unix(),
		RedeemedBy: k.RedeemedBy,
		RedeemedAt: unixOrNull(k.RedeemedAt),
	}
	if k.Days > 0 {
		shown.Days = &k.Days
	}
	switch {
	case !k.RevokedAt.IsZero():
		shown.Status = "revoked"
	case !k.RedeemedAt.IsZero():
		shown.Status = "redeemed"
	}
	return shown
}

func (h *handlers) revokeLicenseKey(ctx context.Context, by auth.Caller, in *licenseKeyInput) (api.Success, error) {
	return succeeded(h.Licenses.RevokeKey(ctx, by, in.Ref))
}

func (h *handlers) redeemLicenseKey(
	ctx context.Context, by auth.Caller, in *withBody[api.Redemption],
) (api.OwnLicense, error) {
	l, err := h.Licenses.Redeem(ctx, by, in.Body.Key)
	return api.OwnLicense{Plan: l.Plan, ExpiresAt: unixOrNull(l.ExpiresAt), Workspaces: l.Workspaces}, err
}
