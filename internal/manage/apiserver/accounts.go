package apiserver

import (
	"cmp"
	"context"
	"net/http"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/account"
)

const shownOnce = "Save this key now. It will not be shown again."

// ByID is the part of a path that holds an id.
type ByID struct {
	ID string `path:"id"`
}

// OfPerson is the part of a query that names someone other than the caller.
type OfPerson struct {
	Email string `query:"email" doc:"Another person, for administrators"`
}

func (h *handlers) accountRoutes() {
	handle(h, h.issueKey, route{
		pattern: "POST " + api.KeysPath,
		id:      "issueKey",
		summary: "Issue an API key",
		status:  http.StatusCreated,
	})
	handle(h, h.listKeys, route{
		pattern: "GET " + api.KeysPath,
		id:      "listKeys",
		summary: "List your API keys",
	})
	handle(h, h.deleteKey, route{
		pattern: "DELETE " + api.KeysPath + "/{id}",
		id:      "deleteKey",
		summary: "End an API key",
	})
	handle(h, h.validateKey, route{
		pattern:     "POST " + api.ValidatePath,
		id:          "validateKey",
		summary:     "Say whom the credential stands for",
		codedErrors: true,
	})
	handle(h, h.getSignInClient, route{
		pattern:     "GET " + api.SignInClientPath,
		id:          "getSignInClient",
		summary:     "Say which OAuth client to sign in with",
		openTo:      anyone,
		codedErrors: true,
	})
	handle(h, h.getUsage, route{
		pattern: "GET " + api.UsagePath,
		id:      "getUsage",
		summary: "Show this month's usage against the plan",
	})
	h.ownRoutes()
	h.erasureRoutes()
}

func (h *handlers) issueKey(ctx context.Context, by auth.Caller, in *withBody[api.NewKey]) (api.IssuedKey, error) {
	issued, err := h.Accounts.IssueKey(ctx, by, in.Body.Name, in.Body.Email)
	return api.IssuedKey{Key: showKey(issued.ListedKey), Secret: issued.Secret, Warning: shownOnce}, err
}

func (h *handlers) listKeys(ctx context.Context, by auth.Caller, in *OptionalPaging) (api.KeyList, error) {
	keys, err := h.Accounts.Keys(ctx, by, in.part())
	return api.KeyList{Keys: each(keys, showKey)}, err
}

func (h *handlers) deleteKey(ctx context.Context, by auth.Caller, in *ByID) (api.Success, error) {
	return succeeded(h.Accounts.DeleteKey(ctx, by, in.ID))
}

func (h *handlers) validateKey(_ context.Context, by auth.Caller, _ *none) (api.Identity, error) {
	return api.Identity{
		KeyType: "account",
		UserID:  cmp.Or(by.Person.ID, store.AdminUsername),
		Email:   by.Person.Email,
		Name:    cmp.Or(by.Person.Username, store.AdminUsername),
		Admin:   by.Admin,
	}, nil
}

func (h *handlers) getSignInClient(context.Context, auth.Caller, *none) (api.SignInClient, error) {
	if h.Issuer != nil {
		return api.SignInClient{}, nil // Any client can register there.
	}
	return api.SignInClient{ClientID: h.Settings.OAuth.ClientID, KeysOnly: !h.Gate.Auth.SignInEnabled()}, nil
}

func (h *handlers) getUsage(ctx context.Context, by auth.Caller, in *OfPerson) (api.Usage, error) {
	usage, err := h.Accounts.Usage(ctx, by, in.Email)
	return showUsage(usage), err
}

func showUsage(u account.Usage) api.Usage {
	shown := api.Usage{
		Email:             u.Email,
		Plan:              u.Plan.Name,
		Month:             u.Month.String(),
		Calls:             u.Calls,
		MonthlyCalls:      limitOrNull(u.Plan.MonthlyCalls),
		ResetsAt:          u.Month.End().Unix(),
		UnmeteredCalls:    u.UnmeteredCalls,
		Workspaces:        u.Workspaces,
		MaxWorkspaces:     limitOrNull(u.Plan.Workspaces),
		MaxServers:        limitOrNull(u.Plan.ServersPerWorkspace),
		Unlimited:         u.Unlimited,
		Tokens:            u.Tokens,
		MaxTokens:         limitOrNull(u.Plan.Tokens),
		RequestsPerMinute: limitOrNull(u.Plan.RequestsPerMinute),
		Lapsed:            u.License.Reason,
		ByDay:             each(u.ByDay, showDayCalls),
	}
	if held := u.License; held.Active {
		shown.License = &api.OwnLicense{Plan: held.Plan, ExpiresAt: held.ExpiresAt, Workspaces: held.Workspaces}
	}
	return shown
}

func showDayCalls(d store.DayCalls) api.DayCalls {
	return api.DayCalls{Day: d.Day.Format(time.DateOnly), Calls: d.Calls}
}

func showKey(k store.ListedKey) api.Key {
	return api.Key{
		ID:        k.ID,
		Name:      k.Name,
		Email:     k.PersonEmail,
		Prefix:    k.Prefix,
		CreatedAt: k.CreatedAt.Unix(),
	}
}

func limitOrNull(allowance config.Allowance) *int64 {
	if allowance == config.Unlimited {
		return nil
	}
	return new(int64(allowance))
}
