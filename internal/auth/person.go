package auth

import (
	"context"
	"errors"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// Reasons for refusing a person whose JWT is sound.
const (
	ReasonNoEmail         = "no_email"
	ReasonUnverifiedEmail = "email_unverified"
	ReasonOtherSubject    = "other_subject"
)

// errUnbound is for an email that no sign-in holds. Unlike store.ErrNotFound it is never cached, since a binding
// ends no epoch.
var errUnbound = errors.New("the email is bound to no sign-in")

// signIn is who a JWT says that its bearer is.
type signIn struct{ issuer, subject, email string }

// claimant is the bearer of a sound JWT, who has yet to be matched with an account.
type claimant struct {
	signIn
	mark mark
	jwt  string
	// asked is set when the email and its mark are userinfo's already.
	asked bool
}

func (a *Authenticator) identifyPerson(ctx context.Context, at store.Epoch, jwt string, res Resource) (Caller, error) {
	claims, err := a.jwts.verify(ctx, jwt)
	if err != nil {
		return Caller{}, err
	}
	if err := a.checkAudience(claims.audiences, res); err != nil {
		return Caller{}, err
	}
	who := claimant{signIn: claims.signIn, mark: claims.mark, jwt: jwt}
	if who.email == "" {
		if err := a.completeEmail(ctx, &who); err != nil {
			return Caller{}, err
		}
	}
	caller, err := a.findPerson(ctx, at, who)
	if err != nil {
		// Whoever this is, they are not the person whom that email names.
		caller = Caller{Key: "stranger:" + who.subject}
	}
	caller.SignInExpires = claims.expires
	return caller, err
}

func (a *Authenticator) completeEmail(ctx context.Context, who *claimant) error {
	found, err := a.profiles.email(ctx, who.jwt, who.subject)
	who.email = found.address
	who.asked = true
	// A token that names no address vouches for none, but its "false" stands.
	if who.mark != unverified {
		who.mark = found.mark
	}
	return err
}

// findPerson returns the person with this email, if it is verified and their first sign-in was this one.
func (a *Authenticator) findPerson(ctx context.Context, at store.Epoch, who claimant) (Caller, error) {
	if who.email == "" {
		return Caller{}, fault.New(fault.Forbidden, "The token has no email in its %q claim, and the issuer's userinfo "+
			"gave none. Have the issuer add it to access tokens (in WorkOS, with a JWT template), and name the claim "+
			"in oauth.email_claim", a.OAuth.EmailClaim).WithReason(ReasonNoEmail)
	}
	if who.mark == unverified {
		return Caller{}, a.refuseEmail(who.email, who.mark)
	}
	caller, err := a.people.Get(ctx, at, who.signIn)
	switch {
	case errors.Is(err, errUnbound):
		caller, err = a.bind(ctx, who)
	case err == nil && a.OAuth.RequireVerifiedEmail:
		// The account may have been bound before the setting was turned on.
		err = a.checkVerified(ctx, who, forGood)
	}
	if err == nil && (caller.Person.Issuer != who.issuer || caller.Person.Subject != who.subject) {
		err = fault.New(fault.Forbidden, "%s belongs to another sign-in. Use the one that you first used, "+
			"or ask your administrator to unbind it", who.email).WithReason(ReasonOtherSubject).About(who.email)
	}
	return caller, err
}

// checkVerified asks userinfo where the token is silent. An earlier answer that let the address pass may be maxAge old.
func (a *Authenticator) checkVerified(ctx context.Context, who claimant, maxAge time.Duration) (err error) {
	if who.mark == unmarked && !who.asked {
		if who.mark, err = a.profiles.markOf(ctx, who.jwt, who.signIn, maxAge); err != nil {
			return err
		}
	}
	if !a.profiles.accepts(who.mark) {
		return a.refuseEmail(who.email, who.mark)
	}
	return nil
}

func (a *Authenticator) refuseEmail(email string, said mark) error {
	why := "email_verified is false). Verify it with your identity provider, then sign in again"
	switch said {
	case unmarked:
		why = "neither the token nor the issuer's userinfo says so, and oauth.require_verified_email is set). " +
			"Ask your administrator to have the issuer add " + a.OAuth.EmailClaim + "_verified to access tokens"
	case displaced:
		why = "the issuer's userinfo has another address for you). Sign in again. If that does not help, " +
			"ask your administrator to have the issuer add " + a.OAuth.EmailClaim + "_verified to access tokens"
	}
	return fault.New(fault.Forbidden, "%s is not verified (%s", email, why).WithReason(ReasonUnverifiedEmail).About(email)
}

// loadPerson only reads, since the cache gives it no longer than a read may take.
func (a *Authenticator) loadPerson(ctx context.Context, who signIn) (Caller, error) {
	person, err := a.Store.AccountByEmail(ctx, who.email)
	if errors.Is(err, store.ErrNotFound) || (err == nil && person.Subject == "") {
		return Caller{}, errUnbound
	}
	return a.signedIn(person), err
}

// bind gives an email's account to this sign-in, unless another has come first, and returns whose it is.
func (a *Authenticator) bind(ctx context.Context, who claimant) (Caller, error) {
	const fresh = 0
	if err := a.checkVerified(ctx, who, fresh); err != nil {
		return Caller{}, err
	}
	var person store.Account
	err := store.InTurn(ctx, store.TurnTimeout, a.Store.WriteQuietly, func(ctx context.Context, tx store.Tx) (err error) {
		person, err = tx.EnsureAccount(ctx, who.email, a.Now())
		if err != nil || person.Subject != "" {
			return err
		}
		person.Issuer = who.issuer
		person.Subject = who.subject
		return tx.BindAccount(ctx, person.ID, who.issuer, who.subject)
	})
	return a.signedIn(person), err
}

func (a *Authenticator) signedIn(person store.Account) Caller {
	return Caller{Key: "person:" + person.ID + ":" + person.Subject, Person: person, Admin: a.IsAdmin(person)}
}
