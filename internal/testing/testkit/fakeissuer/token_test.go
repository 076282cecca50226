package fakeissuer

import (
	"net/http"
	"net/url"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

func TestAccessTokenNamesThePersonAndTheResource(t *testing.T) {
	f := newFixture(t)
	token := f.verified(f.tokens(ana, nil).AccessToken)
	if claims := token.PrivateClaims(); claims["email"] != ana || claims["email_verified"] != true {
		t.Errorf("claims = %v, want Ana's email, verified", claims)
	}
	if !slices.Equal(token.Audience(), []string{resource}) {
		t.Errorf("aud = %v, want only %s", token.Audience(), resource)
	}
	if !token.IssuedAt().Equal(f.now) || !token.Expiration().Equal(f.now.Add(time.Hour)) {
		t.Errorf("valid from %v to %v, want an hour from now", token.IssuedAt(), token.Expiration())
	}
}

func TestTokenForNoResourceIsOnlyForItsClient(t *testing.T) {
	f := newFixture(t)
	if got := f.verified(f.tokens(ana, url.Values{"resource": nil}).AccessToken).Audience(); !slices.Equal(got, []string{f.clientID}) {
		t.Errorf("aud = %v, want the client id", got)
	}
}

func TestSubjectFollowsTheEmail(t *testing.T) {
	f := newFixture(t)
	subject := func(email string) string { return f.verified(f.tokens(email, nil).AccessToken).Subject() }
	if first := subject(ana); first != subject("ANA@example.com") || first == subject("bo@example.com") {
		t.Error("want one sub per email, whatever its case")
	}
}

func TestIDTokenComesOnlyWithOpenID(t *testing.T) {
	f := newFixture(t)
	if f.tokens(ana, nil).IDToken != "" {
		t.Error("got an id_token without asking")
	}
	reply := f.tokens(ana, url.Values{"scope": {"openid unknown"}, "nonce": {"n1"}})
	token := f.verified(reply.IDToken)
	if reply.Scope != "openid" || token.PrivateClaims()["nonce"] != "n1" || !slices.Equal(token.Audience(), []string{f.clientID}) {
		t.Errorf("scope %q, claims %v, aud %v; want openid, the nonce n1 and the client's id",
			reply.Scope, token.PrivateClaims(), token.Audience())
	}
}

func TestCodeIsBoundToItsRequest(t *testing.T) {
	f := newFixture(t)
	other := decode[client](t, f.register(callback), http.StatusCreated).ID
	for name, tc := range map[string]struct {
		changes url.Values
		want    string
	}{
		"no verifier":      {url.Values{"code_verifier": nil}, "invalid_grant"},
		"wrong verifier":   {url.Values{"code_verifier": {verifier + "x"}}, "invalid_grant"},
		"another redirect": {url.Values{"redirect_uri": {callback + "x"}}, "invalid_grant"},
		"another client":   {url.Values{"client_id": {other}}, "invalid_grant"},
		"another resource": {url.Values{"resource": {resource + "x"}}, "invalid_target"},
		"another grant":    {url.Values{"grant_type": {"password"}}, "unsupported_grant_type"},
	} {
		code := f.signIn(ana, nil).Get("code")
		t.Run(name, func(t *testing.T) { wantRefusal(t, f.exchange(code, tc.changes), tc.want) })
	}
}

func TestCodeWorksOnceEvenInARace(t *testing.T) {
	f := newFixture(t)
	code := f.signIn(ana, nil).Get("code")
	var wins atomic.Int32
	var racers sync.WaitGroup
	for range 8 {
		racers.Go(func() {
			if f.exchange(code, nil).Code == http.StatusOK {
				wins.Add(1)
			}
		})
	}
	racers.Wait()
	if wins.Load() != 1 {
		t.Errorf("the code worked %d times, want once", wins.Load())
	}
}

func TestCodesAndRefreshTokensExpire(t *testing.T) {
	f := newFixture(t)
	code, refreshToken := f.signIn(ana, nil).Get("code"), f.tokens(ana, nil).RefreshToken
	f.now = f.now.Add(codeLifetime)
	wantRefusal(t, f.exchange(code, nil), "invalid_grant")
	f.now = f.now.Add(refreshLifetime)
	wantRefusal(t, f.refresh(refreshToken), "invalid_grant")
}

func TestRefreshRotatesAndMayNarrowButNotWiden(t *testing.T) {
	f := newFixture(t)
	both := []string{resource, resource + "/b"}
	first := f.tokens(ana, url.Values{"resource": both})
	wantRefusal(t, f.refresh(first.RefreshToken, resource+"/c"), "invalid_target")

	second := decode[tokenReply](t, f.refresh(first.RefreshToken, resource), http.StatusOK)
	if got := f.verified(second.AccessToken).Audience(); !slices.Equal(got, both[:1]) {
		t.Errorf("narrowed aud = %v, want %v", got, both[:1])
	}
	wantRefusal(t, f.refresh(first.RefreshToken), "invalid_grant")

	third := decode[tokenReply](t, f.refresh(second.RefreshToken), http.StatusOK)
	if got := f.verified(third.AccessToken).Audience(); !slices.Equal(got, both) {
		t.Errorf("aud = %v, want the whole grant", got)
	}
}

func TestUserinfoAnswersOnlyALiveAccessToken(t *testing.T) {
	f := newFixture(t)
	mint := func(c Claims) string {
		token, err := f.issuer.Mint(c)
		if err != nil {
			t.Fatal(err)
		}
		return token
	}
	signedIn := f.tokens(ana, url.Values{"scope": {"openid"}})
	for name, tc := range map[string]struct {
		token  string
		status int
		want   person
	}{
		"signed in": {signedIn.AccessToken, http.StatusOK, person{subjectOf(ana), ana, true}},
		"minted":    {mint(Claims{Email: ana}), http.StatusOK, person{subjectOf(ana), ana, true}},
		"machine":   {mint(Claims{Subject: "bot"}), http.StatusOK, person{Subject: "bot"}},
		"expired":   {mint(Claims{Email: ana, Lifetime: -time.Second}), http.StatusUnauthorized, person{}},
		"id token":  {signedIn.IDToken, http.StatusUnauthorized, person{}},
		"garbage":   {"a.b.c", http.StatusUnauthorized, person{}},
	} {
		reply := f.send(http.MethodGet, issuerURL+userinfoPath, "", http.Header{"Authorization": {"Bearer " + tc.token}})
		if got := decode[person](t, reply, tc.status); got != tc.want {
			t.Errorf("%s: got %+v, want %+v", name, got, tc.want)
		}
	}
}
