package workspace

import (
	"context"

	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/registry"
)

var errNoSecret = fault.New(fault.NotFound, "Secret not found")

// SetSecret stores a secret, in place of any with that key. No rule ever gives its value back.
func (s *Service) SetSecret(
	ctx context.Context, by auth.Caller, ref, key, value string,
) (stored store.Secret, _ error) {
	name := registry.SecretName(key)
	now := s.Now()
	set := func(tx store.Tx, v visit) (_ audit.Subject, err error) {
		switch {
		case name == "":
			return audit.Subject{}, fault.New(fault.Invalid, "key is required")
		case value == "":
			return audit.Subject{}, fault.New(fault.Invalid, "value is required")
		}
		stored, err = tx.PutSecret(ctx, store.Secret{
			ID:          store.NewID(),
			WorkspaceID: v.ID,
			Name:        name,
			Sealed:      s.secrets.Seal([]byte(value), v.ID, name),
			CreatedAt:   now,
			UpdatedAt:   now,
		})
		return audit.Subject{TargetID: stored.ID, Detail: name}, err
	}
	err := s.change(ctx, by, ref, store.RoleAdmin, "secret.set", set)
	return stored, err
}

// Secrets lists a workspace's secrets, still sealed, for a manager.
func (s *Service) Secrets(ctx context.Context, by auth.Caller, ref string, part store.Part) ([]store.Secret, error) {
	v, err := s.open(ctx, by, ref, store.RoleAdmin)
	if err != nil {
		return nil, err
	}
	return s.Store.Secrets(ctx, v.ID, part)
}

// DeleteSecret removes a secret, named by its id or its key.
func (s *Service) DeleteSecret(ctx context.Context, by auth.Caller, ref, idOrKey string) error {
	return s.change(ctx, by, ref, store.RoleAdmin, "secret.delete", func(tx store.Tx, v visit) (audit.Subject, error) {
		secret, err := tx.Secret(ctx, v.ID, idOrKey, registry.SecretName(idOrKey))
		if err != nil {
			return audit.Subject{}, orMissing(err, errNoSecret)
		}
		return audit.Subject{TargetID: secret.ID, Detail: secret.Name}, tx.DeleteSecret(ctx, secret.ID)
	})
}
