// Package auth turns a credential into a [Caller]. After it, nothing needs to know which kind was used.
//
// There are three kinds, and [Authenticator.Identify] tells them apart by how they start:
//
//   - A token (mwt_) opens a workspace. See token.go.
//   - An API key (ak_) opens the management API. See apikey.go.
//   - A JWT from the issuer opens the resource that its audience names. See person.go, which checks the JWT (jwt.go)
//     with the issuer's keys (keys.go), and then finds the account of its email (email.go, userinfo.go).
//     The built-in issuer's JWTs name a consent instead, which is looked up like a token. See builtin.go.
//
// When the store or the issuer cannot answer, the result is an outage. It is never a pass, and never a refusal.
//
// No other package of the server imports jwx.
package auth

import (
	"context"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// cachedCredentials is the size of each cache: of tokens, API keys, JWTs, accounts and userinfo's answers.
const cachedCredentials = 100_000

// ErrNoCredential is the refusal of a request that brought no credential.
var ErrNoCredential = fault.New(fault.Unauthenticated,
	"This needs a credential: sign in, or send a token as Authorization: Bearer")

// Options is what an Authenticator needs.
type Options struct {
	Store *store.Store
	OAuth config.OAuth
	// PublicURL starts the URL of every resource, and so every audience that is expected.
	PublicURL string
	// AdminKey is the installation's own API key, which is not in the store.
	AdminKey string
	// Master seals the built-in issuer's keys, and SignIn says which of its proofs hold.
	Master keyring.Master
	SignIn config.SignIn
	// Client reaches the issuer.
	Client *http.Client
	Now    func() time.Time
	Log    *slog.Logger
}

// Authenticator checks credentials. It is safe for concurrent use.
type Authenticator struct {
	Options
	adminKey digest
	tokens   *store.Cache[digest, *heldToken]
	apiKeys  *store.Cache[digest, Caller]
	people   *store.Cache[string, *Caller]
	uses     tokenUses

	// Builtin is nil unless Tollgate is its own issuer.
	Builtin *Builtin
	// jwts and profiles are nil unless an outside issuer is set.
	jwts     *verifier
	profiles *profiles
}

// New returns an Authenticator. It contacts nothing yet.
func New(options Options) *Authenticator {
	a := &Authenticator{Options: options, adminKey: digestOf(options.AdminKey)}
	db := options.Store
	a.people = store.NewCache(db, cachedCredentials, a.loadPerson)

	// Anyone can make up tokens and keys. The sieves keep a flood of those away from the database.
	a.tokens = store.NewCache(db, cachedCredentials, a.loadToken).Sieved(store.NewTokens, asDigests(db.EachTokenHash))
	a.apiKeys = store.NewCache(db, cachedCredentials, a.loadKey).Sieved(store.NewKeys, asDigests(db.EachKeyHash))

	switch {
	case options.OAuth.Builtin():
		a.Builtin = newBuiltin(a)
	case options.OAuth.Issuer != "":
		a.jwts = newVerifier(options)
		a.profiles = newProfiles(options, a.jwts.keys)
	}
	return a
}

// Identify returns the caller who holds the credential, if it is of a kind that res takes. The answer reflects every
// change to the store up to the epoch at.
//
// When a JWT is sound but its bearer cannot be given an account, the error comes with a Caller that has only a Key
// and SignInExpires. With it, the gateway can open an MCP session in which to explain the refusal.
func (a *Authenticator) Identify(ctx context.Context, at store.Epoch, credential string, res Resource) (Caller, error) {
	switch {
	case credential == "":
		return Caller{}, ErrNoCredential

	case strings.HasPrefix(credential, TokenPrefix):
		if !res.servesWorkspace() {
			return Caller{}, refusal("An mwt_ token opens its workspace only. " +
				"This route needs an ak_ key as X-API-Key, or a sign-in")
		}
		return a.identifyToken(ctx, at, credential)

	case IsKey(credential):
		if res.servesWorkspace() {
			return Caller{}, refusal("An ak_ key is for the management API. This URL needs an mwt_ token, or a sign-in")
		}
		return a.identifyKey(ctx, at, credential)

	case !a.SignInEnabled():
		return Caller{}, refusal("The credential is no mwt_ token or ak_ key, " +
			"and sign-in is not set up here (oauth.issuer)")

	case a.Builtin != nil:
		return a.Builtin.identify(ctx, at, credential, res)
	}
	return a.identifyPerson(ctx, at, credential, res)
}

// IsAdmin reports whether the person is an administrator, which is so if oauth.admins lists their email.
func (a *Authenticator) IsAdmin(person store.Account) bool {
	return slices.Contains(a.OAuth.Admins, person.Email)
}

// refusal is the error for a credential that is no good. It becomes a 401.
func refusal(message string) *fault.Error {
	return &fault.Error{Kind: fault.Unauthenticated, Message: message}
}
