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
	setSecretInput struct {
		InWorkspace
		Body api.NewSecret
	}
	secretInput struct {
		WhoseSecrets
		Secret string `path:"secretId" doc:"The secret's id or key"`
	}
)

func (a *server) secretRoutes() {
	const secrets = api.WorkspacesPath + "/{id}/secrets"
	handle(a, route{pattern: "POST " + secrets, id: "setSecret", summary: "Create or replace a secret", status: http.StatusCreated},
		func(ctx context.Context, by auth.Caller, in *setSecretInput) (api.SavedSecret, error) {
			set := a.Workspaces.SetSecret
			if in.Body.Personal {
				set = a.Workspaces.SetPersonalSecret
			}
			saved, err := set(ctx, by, in.Ref, cmp.Or(in.Body.Key, in.Body.KeyName), in.Body.Value)
			return api.SavedSecret{ID: saved.ID, Key: saved.Name, Success: true}, err
		})
	handle(a, route{pattern: "GET " + secrets, id: "listSecrets", summary: "List the keys of a workspace's secrets"},
		func(ctx context.Context, by auth.Caller, in *WhoseSecrets) (api.SecretList, error) {
			if in.Personal {
				own, err := a.Workspaces.PersonalSecrets(ctx, by, in.Ref)
				return api.SecretList{each(own, showSecret)}, err
			}
			found, err := a.Workspaces.Secrets(ctx, by, in.Ref)
			return api.SecretList{each(found, func(s store.Secret) api.Secret { return showSecret(workspace.OwnSecret{Secret: s}) })}, err
		})
	handle(a, route{pattern: "DELETE " + secrets + "/{secretId}", id: "deleteSecret", summary: "Delete a secret"},
		func(ctx context.Context, by auth.Caller, in *secretInput) (api.Success, error) {
			if in.Personal {
				return succeeded(a.Workspaces.DeletePersonalSecret(ctx, by, in.Ref, in.Secret))
			}
			return succeeded(a.Workspaces.DeleteSecret(ctx, by, in.Ref, in.Secret))
		})
}

func showSecret(s workspace.OwnSecret) api.Secret {
	return api.Secret{ID: s.ID, KeyName: s.Name, Key: s.Name, CreatedAt: s.CreatedAt.Unix(), UpdatedAt: s.UpdatedAt.Unix(), Servers: s.Servers}
}
