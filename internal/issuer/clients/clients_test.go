package clients

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/lestrrat-go/jwx/v2/jwa"
	"github.com/lestrrat-go/jwx/v2/jwk"
	"github.com/lestrrat-go/jwx/v2/jws"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/egress"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/issuer/oautherror"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/clock"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/storetest"
)

const documentURL = "https://app.example/client.json"

// web is the only host that a Directory can reach.
type web struct {
	*Directory
	clock   *clock.Clock
	status  int
	header  http.Header
	bodies  map[string]string
	err     error
	fetches int
}

func (w *web) RoundTrip(request *http.Request) (*http.Response, error) {
	w.fetches++
	if w.err != nil {
		return nil, w.err
	}
	body := io.NopCloser(strings.NewReader(w.bodies[request.URL.String()]))
	return &http.Response{StatusCode: w.status, Header: w.header, Body: body}, nil
}

func newWeb(t testing.TB) *web {
	w := &web{clock: clock.New(), status: http.StatusOK, header: http.Header{}, bodies: map[string]string{}}
	db := storetest.Open(t)
	w.Directory = New(Options{
		Settings: config.Default().SignIn,
		Store:    db,
		Guarded:  w,
		Rate:     meter.NewRateLimiter(db, 1, w.clock.Now),
		Now:      w.clock.Now,
	})
	return w
}

// describe publishes a document. Its further members take the place of the usual ones.
func (w *web) describe(members string) {
	w.bodies[documentURL] = `{"client_id":"` + documentURL + `","client_name":"App",
		"redirect_uris":["http://localhost/callback"]` + members + `}`
}

func codeOf(err error) string {
	if err == nil {
		return ""
	}
	code, _ := oautherror.Fields(fault.From(err))
	return code
}

func TestRegistrationTakesWhatRealClientsSend(t *testing.T) {
	w := newWeb(t)
	for name, tt := range map[string]struct{ body, want string }{
		"Cursor's three":      {body: `{"redirect_uris":["cursor://anysphere.cursor-mcp/oauth/callback","https://www.cursor.com/agents/mcp/oauth/callback","http://localhost:8787/callback"],"token_endpoint_auth_method":"none"}`},
		"an unknown grant":    {body: `{"redirect_uris":["http://127.0.0.1/"],"grant_types":["authorization_code","urn:ietf:params:oauth:grant-type:device_code"]}`},
		"empty scope":         {body: `{"redirect_uris":["http://[::1]:9/a"],"scope":"","client_name":null}`},
		"no URIs":             {`{}`, "invalid_redirect_uri"},
		"plain http":          {`{"redirect_uris":["http://app.example/"]}`, "invalid_redirect_uri"},
		"loopback in a name":  {`{"redirect_uris":["http://localhost.app.example/"]}`, "invalid_redirect_uri"},
		"loopback as a user":  {`{"redirect_uris":["http://localhost:1@app.example/"]}`, "invalid_redirect_uri"},
		"a script":            {`{"redirect_uris":["JavaScript:alert(1)"]}`, "invalid_redirect_uri"},
		"a fragment":          {`{"redirect_uris":["https://app.example/#"]}`, "invalid_redirect_uri"},
		"a backslash":         {`{"redirect_uris":["https://app.example/\\a"]}`, "invalid_redirect_uri"},
		"a line break":        {`{"redirect_uris":["https://app.example/\nhttps://b.example"]}`, "invalid_redirect_uri"},
		"a look-alike host":   {`{"redirect_uris":["https://clаude.ai/"]}`, "invalid_redirect_uri"},
		"no code grant":       {`{"redirect_uris":["https://a.example"],"grant_types":["implicit"]}`, "invalid_client_metadata"},
		"an unknown method":   {`{"redirect_uris":["https://a.example"],"token_endpoint_auth_method":"tls_client_auth"}`, "invalid_client_metadata"},
		"a JWT with no keys":  {`{"redirect_uris":["https://a.example"],"token_endpoint_auth_method":"private_key_jwt"}`, "invalid_client_metadata"},
		"too much":            {`{"redirect_uris":[` + strings.Repeat(`"https://a.example",`, 100) + `"https://a.example"]}`, "invalid_client_metadata"},
		"the wrong JSON type": {`{"redirect_uris":"https://a.example"}`, "invalid_client_metadata"},
	} {
		made, err := w.Register([]byte(tt.body))
		if codeOf(err) != tt.want {
			t.Errorf("%s: got %v, want the error %q", name, err, tt.want)
		}
		found, err := w.Find(t.Context(), made.ID, "")
		if tt.want == "" && (err != nil || !slices.Equal(found.RedirectURIs, made.RedirectURIs) || len(made.ID) > 255) {
			t.Errorf("%s: the id %s gives %+v, %v; want a short one that gives the same URIs", name, made.ID, found, err)
		}
	}
}

func TestChangedOrMadeUpIDIsUnknown(t *testing.T) {
	w := newWeb(t)
	made, _ := w.Register([]byte(`{"client_name":" Ed\u202e\nitor ","redirect_uris":["https://a.example"]}`))
	if made.Name != "Ed itor" {
		t.Errorf("got the name %q, want it tidied", made.Name)
	}
	for _, id := range []string{"gone", idPrefix, made.ID[:len(made.ID)-1], made.ID + "A", made.ID[len(idPrefix):], made.ID[:20] + "\n" + made.ID[20:]} {
		if _, err := w.Find(t.Context(), id, ""); codeOf(err) != "invalid_client" {
			t.Errorf("%q: got %v, want invalid_client", id, err)
		}
	}
}

func TestRedirectURIMatchesExactlyButForALoopbackPort(t *testing.T) {
	client := Client{RedirectURIs: []string{"http://localhost/callback", "http://127.0.0.1:33418/", "https://app.example/cb"}}
	for uri, want := range map[string]bool{
		"http://localhost:5123/callback":      true,
		"http://127.0.0.1:9/":                 true,
		"http://127.0.0.1/":                   true,
		"https://app.example/cb":              true,
		"http://127.0.0.1:5123/callback":      false,
		"http://localhost:5123/callback/":     false,
		"http://localhost:5123/callback?a":    false,
		"http://localhost:1@evil/callback":    false,
		"http://localhost:5123/callback\n":    false,
		"https://app.example:8443/cb":         false,
		"https://APP.example/cb":              false,
		"https://app.example/cb/../elsewhere": false,
		"":                                    false,
	} {
		if got, err := client.RedirectURI(uri); (err == nil && got == uri) != want {
			t.Errorf("%q: got %q, %v; want it taken: %v", uri, got, err, want)
		}
	}
}

func TestSecretComesByHeaderOrBody(t *testing.T) {
	w := newWeb(t)
	w.addByHand("hand", config.Client{ClientSecret: "a+b%"})
	made, _ := w.Register([]byte(`{"redirect_uris":["https://a.example"]}`))
	public, _ := w.Register([]byte(`{"redirect_uris":["https://a.example"],"token_endpoint_auth_method":"none"}`))
	for name, tt := range map[string]struct{ user, password, form, want string }{
		"Basic, with no method named": {user: made.ID, password: made.Secret},
		"the body":                    {form: "client_id=" + made.ID + "&client_secret=" + made.Secret},
		"both":                        {user: made.ID, password: made.Secret, form: "client_id=" + made.ID + "&client_secret=" + made.Secret},
		"Basic, encoded":              {user: "hand", password: "a%2Bb%25"},
		"Basic, not encoded":          {user: "hand", password: "a+b%"},
		"public, empty password":      {user: public.ID},
		"public, a typed-in secret":   {form: "client_id=" + public.ID + "&client_secret=any"},
		"missing":                     {form: "client_id=" + made.ID, want: "invalid_client"},
		"wrong":                       {user: "hand", password: made.Secret, want: "invalid_client"},
		"its own hash":                {user: made.ID, password: hashSecret(made.Secret), want: "invalid_client"},
		"two clients":                 {user: public.ID, form: "client_id=hand", want: "invalid_client"},
	} {
		request := httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/", nil)
		if tt.user != "" {
			request.SetBasicAuth(tt.user, tt.password)
		}
		form, _ := url.ParseQuery(tt.form)
		sent, err := ReadCredentials(request, form)
		if err == nil {
			_, err = w.Authenticate(t.Context(), sent, "")
		}
		if codeOf(err) != tt.want {
			t.Errorf("%s: got %v, want the error %q", name, err, tt.want)
		}
	}
}

func TestDocumentMustDescribeItsOwnURL(t *testing.T) {
	w := newWeb(t)
	w.header.Set("Cache-Control", "no-store")
	for members, want := range map[string]string{
		``: "",
		`,"grant_types":["authorization_code","urn:ietf:params:oauth:grant-type:jwt-bearer"]`:                                "",
		`,"token_endpoint_auth_method":"private_key_jwt","token_endpoint_auth_methods_supported":["none","private_key_jwt"]`: "",
		`,"redirect_uris":["other://app","https://app.example/cb"]`:                                                          "",
		`,"client_id":"https://other.example/client.json"`:                                                                   "another client_id",
		`,"client_secret":"s"`:                               "shared secret",
		`,"token_endpoint_auth_method":"client_secret_post"`: "shared secret",
		`,"token_endpoint_auth_method":"private_key_jwt"`:    "with its keys",
		`,"client_name":""`:                                  "no client_name",
		`,"redirect_uris":["javascript:1"]`:                  "no redirect URI",
		`,"logo_uri":"` + strings.Repeat("x", 6000) + `"`:    "larger than",
		`,`: "not a JSON object",
	} {
		w.describe(members)
		client, err := w.Find(t.Context(), documentURL, "")
		if (want == "" && client.Publisher() != "app.example") || (want != "" && !strings.Contains(fmt.Sprint(err), want)) {
			t.Errorf("%.80s: got %v, want %q", members, err, want)
		}
	}
}

func TestOnlyAProperURLIsFetchedAndNeverOneThatTheSettingsName(t *testing.T) {
	w := newWeb(t)
	for _, id := range []string{"http://app.example/c", "https://app.example", "https://app.example/", "https://u@app.example/c", "https://app.example/c#", "https://app.example/a/../c", "https://app.example/%2e/c"} {
		if _, err := w.Find(t.Context(), id, ""); codeOf(err) != "invalid_client" {
			t.Errorf("%s: got %v, want invalid_client", id, err)
		}
	}
	w.addByHand(documentURL, config.Client{Name: "Pinned"})
	if client, err := w.Find(t.Context(), documentURL, ""); err != nil || client.Name != "Pinned" || w.fetches != 0 {
		t.Errorf("got %+v, %v after %d fetches; want the pinned client and none", client, err, w.fetches)
	}
}

func TestDocumentAtAPrivateAddressIsNotFetched(t *testing.T) {
	w := newWeb(t)
	w.fetched.Guarded = egress.Network{
		Resolve: func(context.Context, string) ([]netip.Addr, error) {
			return []netip.Addr{netip.MustParseAddr("10.0.0.1")}, nil
		},
		Dial: func(context.Context, string, string) (net.Conn, error) {
			t.Error("it was dialled")
			return nil, net.ErrClosed
		},
	}.Guarded(nil)
	if _, err := w.Find(t.Context(), documentURL, ""); !strings.Contains(fmt.Sprint(err), "private address") {
		t.Errorf("got %v, want a refusal of the address", err)
	}
}

func TestLastGoodCopyOutlivesAnOutageButNotAWithdrawal(t *testing.T) {
	w := newWeb(t)
	w.describe("")
	w.header.Set("Cache-Control", "public, max-age=600")
	for _, step := range []struct {
		after   time.Duration
		status  int
		want    string
		fetches int
	}{
		{0, 403, "temporarily_unavailable", 1},
		{0, 200, "", 2},
		{599 * time.Second, 404, "", 2},
		{time.Second, 403, "", 3},
		{time.Second, 403, "", 3},
		{time.Minute, 302, "invalid_client", 4},
		{0, 404, "invalid_client", 5},
	} {
		w.clock.Advance(step.after)
		w.status = step.status
		if _, err := w.Find(t.Context(), documentURL, ""); codeOf(err) != step.want || w.fetches != step.fetches {
			t.Errorf("%+v: got %v after %d fetches", step, err, w.fetches)
		}
	}
}

func TestOneNetworkCausesOnlySoManyFetches(t *testing.T) {
	w := newWeb(t)
	for i := range 2 * fetchesPerMinute {
		_, _ = w.Find(t.Context(), fmt.Sprint(documentURL, i), "flood")
	}
	w.describe("")
	if _, err := w.Find(t.Context(), documentURL, "home"); err != nil || w.fetches != fetchesPerMinute+1 {
		t.Errorf("got %v after %d fetches, want another network to be served", err, w.fetches)
	}

	w.clock.Advance(usualLife)
	for i := range 2 * fetchesPerMinute {
		_, _ = w.Find(t.Context(), fmt.Sprint(documentURL, i), "flood")
	}
	w.status = http.StatusNotFound
	if _, err := w.Find(t.Context(), documentURL, "flood"); codeOf(err) != "invalid_client" {
		t.Errorf("got %v, want the flood not to keep a withdrawn document in use", err)
	}
}

func TestAssertionMustBeTheClientsOwnAndForThisIssuer(t *testing.T) {
	const keysURL, audience = "https://app.example/keys", "https://mcp.example"
	w := newWeb(t)
	w.describe(`,"token_endpoint_auth_method":"private_key_jwt","jwks_uri":"` + keysURL + `"`)
	newKey := func(publish bool) *ecdsa.PrivateKey {
		key, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
		if publish {
			public, _ := jwk.FromRaw(key.Public())
			encoded, _ := json.Marshal(public)
			w.bodies[keysURL] = `{"keys":[` + string(encoded) + `]}`
		}
		return key
	}
	try := func(key *ecdsa.PrivateKey, members string) error {
		claims := map[string]any{"iss": documentURL, "sub": documentURL, "aud": audience, "jti": "1", "exp": w.clock.Now().Unix() + 60}
		_ = json.Unmarshal([]byte("{"+members+"}"), &claims)
		payload, _ := json.Marshal(claims)
		signed, _ := jws.Sign(payload, jws.WithKey(jwa.ES256, key))
		_, err := w.Authenticate(t.Context(), Credentials{ID: documentURL, Assertion: string(signed)}, "", audience)
		return err
	}

	for _, when := range []string{"with its key", "with its next key"} {
		if err := try(newKey(true), ""); err != nil {
			t.Errorf("%s: %v", when, err)
		}
	}
	own := newKey(true)
	_, without := w.Authenticate(t.Context(), Credentials{ID: documentURL}, "", audience)
	for i, err := range []error{
		without,
		try(newKey(false), ""),
		try(own, `"aud":"https://other.example"`),
		try(own, `"aud":["`+audience+`","https://other.example"]`),
		try(own, `"iss":"other"`),
		try(own, `"jti":""`),
		try(own, `"exp":1`),
		try(own, `"exp":99999999999`),
	} {
		if codeOf(err) != "invalid_client" {
			t.Errorf("case %d: got %v, want invalid_client", i, err)
		}
	}
}

func FuzzRegistration(f *testing.F) {
	f.Add(`{"client_name":"a","redirect_uris":["http://localhost:1/a","cursor://b"]}`)
	f.Add(`{"redirect_uris":["https://a.example"],"token_endpoint_auth_method":"private_key_jwt","jwks_uri":"https://a.example/k"}`)
	f.Add(encodeID([]string{"", "", "", "data:text/html,1"}))
	w := newWeb(f)
	f.Fuzz(func(t *testing.T, text string) {
		forged, _ := w.registered(text)
		for _, uri := range forged.RedirectURIs {
			if w.checkRedirectURI(uri) != nil {
				t.Errorf("the id %q gives the URI %q", text, uri)
			}
		}
		made, err := w.Register([]byte(text))
		if err != nil {
			return
		}
		found, err := w.registered(made.ID)
		isSame := slices.Equal(found.RedirectURIs, made.RedirectURIs) && found.public == (made.AuthMethod == methodNone)
		if err != nil || !isSame {
			t.Errorf("%+v comes back as %+v, %v", made, found, err)
		}
	})
}
