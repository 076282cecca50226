package api

import (
	"cmp"
	"context"
	"net/http"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// NewSecret sets a secret.
type NewSecret struct {
	Key     string `json:"key,omitempty" maxLength:"128" doc:"Required. Put in capitals, with _ for each character outside A-Z and 0-9"`
	KeyName string `json:"key_name,omitempty" maxLength:"128" doc:"Another name for key"`
	Value   string `json:"value" maxLength:"32768"`
}

// SavedSecret is the answer to setting a secret.
type SavedSecret struct {
	ID      string `json:"id"`
	Key     string `json:"key"`
	Success bool   `json:"success"`
}

// Secret is a secret, less its value.
type Secret struct {
	ID        string `json:"id"`
	KeyName   string `json:"key_name"`
	Key       string `json:"key"`
	CreatedAt int64  `json:"created_at"`
	UpdatedAt int64  `json:"updated_at"`
}

// SecretList is a workspace's secrets.
type SecretList struct {
	Secrets []Secret `json:"secrets"`
}

type (
	setSecretInput struct {
		InWorkspace
		Body NewSecret
	}
	secretInput struct {
		InWorkspace
		Secret string `path:"secretId" doc:"The secret's id or key"`
	}
)

func (a *api) secretRoutes() {
	const secrets = WorkspacesPath + "/{id}/secrets"
	handle(a, route{pattern: "POST " + secrets, id: "setSecret", summary: "Create or replace a secret", status: http.StatusCreated},
		func(ctx context.Context, by auth.Caller, in *setSecretInput) (SavedSecret, error) {
			saved, err := a.Workspaces.SetSecret(ctx, by, in.Ref, cmp.Or(in.Body.Key, in.Body.KeyName), in.Body.Value)
			return SavedSecret{ID: saved.ID, Key: saved.Name, Success: true}, err
		})
	handle(a, route{pattern: "GET " + secrets, id: "listSecrets", summary: "List the keys of a workspace's secrets"},
		func(ctx context.Context, by auth.Caller, in *InWorkspace) (SecretList, error) {
			found, err := a.Workspaces.Secrets(ctx, by, in.Ref)
			return SecretList{each(found, func(s store.Secret) Secret {
				return Secret{ID: s.ID, KeyName: s.Name, Key: s.Name, CreatedAt: s.CreatedAt.Unix(), UpdatedAt: s.UpdatedAt.Unix()}
			})}, err
		})
	handle(a, route{pattern: "DELETE " + secrets + "/{secretId}", id: "deleteSecret", summary: "Delete a secret"},
		func(ctx context.Context, by auth.Caller, in *secretInput) (Success, error) {
			return succeeded(a.Workspaces.DeleteSecret(ctx, by, in.Ref, in.Secret))
		})
}
