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
	// ReasonNoEmail means that neither the JWT nor the issuer's userinfo has an email.
	ReasonNoEmail = "no_email"
	// ReasonUnverifiedEmail means that the issuer does not vouch for the email.
	ReasonUnverifiedEmail = "email_unverified"
	// ReasonOtherSubject means that the email's account is bound to another sign-in.
	ReasonOtherSubject = "other_subject"
)

// errUnbound is for an email that has no account, or whose account is bound to no sign-in yet.
// It is not store.ErrNotFound, which the cache would remember for the request that is about to bind the account.
var errUnbound = errors.New("the email is bound to no sign-in")

// signIn is who a JWT says that its bearer is.
type signIn struct{ issuer, subject, email string }

// owns reports whether the account is bound to this sign-in. An email may pass from one person to another; only iss
// and sub together name one person for good (OpenID Connect Core, section 5.7).
func (s signIn) owns(account store.Account) bool {
	return account.Issuer == s.issuer && account.Subject == s.subject
}

// claimant is the bearer of a sound JWT, who has yet to be matched with an account.
type claimant struct {
	signIn
	mark mark
	jwt  string
	// askedUserinfo is set when the email and its mark came from userinfo, so that asking again is of no use.
	askedUserinfo bool
}

// identifyPerson checks a JWT, and returns the person whose account it opens.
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
		// Whoever this is, they have not shown that they are the person whom that email names.
		stranger := Caller{Key: "stranger:" + who.subject, SignInExpires: claims.expires}
		stranger.Topics = store.TopicsOfPerson(who.email)
		return stranger, err
	}
	caller.SignInExpires = claims.expires
	return caller, nil
}

// completeEmail asks userinfo for the email that a JWT leaves out.
func (a *Authenticator) completeEmail(ctx context.Context, who *claimant) error {
	found, err := a.profiles.email(ctx, who.jwt, who.subject)
	if err != nil {
		return err
	}
	who.email = found.address
	who.askedUserinfo = true
	// A JWT that names no address vouches for none, but its "false" stands.
	if who.mark != unverified {
		who.mark = found.mark
	}
	return nil
}

// findPerson returns the person with the claimant's email. An email is never trusted alone: it must not be marked
// unverified, and its account must be bound to this very sign-in.
func (a *Authenticator) findPerson(ctx context.Context, at store.Epoch, who claimant) (Caller, error) {
	if who.email == "" {
		return Caller{}, a.refuseNoEmail()
	}
	if who.mark == unverified {
		return Caller{}, a.refuseUnverified(who.email, who.mark)
	}
	caller, err := a.lookUpOrBind(ctx, at, who)
	if err != nil {
		return Caller{}, err
	}
	if !who.owns(caller.Person) {
		return Caller{}, refuseOtherSubject(who.email)
	}
	return caller, nil
}

// lookUpOrBind returns the person with the claimant's email, whichever sign-in their account is bound to.
// If it is bound to none, it is bound to the claimant's first.
func (a *Authenticator) lookUpOrBind(ctx context.Context, at store.Epoch, who claimant) (Caller, error) {
	caller, err := a.people.Get(ctx, at, who.email)
	if errors.Is(err, errUnbound) {
		return a.bind(ctx, who)
	}
	if err != nil {
		return Caller{}, err
	}
	// The account may have been bound before this setting was turned on.
	if a.OAuth.RequireVerifiedEmail {
		if err := a.checkVerified(ctx, who, anyAge); err != nil {
			return Caller{}, err
		}
	}
	return *caller, nil
}

// loadPerson fills the cache of people. It leaves binding to bind, because the cache allows only the time of a read.
func (a *Authenticator) loadPerson(ctx context.Context, email string) (*Caller, []store.Topic, error) {
	person, err := a.Store.AccountByEmail(ctx, email)
	switch {
	case errors.Is(err, store.ErrNotFound):
		return nil, nil, errUnbound
	case err != nil:
		return nil, nil, err
	case person.Subject == "":
		return nil, nil, errUnbound
	}
	caller := a.signedIn(person)
	return &caller, caller.Topics, nil
}

// bind gives an email's account to the claimant's sign-in, and makes the account if there is none.
// If another sign-in has come first, the account stays with that one, and is returned as it is.
func (a *Authenticator) bind(ctx context.Context, who claimant) (Caller, error) {
	// A binding lasts, so it does not rest on an earlier answer.
	if err := a.checkVerified(ctx, who, askAgain); err != nil {
		return Caller{}, err
	}

	var person store.Account
	err := a.Store.WriteInGroup(ctx, store.TurnTimeout, func(ctx context.Context, tx store.Tx) (err error) {
		person, err = tx.ClaimAccount(ctx, who.email, who.issuer, who.subject, a.Now())
		return err
	})
	if err != nil {
		return Caller{}, err
	}
	return a.signedIn(person), nil
}

// checkVerified refuses an email whose mark is not good enough. If the JWT has no mark, it asks userinfo.
// An earlier answer that let the address pass is used again for up to maxAge.
func (a *Authenticator) checkVerified(ctx context.Context, who claimant, maxAge time.Duration) error {
	if who.mark == unmarked && !who.askedUserinfo {
		said, err := a.profiles.markOf(ctx, who.jwt, who.signIn, maxAge)
		if err != nil {
			return err
		}
		who.mark = said
	}
	if !a.profiles.accepts(who.mark) {
		return a.refuseUnverified(who.email, who.mark)
	}
	return nil
}

func (a *Authenticator) signedIn(person store.Account) Caller {
	return Caller{
		// With the subject in it, MCP sessions do not pass to the next sign-in that an unbound account is given to.
		Key:    "person:" + person.ID + ":" + person.Subject,
		Person: person,
		Admin:  a.IsAdmin(person),
		Topics: store.TopicsOfPerson(person.Email),
	}
}

func (a *Authenticator) refuseNoEmail() error {
	const message = "The token has no email in its %q claim, and the issuer's userinfo gave none. " +
		"Have the issuer add it to access tokens (in WorkOS, with a JWT template), " +
		"and name the claim in oauth.email_claim"
	return fault.New(fault.Forbidden, message, a.OAuth.EmailClaim).WithReason(ReasonNoEmail)
}

func (a *Authenticator) refuseUnverified(email string, said mark) error {
	addClaim := "have the issuer add " + a.OAuth.EmailClaim + markSuffix + " to access tokens"
	var why, advice string
	switch said {
	case unmarked:
		why = "neither the token nor the issuer's userinfo says so, and oauth.require_verified_email is set"
		advice = "Ask your administrator to " + addClaim
	case displaced:
		why = "the issuer's userinfo has another address for you"
		advice = "Sign in again. If that does not help, ask your administrator to " + addClaim
	default:
		why = "email_verified is false"
		advice = "Verify it with your identity provider, then sign in again"
	}
	refused := fault.New(fault.Forbidden, "%s is not verified (%s). %s", email, why, advice)
	return refused.WithReason(ReasonUnverifiedEmail).About(email)
}

func refuseOtherSubject(email string) error {
	const message = "%s belongs to another sign-in. " +
		"Use the one that you first used, or ask your administrator to unbind it"
	return fault.New(fault.Forbidden, message, email).WithReason(ReasonOtherSubject).About(email)
}
