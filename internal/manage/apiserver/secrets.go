package apiserver

import (
	"cmp"
	"context"
	"net/http"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
)

// WhoseSecrets picks a workspace's secrets, or the caller's own in it.
type WhoseSecrets struct {
	InWorkspace
	Personal bool `query:"personal"`
}

type (
	// listSecretsInput pages only the workspace's secrets. One person's own are few.
	listSecretsInput struct {
		WhoseSecrets
		OptionalPaging
	}
	setSecretInput struct {
		InWorkspace
		Body api.NewSecret
	}
	secretInput struct {
		WhoseSecrets
		Secret string `path:"secretId" doc:"The secret's id or key"`
	}
)

func (h *handlers) secretRoutes() {
	const secrets = api.WorkspacesPath + "/{id}/secrets"
	handle(h, h.setSecret, route{
		pattern: "POST " + secrets,
		id:      "setSecret",
		summary: "Create or replace a secret",
		status:  http.StatusCreated,
	})
	handle(h, h.listSecrets, route{
		pattern: "GET " + secrets,
		id:      "listSecrets",
		summary: "List the keys of a workspace's secrets",
	})
	handle(h, h.deleteSecret, route{
		pattern: "DELETE " + secrets + "/{secretId}",
		id:      "deleteSecret",
		summary: "Delete a secret",
	})
}

func (h *handlers) setSecret(ctx context.Context, by auth.Caller, in *setSecretInput) (api.SavedSecret, error) {
	set := h.Workspaces.SetSecret
	if in.Body.Personal {
		set = h.Workspaces.SetPersonalSecret
	}
	saved, err := set(ctx, by, in.Ref, cmp.Or(in.Body.Key, in.Body.KeyName), in.Body.Value)
	return api.SavedSecret{ID: saved.ID, Key: saved.Name, Success: true}, err
}

func (h *handlers) listSecrets(ctx context.Context, by auth.Caller, in *listSecretsInput) (api.SecretList, error) {
	if in.Personal {
		own, err := h.Workspaces.PersonalSecrets(ctx, by, in.Ref)
		return api.SecretList{Secrets: each(own, showPersonalSecret)}, err
	}
	shared, err := h.Workspaces.Secrets(ctx, by, in.Ref, in.part())
	return api.SecretList{Secrets: each(shared, showSecret)}, err
}

func (h *handlers) deleteSecret(ctx context.Context, by auth.Caller, in *secretInput) (api.Success, error) {
	if in.Personal {
		return succeeded(h.Workspaces.DeletePersonalSecret(ctx, by, in.Ref, in.Secret))
	}
	return succeeded(h.Workspaces.DeleteSecret(ctx, by, in.Ref, in.Secret))
}

func showSecret(s store.Secret) api.Secret {
	return api.Secret{
		ID:        s.ID,
		KeyName:   s.Name,
		Key:       s.Name,
		CreatedAt: s.CreatedAt.Unix(),
		UpdatedAt: s.UpdatedAt.Unix(),
	}
}

func showPersonalSecret(s workspace.OwnSecret) api.Secret {
	shown := showSecret(s.Secret)
	shown.Servers = s.Servers
	return shown
}
