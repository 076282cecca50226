package auth

import (
	"context"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth/toolrules"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// noAccount is an account id that matches no row.
const noAccount = "nobody"

// Caller is who made a request.
type Caller struct {
	// Key names the caller for rate limits and MCP sessions. It is no secret, and stays the same when a JWT is refreshed.
	Key string
	// Person is who signed in, or whose token or API key was used. It is empty for the admin key, and for a token or
	// API key that the admin key made for nobody.
	Person store.Account
	// Admin is set for an administrator: the admin key, an API key made for nobody, or a person in oauth.admins.
	Admin bool
	// Delegated is set when a stored token, a stored API key or a trigger acts in the place of Person.
	Delegated bool
	// Token is the mwt_ token, if that was the credential.
	Token *store.Token
	// Rules are the tool rules of Token. They are nil if there are none.
	Rules *toolrules.Set
	// SignInExpires is when the JWT expires, if that was the credential.
	SignInExpires time.Time
	// ConsentID is set if that JWT is the built-in issuer's, and names the consent that it rests on.
	ConsentID string
	// ByKey is set if the person signed in with an API key. Such a sign-in takes no seat, just as the key takes none.
	ByKey bool
	// Topics are what the credential, the account and the person's license rest on. They are shared, and never changed.
	Topics []store.Topic
}

// NeedsLicense reports whether the caller is, or acts for, a person who must hold a license.
func (c Caller) NeedsLicense() bool { return c.hasPerson() && !c.Admin }

// SignedIn reports whether the caller is a person with a JWT.
func (c Caller) SignedIn() bool { return c.hasPerson() && !c.Delegated }

func (c Caller) hasPerson() bool { return c.Person.ID != "" }

// Scope returns the account id that the store narrows a list to. The store takes an empty id for "everyone", so only
// an administrator gets that. Any other caller without an account gets an id that matches nothing.
func (c Caller) Scope() string {
	switch {
	case c.Admin:
		return ""
	case c.hasPerson():
		return c.Person.ID
	}
	return noAccount
}

// Account returns the id of the account whose limits the caller uses up. It is empty for an administrator, and for a
// token that the admin key made for nobody: they have no limits of their own.
func (c Caller) Account() string {
	if c.Admin {
		return ""
	}
	return c.Person.ID
}

// OnBehalfOf returns a caller that acts for an account without any credential, as a trigger does. An empty accountID
// stands for the admin key. key becomes the caller's Key.
func (a *Authenticator) OnBehalfOf(ctx context.Context, accountID, key string) (Caller, error) {
	return a.delegate(ctx, Caller{Key: key, Admin: accountID == ""}, accountID)
}

// delegate makes the caller act for the person with this account, or for nobody if accountID is empty.
// Whether that person is an administrator is decided now, not when their token or API key was made.
func (a *Authenticator) delegate(ctx context.Context, caller Caller, accountID string) (Caller, error) {
	caller.Delegated = true
	if accountID == "" {
		return caller, nil
	}
	person, err := a.Store.Account(ctx, accountID)
	caller.Person = person
	caller.Admin = a.IsAdmin(person)
	caller.Topics = append(store.TopicsOfPerson(person.Email), caller.Topics...)
	return caller, err
}
