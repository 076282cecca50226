// Package account holds the rules for a person's own things: their API keys and tokens, their usage, the bounds on how
// fast they may make changes and how much they may store, and the export and erasure of all that is stored about them.
package account

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/emailaddr"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
	"github.com/tollgate-mcp/tollgate/internal/tenant/plan"
)

// Service applies the rules.
type Service struct {
	audit.Log
	Auth   *auth.Authenticator
	Finder *plan.Finder
	// Plans returns the plans that are in force.
	Plans func() *plan.Table
	// MayBuild refuses a person who may make no workspaces, whatever their plan says.
	MayBuild func(context.Context, auth.Caller) error
	Quota    *meter.Quota
	Recorder *meter.Recorder
	Licenses *licenseserver.Server
	Refusals *license.Refusals
}

// IssuedKey is a new API key with its secret. Only the secret's hash is stored, so it cannot be shown again.
type IssuedKey struct {
	store.ListedKey
	Secret string
}

// otherPerson returns email, normalized, if it names someone other than the caller, and else "".
// Only an administrator may name someone else.
func otherPerson(by auth.Caller, email string) (string, error) {
	if email == "" {
		return "", nil
	}
	email, err := emailaddr.Parse(email)
	switch {
	case err != nil || email == by.Person.Email:
		return "", err
	case !by.Admin:
		return "", fault.New(fault.Forbidden, "Only an administrator can name another person's email")
	}
	return email, nil
}

// IssueKey makes an API key that acts for the caller or, if an administrator gives an email, for that person.
func (s *Service) IssueKey(ctx context.Context, by auth.Caller, name, email string) (IssuedKey, error) {
	other, err := otherPerson(by, email)
	if err != nil {
		return IssuedKey{}, err
	}
	secret := auth.NewSecret(auth.KeyPrefix)
	issued := IssuedKey{Secret: secret.Text}
	err = s.Change(ctx, by, "key.issue", func(tx store.Tx) (_ audit.Subject, err error) {
		person := by.Person
		if other != "" {
			person, err = tx.EnsureAccount(ctx, other, s.Now())
			if err != nil {
				return audit.Subject{}, err
			}
		}
		issued.PersonEmail = person.Email
		issued.Key = store.Key{
			ID:        store.NewID(),
			PersonID:  person.ID,
			Name:      cmp.Or(strings.TrimSpace(name), "API key"),
			Hash:      secret.Hash,
			Prefix:    secret.Prefix,
			CreatedAt: s.Now(),
		}
		return keySubject(issued.ListedKey), tx.AddKey(ctx, issued.Key)
	})
	return issued, err
}

func keySubject(key store.ListedKey) audit.Subject {
	return audit.Subject{TargetID: key.ID, Detail: key.Name + ", for " + cmp.Or(key.PersonEmail, store.AdminUsername)}
}

// Keys lists the caller's API keys, or for an administrator everyone's.
func (s *Service) Keys(ctx context.Context, by auth.Caller, part store.Part) ([]store.ListedKey, error) {
	return s.Store.Keys(ctx, by.Scope(), part)
}

var errNoKey = fault.New(fault.NotFound, "API key not found")

// DeleteKey ends an API key at once. To anyone but an administrator, another person's key does not exist.
func (s *Service) DeleteKey(ctx context.Context, by auth.Caller, id string) error {
	return s.Change(ctx, by, "key.delete", func(tx store.Tx) (audit.Subject, error) {
		key, err := tx.Key(ctx, id)
		if errors.Is(err, store.ErrNotFound) {
			return audit.Subject{}, errNoKey
		}
		if err != nil {
			return audit.Subject{}, err
		}
		if !by.Admin && key.PersonID != by.Person.ID {
			return audit.Subject{}, errNoKey
		}
		return keySubject(key), tx.DeleteKey(ctx, id)
	})
}
