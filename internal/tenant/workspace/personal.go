package workspace

import (
	"context"
	"errors"
	"slices"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/registry"
)

// A member's own secret goes only to the servers that took its key when it was set, as they were then.
// Otherwise whoever manages the workspace could add a server of their own, and collect it.

func (l *Link) takes(key string) bool {
	server := &l.Server
	sent := server.AuthType == config.AuthSecretHeaders || server.AuthType == config.AuthBearer && (key == server.AuthSecretKey || server.URL == "")
	return sent && l.Problem == "" && slices.Contains(l.InjectSecrets, key)
}

func (l *Link) gets(secret store.PersonalSecret) bool {
	return l.takes(secret.Name) && slices.Contains(secret.Destinations, l.Server.Setup())
}

func (s *Service) applyPersonalSecrets(ctx context.Context, r store.Reader, w *Snapshot, shared []store.Secret) error {
	all, err := r.PersonalSecrets(ctx, w.ID)
	if err != nil || len(all) == 0 {
		return err
	}
	byMember := map[string][]store.PersonalSecret{}
	for _, secret := range all {
		byMember[secret.MemberID] = append(byMember[secret.MemberID], secret)
	}
	w.Personal, w.ownServers = true, map[string][]Server{}
	for accountID, member := range w.members {
		for i := range w.Links {
			if link := &w.Links[i]; link.Status == LinkActive && byMember[member.ID] != nil {
				target, err := s.withOwnSecrets(link, shared, byMember[member.ID])
				if err != nil {
					return err
				}
				w.ownServers[accountID] = append(w.ownServers[accountID], target)
			}
		}
	}
	return nil
}

func (s *Service) withOwnSecrets(link *Link, shared []store.Secret, secrets []store.PersonalSecret) (Server, error) {
	own := map[string]string{}
	for _, secret := range secrets {
		if link.gets(secret) {
			value, err := s.personalSecrets.Open(secret.Sealed, secret.WorkspaceID, secret.MemberID, secret.Name)
			if own[secret.Name] = string(value); err != nil {
				return Server{}, err
			}
		}
	}
	return s.withSecrets(link, shared, own)
}

var errNoPlace = fault.New(fault.Forbidden, "Only a member of the workspace has personal secrets in it")

func (v visit) membership(ctx context.Context, r store.Reader, by auth.Caller) (store.Member, error) {
	member, err := r.Member(ctx, v.ID, by.Person.ID)
	return member, orMissing(err, errNoPlace)
}

// placeForSecrets is membership, except that a guest gets a placeholder.
func (s *Service) placeForSecrets(ctx context.Context, tx store.Tx, v visit, by auth.Caller) (store.Member, error) {
	member, err := v.membership(ctx, tx.Reader, by)
	if !errors.Is(err, errNoPlace) || !v.Plans.IsCustomer(by) {
		return member, err
	}
	member = store.Member{
		ID:          store.NewID(),
		WorkspaceID: v.ID,
		AccountID:   by.Person.ID,
		Role:        store.RoleMember,
		CreatedAt:   s.Now(),
	}
	return member, tx.AddMember(ctx, member)
}

// SetPersonalSecret stores a value that stands in for the workspace's secret in the caller's own calls.
func (s *Service) SetPersonalSecret(ctx context.Context, by auth.Caller, ref, key, value string) (stored store.Secret, _ error) {
	w, _, err := s.Get(ctx, by, ref)
	if err != nil {
		return stored, err
	}
	secret := store.PersonalSecret{Secret: store.Secret{ID: store.NewID(), WorkspaceID: w.ID, Name: registry.SecretName(key), CreatedAt: s.Now(), UpdatedAt: s.Now()}}
	for i := range w.Links {
		if link := &w.Links[i]; link.takes(secret.Name) {
			if _, err := s.withSecrets(link, nil, map[string]string{secret.Name: value}); err != nil {
				return stored, fault.New(fault.Invalid, "value: %s", err.Error())
			}
			secret.Destinations = append(secret.Destinations, link.Server.Setup())
		}
	}
	switch {
	case value == "":
		return stored, fault.New(fault.Invalid, "value is required")
	case secret.Destinations == nil:
		return stored, fault.New(fault.Invalid, "key: no server of this workspace takes a secret named %q", secret.Name)
	}
	err = s.change(ctx, by, w.ID, store.RoleMember, "secret.set_personal", func(tx store.Tx, v visit) (string, string, error) {
		member, err := s.placeForSecrets(ctx, tx, v, by)
		if err != nil {
			return "", "", err
		}
		secret.MemberID, secret.Sealed = member.ID, s.personalSecrets.Seal([]byte(value), v.ID, member.ID, secret.Name)
		secret, err = tx.PutPersonalSecret(ctx, secret)
		return secret.ID, secret.Name, err
	})
	return secret.Secret, err
}

// OwnSecret is a personal secret with the prefixes of the servers that get it.
type OwnSecret struct {
	store.Secret
	Servers []string
}

// PersonalSecrets lists the caller's own.
func (s *Service) PersonalSecrets(ctx context.Context, by auth.Caller, ref string) (own []OwnSecret, _ error) {
	w, _, err := s.Get(ctx, by, ref)
	if err != nil {
		return nil, err
	}
	all, err := s.Store.PersonalSecrets(ctx, w.ID)
	for _, secret := range all {
		if secret.MemberID != w.members[by.Person.ID].ID {
			continue
		}
		shown := OwnSecret{Secret: secret.Secret, Servers: []string{}}
		for i := range w.Links {
			if w.Links[i].gets(secret) {
				shown.Servers = append(shown.Servers, w.Links[i].Target.Slug)
			}
		}
		own = append(own, shown)
	}
	return own, err
}

// DeletePersonalSecret removes one of the caller's own, named by its id or its key.
func (s *Service) DeletePersonalSecret(ctx context.Context, by auth.Caller, ref, idOrKey string) error {
	return s.change(ctx, by, ref, store.RoleMember, "secret.delete_personal", func(tx store.Tx, v visit) (string, string, error) {
		member, err := v.membership(ctx, tx.Reader, by)
		if err == nil {
			err = tx.DeletePersonalSecret(ctx, member.ID, idOrKey, registry.SecretName(idOrKey))
		}
		return "", idOrKey, orMissing(err, fault.New(fault.NotFound, "Secret not found"))
	})
}
