package workspace

import (
	"context"
	"errors"
	"slices"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/registry"
)

// A member's own secret goes only to the servers that took its key when it was set, as they were then.
// Otherwise whoever manages the workspace could add a server of their own, and collect it.

// takes reports whether the link's server is sent the secret with this key.
func (l *Link) takes(key string) bool {
	if l.Problem != "" || !slices.Contains(l.InjectSecrets, key) {
		return false
	}
	// A manager can approve any base URL that a document names.
	if l.Target.FollowsDocument() {
		return false
	}
	switch l.Server.AuthType {
	case config.AuthSecretHeaders:
		return true
	case config.AuthBearer, config.AuthHeader:
		// Only that one secret travels to a URL. A function that Tollgate runs itself gets every secret that is named.
		return key == l.Server.AuthSecretKey || l.Server.URL == ""
	}
	return false
}

// gets reports whether a personal secret may go to the link's server, as that is set up now.
func (l *Link) gets(secret store.PersonalSecret) bool {
	return l.takes(secret.Name) && slices.Contains(secret.Destinations, l.Server.Setup())
}

// applyPersonalSecrets gives each member who has personal secrets a list of servers of their own.
func (s *Service) applyPersonalSecrets(ctx context.Context, r store.Reader, w *Snapshot, shared []store.Secret) error {
	all, err := r.PersonalSecrets(ctx, w.ID)
	if err != nil || len(all) == 0 {
		return err
	}
	byMember := map[string][]store.PersonalSecret{}
	for _, secret := range all {
		byMember[secret.MemberID] = append(byMember[secret.MemberID], secret)
	}

	w.Personal = true
	w.ownServers = map[string][]Server{}
	for accountID, member := range w.members {
		own := byMember[member.ID]
		if own == nil {
			continue
		}
		for i := range w.Links {
			link := &w.Links[i]
			if link.Status != LinkActive {
				continue
			}
			target, err := s.withOwnSecrets(link, shared, own)
			if err != nil {
				return err
			}
			w.ownServers[accountID] = append(w.ownServers[accountID], target)
		}
	}
	return nil
}

// withOwnSecrets returns a link's target as one member reaches it.
func (s *Service) withOwnSecrets(link *Link, shared []store.Secret, personal []store.PersonalSecret) (Server, error) {
	own := map[string]string{}
	for _, secret := range personal {
		if !link.gets(secret) {
			continue
		}
		value, err := s.personalSecrets.Open(secret.Sealed, secret.WorkspaceID, secret.MemberID, secret.Name)
		if err != nil {
			return Server{}, err
		}
		own[secret.Name] = string(value)
	}
	return s.withSecrets(link, shared, own)
}

var errNoPlace = fault.New(fault.Forbidden, "Only a member of the workspace has personal secrets in it")

// membership returns the caller's own row among the members. An administrator need not have one.
func (v visit) membership(ctx context.Context, r store.Reader, by auth.Caller) (store.Member, error) {
	member, err := r.Member(ctx, v.ID, by.Person.ID)
	return member, orMissing(err, errNoPlace)
}

// placeForSecrets returns the row that the caller's personal secrets belong to. A guest is given a placeholder.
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
func (s *Service) SetPersonalSecret(ctx context.Context, by auth.Caller, ref, key, value string) (store.Secret, error) {
	w, _, err := s.Get(ctx, by, ref)
	if err != nil {
		return store.Secret{}, err
	}
	if value == "" {
		return store.Secret{}, fault.New(fault.Invalid, "value is required")
	}
	name := registry.SecretName(key)
	destinations, err := s.destinationsOf(w, name, value)
	if err != nil {
		return store.Secret{}, err
	}

	var stored store.PersonalSecret
	set := func(tx store.Tx, v visit) (audit.Subject, error) {
		member, err := s.placeForSecrets(ctx, tx, v, by)
		if err != nil {
			return audit.Subject{}, err
		}
		now := s.Now()
		stored, err = tx.PutPersonalSecret(ctx, store.PersonalSecret{
			Secret: store.Secret{
				ID:          store.NewID(),
				WorkspaceID: v.ID,
				Name:        name,
				Sealed:      s.personalSecrets.Seal([]byte(value), v.ID, member.ID, name),
				CreatedAt:   now,
				UpdatedAt:   now,
			},
			MemberID:     member.ID,
			Destinations: destinations,
		})
		return audit.Subject{TargetID: stored.ID, Detail: name}, err
	}
	err = s.change(ctx, by, w.ID, store.RoleMember, "secret.set_personal", set)
	return stored.Secret, err
}

// destinationsOf returns the setups of the servers that take a secret of this name.
// It refuses a secret that none takes, and a value that could not be sent to one of them.
func (s *Service) destinationsOf(w *Snapshot, name, value string) ([]string, error) {
	var setups []string
	for i := range w.Links {
		link := &w.Links[i]
		if !link.takes(name) {
			continue
		}
		if _, err := s.withSecrets(link, nil, map[string]string{name: value}); err != nil {
			return nil, fault.New(fault.Invalid, "value: %s", err.Error())
		}
		setups = append(setups, link.Server.Setup())
	}
	if setups == nil {
		return nil, fault.New(fault.Invalid, "key: no server of this workspace takes a secret named %q", name)
	}
	return setups, nil
}

// OwnSecret is a personal secret with the prefixes of the servers that get it.
type OwnSecret struct {
	store.Secret
	Servers []string
}

// PersonalSecrets lists the caller's own secrets in a workspace, still sealed.
func (s *Service) PersonalSecrets(ctx context.Context, by auth.Caller, ref string) (own []OwnSecret, _ error) {
	w, _, err := s.Get(ctx, by, ref)
	if err != nil {
		return nil, err
	}
	all, err := s.Store.PersonalSecrets(ctx, w.ID)
	if err != nil {
		return nil, err
	}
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
	return own, nil
}

// DeletePersonalSecret removes one of the caller's own secrets, named by its id or its key.
func (s *Service) DeletePersonalSecret(ctx context.Context, by auth.Caller, ref, idOrKey string) error {
	remove := func(tx store.Tx, v visit) (audit.Subject, error) {
		member, err := v.membership(ctx, tx.Reader, by)
		if err != nil {
			return audit.Subject{}, err
		}
		err = tx.DeletePersonalSecret(ctx, member.ID, idOrKey, registry.SecretName(idOrKey))
		return audit.Subject{Detail: idOrKey}, orMissing(err, errNoSecret)
	}
	return s.change(ctx, by, ref, store.RoleMember, "secret.delete_personal", remove)
}
