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
	who, unverified := claims.signIn, claims.unverified
	if endpoint := a.jwts.keys.current.Load().metadata.UserinfoEndpoint; who.email == "" && endpoint != "" {
		found, err := a.profiles.get(ctx, endpoint, jwt, who.subject)
		if err != nil {
			return Caller{}, err
		}
		who.email, unverified = found.email, unverified || found.unverified
	}
	caller, err := a.bind(ctx, at, who, unverified)
	if err != nil {
		// Whoever this is, they are not the person whom that email names.
		caller = Caller{Key: "stranger:" + who.subject}
	}
	caller.SignInExpires = claims.expires
	return caller, err
}

// bind returns the person with this email, if it is verified and their first sign-in was this one.
func (a *Authenticator) bind(ctx context.Context, at store.Epoch, who signIn, unverified bool) (Caller, error) {
	switch {
	case who.email == "":
		return Caller{}, fault.New(fault.Forbidden, "The token has no email in its %q claim, and the issuer's userinfo gave none. Have the issuer add it to "+
			"access tokens (in WorkOS, with a JWT template), and name the claim in oauth.email_claim", a.OAuth.EmailClaim).WithReason(ReasonNoEmail)
	case unverified:
		return Caller{}, fault.New(fault.Forbidden, "%s is not verified (email_verified is false). Verify it with your identity provider, then sign in again",
			who.email).WithReason(ReasonUnverifiedEmail).About(who.email)
	}
	caller, err := a.people.Get(ctx, at, who)
	if err == nil && (caller.Person.Issuer != who.issuer || caller.Person.Subject != who.subject) {
		err = fault.New(fault.Forbidden, "%s belongs to another sign-in. Use the one that you first used, "+
			"or ask your administrator to unbind it", who.email).WithReason(ReasonOtherSubject).About(who.email)
	}
	return caller, err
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
