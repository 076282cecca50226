package auth

import (
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// standing is what a Caller's methods say about it.
type standing struct {
	admin, needsLicense, signedIn bool
	scope, account                string
}

func standingOf(caller Caller) standing {
	return standing{
		admin:        caller.Admin,
		needsLicense: caller.NeedsLicense(),
		signedIn:     caller.SignedIn(),
		scope:        caller.Scope(),
		account:      caller.Account(),
	}
}

// write changes the store, and has later requests see it.
func (f *fixture) write(change func(store.Tx) error) {
	f.t.Helper()
	if err := f.Store.Write(f.t.Context(), change); err != nil {
		f.t.Fatal(err)
	}
	f.at = must(f.Store.Epoch(f.t.Context()))
}

func (f *fixture) addAccount(email string) (accountID string) {
	f.write(func(tx store.Tx) error {
		account, err := tx.EnsureAccount(f.t.Context(), email, f.clock.Now())
		accountID = account.ID
		return err
	})
	return accountID
}

func (f *fixture) addKey(accountID string) (secret string) {
	made := NewSecret(KeyPrefix)
	key := store.Key{ID: store.NewID(), PersonID: accountID, Hash: made.Hash}
	key.CreatedAt = f.clock.Now()
	f.write(func(tx store.Tx) error { return tx.AddKey(f.t.Context(), key) })
	return made.Text
}

func TestCredentialIsNeverStrongerThanItsPerson(t *testing.T) {
	f := newFixture(t, func(o *Options) { o.OAuth.Admins = []string{bo} })
	anaID := f.addAccount(ana)
	boID := f.addAccount(bo)
	anasJWT := f.sign(f.key, edits{"aud": "client_api"})
	bosJWT := f.sign(f.key, edits{"aud": "client_api", "sub": "user_2", "email": bo})

	for name, tt := range map[string]struct {
		credential string
		want       standing
	}{
		"the admin key":          {"ak_admin", standing{admin: true}},
		"a key for nobody":       {f.addKey(""), standing{admin: true}},
		"an administrator's key": {f.addKey(boID), standing{admin: true}},
		"an administrator's JWT": {bosJWT, standing{admin: true, signedIn: true}},
		"a person's key":         {f.addKey(anaID), standing{needsLicense: true, scope: anaID, account: anaID}},
		"a person's JWT":         {anasJWT, standing{needsLicense: true, signedIn: true, scope: anaID, account: anaID}},
	} {
		caller, err := f.Identify(t.Context(), f.at, tt.credential, API)
		if got := standingOf(caller); got != tt.want || err != nil {
			t.Errorf("%s: got %+v, %v; want %+v", name, got, err, tt.want)
		}
	}
}

func TestCallerWithNoAccountSeesNobodysLists(t *testing.T) {
	if scope := (Caller{Key: "token:1", Delegated: true}).Scope(); scope == "" {
		t.Error("its scope is empty, which is everyone's; want one that matches no account")
	}
}

func TestEachKindOfCredentialOpensOnlyItsOwnKindOfResource(t *testing.T) {
	f := newFixture(t)
	for _, tt := range []struct {
		credential string
		res        Resource
		want       string
	}{
		{"", API, ErrNoCredential.Message},
		{"ak_unknown", API, "The API key is not known"},
		{"mwt_unknown", WorkspaceResource("a"), "The token is not known"},
		{"ak_admin", WorkspaceResource("a"), "An ak_ key is for the management API. This URL needs an mwt_ token, or a sign-in"},
		{"mwt_any", API, "An mwt_ token opens its workspace only. This route needs an ak_ key as X-API-Key, or a sign-in"},
	} {
		_, err := f.Identify(t.Context(), f.at, tt.credential, tt.res)
		if err == nil || err.Error() != tt.want || fault.From(err).Kind != fault.Unauthenticated {
			t.Errorf("%q at %s: got %v, want a 401 that says %q", tt.credential, tt.res.Path, err, tt.want)
		}
	}
}
