package workspace

import (
	"context"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/registry"
)

// SetSecret stores a secret, in place of any with that key. No rule ever gives its value back.
func (s *Service) SetSecret(ctx context.Context, by auth.Caller, ref, key, value string) (stored store.Secret, _ error) {
	name, now := registry.SecretName(key), s.Now()
	err := s.change(ctx, by, ref, store.RoleAdmin, "secret.set", func(tx store.Tx, v visit) (_, _ string, err error) {
		switch {
		case name == "":
			return "", "", fault.New(fault.Invalid, "key is required")
		case value == "":
			return "", "", fault.New(fault.Invalid, "value is required")
		}
		sealed := s.secrets.Seal([]byte(value), v.ID, name)
		stored, err = tx.PutSecret(ctx, store.Secret{ID: store.NewID(), WorkspaceID: v.ID, Name: name, Sealed: sealed, CreatedAt: now, UpdatedAt: now})
		return stored.ID, name, err
	})
	return stored, err
}

// Secrets lists a workspace's secrets.
func (s *Service) Secrets(ctx context.Context, by auth.Caller, ref string) ([]store.Secret, error) {
	v, err := s.open(ctx, by, ref, store.RoleAdmin)
	if err != nil {
		return nil, err
	}
	return s.Store.Secrets(ctx, v.ID)
}

// DeleteSecret removes a secret, named by its id or its key.
func (s *Service) DeleteSecret(ctx context.Context, by auth.Caller, ref, idOrKey string) error {
	return s.change(ctx, by, ref, store.RoleAdmin, "secret.delete", func(tx store.Tx, v visit) (string, string, error) {
		secret, err := tx.Secret(ctx, v.ID, idOrKey, registry.SecretName(idOrKey))
		if err != nil {
			return "", "", orMissing(err, fault.New(fault.NotFound, "Secret not found"))
		}
		return secret.ID, secret.Name, tx.DeleteSecret(ctx, secret.ID)
	})
}

func (s *Service) reveal(secret store.Secret) (string, error) {
	value, err := s.secrets.Open(secret.Sealed, secret.WorkspaceID, secret.Name)
	return string(value), err
}
