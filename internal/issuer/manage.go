package issuer

import (
	"cmp"
	"context"
	"errors"

	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/emailaddr"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// Connected lists the clients that hold tokens for the caller or, for an administrator, for anyone.
// An administrator may name one person.
func (i *Issuer) Connected(
	ctx context.Context, by auth.Caller, email string, page store.Page,
) ([]store.HeldConsent, error) {
	accountID := by.Scope()
	if email != "" {
		person, err := named(ctx, i.store.Reader, by, email)
		if err != nil {
			return nil, err
		}
		accountID = person.ID
	}
	return i.store.RedeemedConsents(ctx, accountID, i.now().Add(-i.Settings.SignIn.MaxAge), page)
}

// named returns the account of an email, which only an administrator may give for someone else.
func named(ctx context.Context, db store.Reader, by auth.Caller, email string) (store.Account, error) {
	email, err := emailaddr.Parse(email)
	if err != nil {
		return store.Account{}, err
	}
	if !by.Admin && email != by.Person.Email {
		return store.Account{}, fault.New(fault.Forbidden, "Only an administrator can name another person's email")
	}
	person, err := db.AccountByEmail(ctx, email)
	if errors.Is(err, store.ErrNotFound) {
		return store.Account{}, fault.New(fault.NotFound, "%s has never signed in", email)
	}
	return person, err
}

// Disconnect ends a client's tokens at once. To anyone but an administrator, another person's client does not exist.
func (i *Issuer) Disconnect(ctx context.Context, by auth.Caller, id string) error {
	return i.Audit.Change(ctx, by, "client.revoke", func(tx store.Tx) (audit.Subject, error) {
		consent, err := tx.Consent(ctx, id)
		if err != nil && !errors.Is(err, store.ErrNotFound) {
			return audit.Subject{}, err
		}
		isTheirs := by.Admin || consent.AccountID == by.Person.ID
		if err != nil || !isTheirs {
			return audit.Subject{}, fault.New(fault.NotFound, "Connected client not found")
		}
		subject := audit.Subject{TargetID: id, Detail: consent.ClientName + ", for " + consent.Person.Email}
		return subject, tx.DeleteConsent(ctx, id)
	})
}

// SignOut ends a person's sign-ins in every client and browser. Their tokens and API keys stay.
func (i *Issuer) SignOut(ctx context.Context, by auth.Caller, email string) error {
	return i.Audit.Change(ctx, by, "person.sign_out", func(tx store.Tx) (audit.Subject, error) {
		person, err := named(ctx, tx.Reader, by, cmp.Or(email, by.Person.Email))
		if err != nil {
			return audit.Subject{}, err
		}
		// Someone may have talked the person out of a code, and bound an account of their own with it.
		if err := tx.ForgetMailedIdentities(ctx, person.Email); err != nil {
			return audit.Subject{}, err
		}
		if err := tx.EndDashboardSessions(ctx, person.Email); err != nil {
			return audit.Subject{}, err
		}
		return audit.Subject{TargetID: person.ID, Detail: person.Email}, tx.SignOut(ctx, person.Email)
	})
}

// RotateKey replaces the key that signs access tokens, ahead of its time. It signs nobody out.
func (i *Issuer) RotateKey(ctx context.Context, by auth.Caller) error {
	if !by.Admin {
		return fault.New(fault.Forbidden, "Only an administrator can replace the signing key")
	}
	replace, err := i.tokens.NewKey()
	if err != nil {
		return err
	}
	return i.Audit.Change(ctx, by, "signing_key.rotate", func(tx store.Tx) (audit.Subject, error) {
		return audit.Subject{}, replace(ctx, tx)
	})
}
