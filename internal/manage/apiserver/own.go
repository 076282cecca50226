package apiserver

import (
	"context"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
)

// This file has the routes of a person's own page. They need no license, so none of them issues anything.

type ownTokensInput struct {
	OfPerson
	OptionalPaging
}

func (h *handlers) ownRoutes() {
	handle(h, h.getUsage, route{
		pattern: "GET " + api.OwnUsagePath,
		id:      "getOwnUsage",
		summary: "Show this month's usage, with or without a license",
		openTo:  unlicensed,
	})
	handle(h, h.listKeys, route{
		pattern: "GET " + api.OwnKeysPath,
		id:      "listOwnKeys",
		summary: "List your API keys, with or without a license",
		openTo:  unlicensed,
	})
	handle(h, h.deleteKey, route{
		pattern: "DELETE " + api.OwnKeysPath + "/{id}",
		id:      "deleteOwnKey",
		summary: "End an API key, with or without a license",
		openTo:  unlicensed,
	})
	handle(h, h.exportPerson, route{
		pattern: "GET " + api.ExportPath,
		id:      "exportPerson",
		summary: "Get all that is stored about you",
		openTo:  unlicensed,
	})
}

func (h *handlers) ownTokenRoutes() {
	handle(h, h.listOwnTokens, route{
		pattern: "GET " + api.OwnTokensPath,
		id:      "listOwnTokens",
		summary: "List your live tokens in all workspaces",
		openTo:  unlicensed,
	})
	handle(h, h.revokeOwnToken, route{
		pattern: "DELETE " + api.OwnTokensPath + "/{id}",
		id:      "revokeOwnToken",
		summary: "Revoke a token of yours, and all minted from it",
		openTo:  unlicensed,
	})
}

func (h *handlers) listOwnTokens(ctx context.Context, by auth.Caller, in *ownTokensInput) (api.TokenList, error) {
	found, err := h.Accounts.Tokens(ctx, by, in.Email, in.part())
	return api.TokenList{Tokens: each(found, h.showToken)}, err
}

func (h *handlers) revokeOwnToken(ctx context.Context, by auth.Caller, in *ByID) (api.Success, error) {
	return succeeded(h.Accounts.RevokeToken(ctx, by, in.ID))
}
