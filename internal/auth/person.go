package auth

import (
	"context"
	"errors"

	"github.com/tollgate-mcp/tollgate/internal/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// Reasons for refusing a person whose JWT is sound.
const (
	ReasonNoEmail         = "no_email"
	ReasonUnverifiedEmail = "email_unverified"
	ReasonOtherSubject    = "other_subject"
)

// signIn is who a JWT says that its bearer is.
type signIn struct{ issuer, subject, email string }

func (a *Authenticator) identifyPerson(ctx context.Context, at store.Epoch, jwt string, res Resource) (Caller, error) {
	claims, err := a.jwts.verify(ctx, jwt)
	if err != nil {
		return Caller{}, err
	}
	if err := a.checkAudience(claims.audiences, res); err != nil {
		return Caller{}, err
	}
	switch {
	case claims.email == "":
		return Caller{}, fault.New(fault.Forbidden, "The token has no email in its %q claim. Have the issuer add it to access tokens "+
			"(in WorkOS, with a JWT template), and name the claim in oauth.email_claim", a.OAuth.EmailClaim).WithReason(ReasonNoEmail)
	case claims.unverified:
		return Caller{}, fault.New(fault.Forbidden, "%s is not verified. Verify it with your identity provider, then sign in again",
			claims.email).WithReason(ReasonUnverifiedEmail)
	}
	caller, err := a.people.Get(ctx, at, claims.signIn)
	if err != nil {
		return Caller{}, err
	}
	if caller.Person.Issuer != claims.issuer || caller.Person.Subject != claims.subject {
		return Caller{}, fault.New(fault.Forbidden, "%s belongs to another sign-in. Use the one that you first used, "+
			"or ask your administrator to unbind it", claims.email).WithReason(ReasonOtherSubject)
	}
	caller.SignInExpires = claims.expires
	return caller, nil
}

// loadPerson returns the account of an email, binding it to this sign-in if it has none.
func (a *Authenticator) loadPerson(ctx context.Context, who signIn) (Caller, error) {
	person, err := a.Store.AccountByEmail(ctx, who.email)
	if errors.Is(err, store.ErrNotFound) || err == nil && person.Subject == "" {
		err = a.Store.WriteQuietly(ctx, func(tx store.Tx) (err error) {
			if person, err = tx.EnsureAccount(ctx, who.email, a.Now()); err != nil || person.Subject != "" {
				return err
			}
			person.Issuer, person.Subject = who.issuer, who.subject
			return tx.BindAccount(ctx, person.ID, who.issuer, who.subject)
		})
	}
	return Caller{Key: "person:" + person.ID + ":" + person.Subject, Person: person, Admin: a.IsAdmin(person)}, err
}
