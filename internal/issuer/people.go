package issuer

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/issuer/mailcode"
	"github.com/tollgate-mcp/tollgate/internal/issuer/providers"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

const (
	// browserLife is the longest that a browser goes on without a new proof. It is short, since a consent lasts for
	// sign_in.max_age from its proof.
	browserLife = 24 * time.Hour
	// browsersPerPerson bounds a person's proofs. The oldest makes way.
	browsersPerPerson = 20
)

var (
	// ErrNotProved means that a browser has no proof, or one that has ended.
	ErrNotProved = fault.New(fault.Unauthenticated, "Your sign-in has ended. Sign in again")
	// ErrNotVouched means that a provider's word is not enough.
	ErrNotVouched = errors.New("the provider does not vouch for the address")
)

// Visitor is a person who has proved, in one browser, who they are.
type Visitor struct {
	auth.Caller
	store.Proof
	cookieHash string
}

// BrowserLife is how long the cookie of a proof works.
func (i *Issuer) BrowserLife() time.Duration { return min(browserLife, i.Settings.SignIn.MaxAge) }

// Recall returns the person behind a browser's cookie, if their proof will do for a request.
func (i *Issuer) Recall(ctx context.Context, cookie string, request Request) (Visitor, error) {
	if cookie == "" {
		return Visitor{}, ErrNotProved
	}
	hash := auth.Hash(cookie)
	proof, err := i.store.Proof(ctx, hash)
	switch {
	case errors.Is(err, store.ErrNotFound):
		return Visitor{}, ErrNotProved
	case err != nil:
		return Visitor{}, err
	case i.now().Sub(proof.ProvedAt) >= browserLife:
		return Visitor{}, ErrNotProved
	case proof.ProvedAt.Before(request.ProvedSince):
		return Visitor{}, ErrNotProved
	}
	person, err := i.store.Account(ctx, proof.AccountID)
	if err != nil {
		return Visitor{}, err
	}
	if !i.now().Before(i.tokens.Ends(proof, person.Email)) {
		return Visitor{}, ErrNotProved
	}
	return Visitor{Caller: i.tokens.CallerOf(person, proof), Proof: proof, cookieHash: hash}, nil
}

// Forget ends the proof behind a browser's cookie, if there is one.
func (i *Issuer) Forget(ctx context.Context, cookie string) error {
	hash := auth.Hash(cookie)
	_, err := i.store.Proof(ctx, hash)
	if errors.Is(err, store.ErrNotFound) {
		return nil
	}
	return i.store.WriteInGroup(ctx, store.TurnTimeout, func(ctx context.Context, tx store.Tx) error {
		return tx.DeleteProof(ctx, hash)
	})
}

// ProveByKey takes a person's own API key, and returns the cookie of a proof.
func (i *Issuer) ProveByKey(ctx context.Context, secret string) (string, error) {
	notOwn := fault.New(fault.Forbidden, "This key stands for no person, so nobody can sign in with it. "+
		"Make a person's own with: tollgate key create --email ADDRESS")
	key, err := i.store.KeyByHash(ctx, auth.Hash(secret))
	switch {
	case i.Auth.IsAdminKey(secret):
		return "", notOwn
	case errors.Is(err, store.ErrNotFound):
		return "", fault.New(fault.Forbidden, "The API key is not known. It starts with ak_")
	case err != nil:
		return "", err
	case key.PersonID == "":
		return "", notOwn
	}
	person, err := i.store.Account(ctx, key.PersonID)
	if err != nil {
		return "", err
	}
	return i.prove(ctx, claim{email: person.Email, way: store.WayKey, keyID: key.ID})
}

// ProveByMail is for an address whose mailed code has been checked. from, unless nil, is who a provider has said that
// they are, and is bound to the address now.
func (i *Issuer) ProveByMail(ctx context.Context, email string, from *providers.Person) (string, error) {
	proved := claim{email: email, way: store.WayEmail}
	if from != nil {
		proved.identity = &store.Identity{Provider: from.Provider, Subject: from.Subject, Mailed: true}
	}
	return i.prove(ctx, proved)
}

// ProveByProvider takes a provider's word. A subject that is bound to an account opens that one, whichever address
// the provider gives now. With ErrNotVouched, who has a Doubt that says why.
func (i *Issuer) ProveByProvider(
	ctx context.Context, provider *providers.Provider, who *providers.Person,
) (string, error) {
	email, err := i.boundAddress(ctx, provider, who)
	if err != nil {
		return "", err
	}
	// The provider's domains may have been narrowed since the binding.
	isBound := email != "" && provider.Covers(email)
	switch {
	case !isBound && who.Doubt != "":
		return "", ErrNotVouched
	case !isBound:
		email = who.Email
	}
	identity := &store.Identity{Provider: who.Provider, Subject: who.Subject}
	return i.prove(ctx, claim{email: email, way: i.tokens.WayThrough(provider.Slug), identity: identity})
}

// boundAddress returns the address that a provider's subject is bound to, or "".
//
// That includes a binding from the time when the provider was oauth.issuer. If that names another subject, it gives
// who a Doubt, and no refusal: some issuers put another sub in ID tokens than in access tokens.
func (i *Issuer) boundAddress(
	ctx context.Context, provider *providers.Provider, who *providers.Person,
) (string, error) {
	identity, err := i.store.Identity(ctx, who.Provider, who.Subject)
	if err == nil {
		person, err := i.store.Account(ctx, identity.AccountID)
		return person.Email, err
	}
	if !errors.Is(err, store.ErrNotFound) {
		return "", err
	}

	person, err := i.store.AccountByEmail(ctx, who.Email)
	switch {
	case err != nil && !errors.Is(err, store.ErrNotFound):
		return "", err
	case strings.TrimSuffix(person.Issuer, "/") != who.Provider:
		return "", nil
	case person.Subject == who.Subject:
		return person.Email, nil
	}
	who.Doubt = who.Email + " has signed in with another account at " + provider.Label + " before"
	return "", nil
}

// claim is an address that has been proved, and how.
type claim struct {
	email string
	way   string
	keyID string
	// identity is set if a provider had a part in it. It has no AccountID yet.
	identity *store.Identity
}

// prove stores a proof for the one account that an address has, and returns its cookie.
func (i *Issuer) prove(ctx context.Context, proved claim) (string, error) {
	cookie := auth.NewSecret("")
	err := i.write(ctx, proved.email, func(ctx context.Context, tx store.Tx) error {
		person, err := i.accountOf(ctx, tx, proved.email)
		if err != nil {
			return err
		}
		if proved.identity != nil {
			if err := bindIdentity(ctx, tx, person, *proved.identity); err != nil {
				return err
			}
		}
		proof := store.Proof{
			AccountID: person.ID,
			KeyID:     proved.keyID,
			Way:       proved.way,
			ProvedAt:  i.now(),
		}
		return tx.AddProof(ctx, cookie.Hash, proof, browsersPerPerson)
	})
	return cookie.Text, err
}

// accountOf keeps the subject that servers and licenses know the person by: an outside issuer's, or else the account's id.
func (i *Issuer) accountOf(ctx context.Context, tx store.Tx, email string) (store.Account, error) {
	person, err := tx.EnsureAccount(ctx, email, i.now())
	if err != nil || person.Subject != "" {
		return person, err
	}
	subject := person.ID
	if person.Issuer == store.Unbound {
		subject = store.NewID() // Servers must not take them for the person who had the address before.
	}
	return person, tx.BindAccount(ctx, person.ID, config.BuiltinIssuer, subject)
}

// bindIdentity refuses a second subject of one provider, which means that the address has changed hands there.
func bindIdentity(ctx context.Context, tx store.Tx, person store.Account, identity store.Identity) error {
	taken := fault.New(fault.Forbidden, "%s belongs to another account at that provider, or that account to another "+
		"address. Use the one that you first used, or ask your administrator to unbind it", person.Email)
	taken = taken.WithReason(auth.ReasonOtherSubject).About(person.Email)

	bound, err := tx.Identity(ctx, identity.Provider, identity.Subject)
	switch {
	case err == nil && bound.AccountID != person.ID:
		return taken
	case err != nil && !errors.Is(err, store.ErrNotFound):
		return err
	}
	own, err := tx.Identities(ctx, person.ID)
	if err != nil {
		return err
	}
	for _, other := range own {
		if other.Provider == identity.Provider && other.Subject != identity.Subject {
			return taken
		}
	}
	identity.AccountID = person.ID
	return tx.PutIdentity(ctx, identity)
}

// poolOf says which limit a mail to an address counts against. If the license server cannot say, it is the strangers'.
func (i *Issuer) poolOf(ctx context.Context, email string) (mailcode.Pool, error) {
	if i.Auth.IsAdmin(store.Account{Email: email}) {
		return mailcode.Licensed, nil
	}
	request := license.Request{Email: email, Resource: i.Settings.PublicURL + auth.API.Path, Delegated: true}
	var answer license.Answer
	_, err := i.store.AccountByEmail(ctx, email)
	switch {
	case errors.Is(err, store.ErrNotFound) || i.Settings.License.URL == "":
		answer, _ = i.Licenses.Glance(ctx, request)
	case err != nil:
		return "", err
	default:
		answer, _ = i.Licenses.Check(ctx, 0, request) // Another server's answers belong to no epoch.
	}

	switch {
	case answer.Active:
		return mailcode.Licensed, nil
	case answer.Reason == license.ReasonNoSeat:
		return mailcode.Colleagues, nil
	}
	return mailcode.Strangers, nil
}
