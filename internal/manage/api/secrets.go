package api

import (
	"cmp"
	"context"
	"net/http"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
)

// NewSecret sets a secret.
type NewSecret struct {
	Key      string `json:"key,omitempty" maxLength:"128" doc:"Required. Put in capitals, with _ for each character outside A-Z and 0-9"`
	KeyName  string `json:"key_name,omitempty" maxLength:"128" doc:"Another name for key"`
	Value    string `json:"value" maxLength:"32768"`
	Personal bool   `json:"personal,omitempty" doc:"Your own, which stands in for the workspace's in your calls"`
}

// SavedSecret is the answer to setting a secret.
type SavedSecret struct {
	ID      string `json:"id"`
	Key     string `json:"key"`
	Success bool   `json:"success"`
}

// Secret is a secret, less its value.
type Secret struct {
	ID        string   `json:"id"`
	KeyName   string   `json:"key_name"`
	Key       string   `json:"key"`
	CreatedAt int64    `json:"created_at"`
	UpdatedAt int64    `json:"updated_at"`
	Servers   []string `json:"servers,omitzero" required:"false" doc:"The only servers that a personal secret goes to"`
}

// SecretList is a workspace's secrets.
type SecretList struct {
	Secrets []Secret `json:"secrets"`
}

// WhoseSecrets picks a workspace's secrets, or the caller's own in it.
type WhoseSecrets struct {
	InWorkspace
	Personal bool `query:"personal"`
}

type (
	setSecretInput struct {
		InWorkspace
		Body NewSecret
	}
	secretInput struct {
		WhoseSecrets
		Secret string `path:"secretId" doc:"The secret's id or key"`
	}
)

func (a *api) secretRoutes() {
	const secrets = WorkspacesPath + "/{id}/secrets"
	handle(a, route{pattern: "POST " + secrets, id: "setSecret", summary: "Create or replace a secret", status: http.StatusCreated},
		func(ctx context.Context, by auth.Caller, in *setSecretInput) (SavedSecret, error) {
			set := a.Workspaces.SetSecret
			if in.Body.Personal {
				set = a.Workspaces.SetPersonalSecret
			}
			saved, err := set(ctx, by, in.Ref, cmp.Or(in.Body.Key, in.Body.KeyName), in.Body.Value)
			return SavedSecret{ID: saved.ID, Key: saved.Name, Success: true}, err
		})
	handle(a, route{pattern: "GET " + secrets, id: "listSecrets", summary: "List the keys of a workspace's secrets"},
		func(ctx context.Context, by auth.Caller, in *WhoseSecrets) (SecretList, error) {
			if in.Personal {
				own, err := a.Workspaces.PersonalSecrets(ctx, by, in.Ref)
				return SecretList{each(own, showSecret)}, err
			}
			found, err := a.Workspaces.Secrets(ctx, by, in.Ref)
			return SecretList{each(found, func(s store.Secret) Secret { return showSecret(workspace.OwnSecret{Secret: s}) })}, err
		})
	handle(a, route{pattern: "DELETE " + secrets + "/{secretId}", id: "deleteSecret", summary: "Delete a secret"},
		func(ctx context.Context, by auth.Caller, in *secretInput) (Success, error) {
			if in.Personal {
				return succeeded(a.Workspaces.DeletePersonalSecret(ctx, by, in.Ref, in.Secret))
			}
			return succeeded(a.Workspaces.DeleteSecret(ctx, by, in.Ref, in.Secret))
		})
}

func showSecret(s workspace.OwnSecret) Secret {
	return Secret{ID: s.ID, KeyName: s.Name, Key: s.Name, CreatedAt: s.CreatedAt.Unix(), UpdatedAt: s.UpdatedAt.Unix(), Servers: s.Servers}
}
