package fakeissuer

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/lestrrat-go/jwx/v2/jwk"
	"github.com/lestrrat-go/jwx/v2/jwt"
	"golang.org/x/oauth2"
)

// Requests go straight to the handler, so none of these is ever dialed.
const (
	origin    = "https://login.example"
	issuerURL = origin + "/realms/demo"
	callback  = "http://127.0.0.1:7000/callback"
	resource  = "https://gateway.example/mcp"
	verifier  = "a-verifier-of-at-least-forty-three-characters"
	ana       = "ana@example.com"
)

// fixture is an issuer with a hand-driven clock and one registered client.
type fixture struct {
	t        *testing.T
	issuer   *Issuer
	now      time.Time
	clientID string
}

func newFixture(t *testing.T) *fixture {
	t.Helper()
	f := &fixture{t: t, now: time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)}
	var err error
	if f.issuer, err = New(Options{URL: issuerURL, Now: f.clock}); err != nil {
		t.Fatal(err)
	}
	f.clientID = decode[client](t, f.register(callback), http.StatusCreated).ID
	return f
}

func (f *fixture) clock() time.Time { return f.now }

func (f *fixture) send(method, target, body string, header http.Header) *httptest.ResponseRecorder {
	req := httptest.NewRequestWithContext(f.t.Context(), method, target, strings.NewReader(body))
	req.Header = header
	reply := httptest.NewRecorder()
	f.issuer.ServeHTTP(reply, req)
	return reply
}

func (f *fixture) get(target string) *httptest.ResponseRecorder {
	return f.send(http.MethodGet, target, "", nil)
}

func (f *fixture) post(target string, form url.Values) *httptest.ResponseRecorder {
	return f.send(http.MethodPost, target, form.Encode(), http.Header{"Content-Type": {"application/x-www-form-urlencoded"}})
}

func (f *fixture) register(redirectURI string) *httptest.ResponseRecorder {
	return f.send(http.MethodPost, issuerURL+registerPath, `{"client_name":"<Editor>","redirect_uris":["`+redirectURI+`"]}`, nil)
}

// changed returns values with changes applied; a nil change removes its key.
func changed(values, changes url.Values) url.Values {
	for key, value := range changes {
		values[key] = value
	}
	return values
}

func (f *fixture) authorizeURL(changes url.Values) string {
	return issuerURL + authorizePath + "?" + changed(url.Values{
		"response_type":         {"code"},
		"client_id":             {f.clientID},
		"redirect_uri":          {callback},
		"state":                 {"xyz"},
		"resource":              {resource},
		"code_challenge":        {oauth2.S256ChallengeFromVerifier(verifier)},
		"code_challenge_method": {"S256"},
	}, changes).Encode()
}

// signIn submits the form and returns the query that the client is sent.
func (f *fixture) signIn(email string, changes url.Values) url.Values {
	f.t.Helper()
	reply := f.post(f.authorizeURL(changes), url.Values{"email": {email}})
	location, err := url.Parse(reply.Header().Get("Location"))
	if err != nil || reply.Code != http.StatusSeeOther {
		f.t.Fatalf("sign-in answered %d, %v: %s", reply.Code, err, reply.Body)
	}
	return location.Query()
}

func (f *fixture) exchange(code string, changes url.Values) *httptest.ResponseRecorder {
	return f.post(issuerURL+tokenPath, changed(url.Values{
		"grant_type":    {"authorization_code"},
		"client_id":     {f.clientID},
		"code":          {code},
		"code_verifier": {verifier},
		"redirect_uri":  {callback},
	}, changes))
}

func (f *fixture) refresh(token string, resources ...string) *httptest.ResponseRecorder {
	return f.post(issuerURL+tokenPath, url.Values{
		"grant_type": {"refresh_token"}, "client_id": {f.clientID}, "refresh_token": {token}, "resource": resources,
	})
}

func (f *fixture) tokens(email string, changes url.Values) tokenReply {
	f.t.Helper()
	return decode[tokenReply](f.t, f.exchange(f.signIn(email, changes).Get("code"), nil), http.StatusOK)
}

// verified checks a token as a resource would, against the published keys.
func (f *fixture) verified(signed string) jwt.Token {
	f.t.Helper()
	set, err := jwk.ParseReader(f.get(issuerURL + jwksPath).Body)
	if err != nil {
		f.t.Fatal(err)
	}
	token, err := jwt.ParseString(signed, jwt.WithKeySet(set), jwt.WithIssuer(issuerURL), jwt.WithClock(jwt.ClockFunc(f.clock)))
	if err != nil {
		f.t.Fatal(err)
	}
	return token
}

func decode[T any](t *testing.T, reply *httptest.ResponseRecorder, status int) T {
	t.Helper()
	var body T
	if err := json.Unmarshal(reply.Body.Bytes(), &body); err != nil || reply.Code != status {
		t.Fatalf("got %d %s (%v), want %d", reply.Code, reply.Body, err, status)
	}
	return body
}

func wantRefusal(t *testing.T, reply *httptest.ResponseRecorder, code string) {
	t.Helper()
	if got := decode[refusal](t, reply, http.StatusBadRequest); got.Code != code {
		t.Errorf("refused with %s (%s), want %s", got.Code, got.Description, code)
	}
}
