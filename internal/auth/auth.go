// Package auth turns a credential into a Caller. After it, nothing needs to know which scheme was used.
//
// It is the only package of the server that imports jwx, and only in jwt.go, keys.go and identity.go.
package auth

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth/toolrules"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// The prefixes that tell the kinds of credential apart. Anything else is taken for a JWT.
const (
	TokenPrefix = "mwt_"
	KeyPrefix   = "ak_"
)

// cachedCredentials is how many tokens, JWTs and accounts each stay in memory.
const cachedCredentials = 20_000

// Caller is who made a request.
type Caller struct {
	// Key names the caller for rate limits and sessions. It stays the same when a JWT is refreshed.
	Key string
	// Person is who signed in, or who holds the token or key. It is empty for the admin key, and for what that made for nobody.
	Person store.Account
	// Admin is set for the admin key, and for the people in oauth.admins.
	Admin bool
	// Delegated is set when a token or key acts for Person.
	Delegated bool
	// Token is the mwt_ token, if that was the credential.
	Token *store.Token
	// Rules are that token's.
	Rules *toolrules.Set
	// SignInExpires is when the JWT does, if that was the credential.
	SignInExpires time.Time
}

// NeedsLicense reports whether the caller is, or acts for, a person who must hold a license.
func (c Caller) NeedsLicense() bool { return c.Person.ID != "" && !c.Admin }

// SignedIn reports whether the caller is a person with a JWT.
func (c Caller) SignedIn() bool { return c.Person.ID != "" && !c.Delegated }

// Scope returns the account id that the store narrows a list to. It is empty for an admin alone, who sees all.
func (c Caller) Scope() string {
	if c.Admin {
		return ""
	}
	return cmp.Or(c.Person.ID, "nobody")
}

// Options is what an Authenticator needs.
type Options struct {
	Store     *store.Store
	OAuth     config.OAuth
	PublicURL string
	AdminKey  string
	// Client reaches the issuer.
	Client *http.Client
	Now    func() time.Time
	Log    *slog.Logger
}

// Authenticator checks credentials.
type Authenticator struct {
	Options
	adminKey digest
	tokens   *store.Cache[digest, *heldToken]
	keys     *store.Cache[digest, Caller]
	people   *store.Cache[signIn, Caller]
	// jwts is nil when no issuer is set.
	jwts     *verifier
	profiles *profiles
	uses     tokenUses
}

// New returns an Authenticator. It contacts nothing yet.
func New(options Options) *Authenticator {
	a := &Authenticator{Options: options, adminKey: digestOf(options.AdminKey)}
	a.tokens = store.NewCache(cachedCredentials, a.loadToken).Sieved(asDigests(options.Store.EachTokenHash))
	a.keys = store.NewCache(cachedCredentials, a.loadKey).Sieved(asDigests(options.Store.EachKeyHash))
	a.people = store.NewCache(cachedCredentials, a.loadPerson)
	if options.OAuth.Issuer != "" {
		a.jwts = newVerifier(options)
		a.profiles = newProfiles(options, a.jwts.keys)
	}
	return a
}

// ErrNoCredential is the refusal of a request that brought none.
var ErrNoCredential = fault.New(fault.Unauthenticated, "This needs a credential: sign in, or send a token as Authorization: Bearer")

// Credential returns the request's X-API-Key, or else its bearer.
func Credential(header http.Header) string {
	if key := strings.TrimSpace(header.Get("X-Api-Key")); key != "" {
		return key
	}
	return Bearer(header)
}

// Bearer returns the token in an Authorization header, or "".
func Bearer(header http.Header) string {
	const scheme = "bearer"
	value := strings.TrimSpace(header.Get("Authorization"))
	if len(value) <= len(scheme) || !strings.EqualFold(value[:len(scheme)], scheme) {
		return ""
	}
	if gap := value[len(scheme)]; gap != ' ' && gap != '\t' {
		return ""
	}
	return strings.TrimSpace(value[len(scheme):])
}

// IsKey reports whether a credential is meant as an API key.
func IsKey(credential string) bool { return strings.HasPrefix(credential, KeyPrefix) }

// Identify returns who holds the credential, as of the given epoch, if it is of a kind that res takes.
func (a *Authenticator) Identify(ctx context.Context, at store.Epoch, credential string, res Resource) (Caller, error) {
	switch {
	case credential == "":
		return Caller{}, ErrNoCredential
	case strings.HasPrefix(credential, TokenPrefix):
		if res.Workspace == "" {
			return Caller{}, refusal("An mwt_ token opens its workspace only. This route needs an ak_ key as X-API-Key, or a sign-in")
		}
		return a.identifyToken(ctx, at, credential)
	case IsKey(credential):
		if res.Workspace != "" {
			return Caller{}, refusal("An ak_ key is for the management API. This URL needs an mwt_ token, or a sign-in")
		}
		return a.identifyKey(ctx, at, credential)
	case a.jwts == nil:
		return Caller{}, refusal("The credential is no mwt_ token or ak_ key, and sign-in is not set up here (oauth.issuer)")
	}
	return a.identifyPerson(ctx, at, credential, res)
}

// IsAdmin reports whether oauth.admins names the person.
func (a *Authenticator) IsAdmin(person store.Account) bool {
	return slices.Contains(a.OAuth.Admins, person.Email)
}

func refusal(message string) *fault.Error {
	return &fault.Error{Kind: fault.Unauthenticated, Message: message}
}

// digest stands for a credential in memory, so that no cache holds one.
type digest [sha256.Size]byte

func digestOf(credential string) digest { return sha256.Sum256([]byte(credential)) }

func (d digest) hex() string { return hex.EncodeToString(d[:]) }

func asDigests(eachHash func(context.Context, func(string)) error) func(context.Context, func(digest)) error {
	return func(ctx context.Context, visit func(digest)) error {
		return eachHash(ctx, func(hash string) {
			var d digest
			_, _ = hex.AppendDecode(d[:0], []byte(hash)) // Only Hash makes them.
			visit(d)
		})
	}
}

// Hash returns the form in which a token or key is stored.
func Hash(secret string) string { return digestOf(secret).hex() }
