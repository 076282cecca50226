package issuer_test

import (
	"cmp"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/lestrrat-go/jwx/v2/jwa"
	"github.com/lestrrat-go/jwx/v2/jwk"
	"github.com/lestrrat-go/jwx/v2/jws"
	"golang.org/x/oauth2"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pipenet"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/signin"
)

// providerURL is in the installation's own network, which lives in memory.
const providerURL = "http://localhost"

var providerKey, _ = ecdsa.GenerateKey(elliptic.P256(), rand.Reader)

func keysOf(key *ecdsa.PrivateKey) string {
	public, _ := jwk.FromRaw(key.Public())
	encoded, _ := json.Marshal(public)
	return `{"keys":[` + string(encoded) + `]}`
}

// provider answers as one of OpenID Connect, and as GitHub. It signs in whoever comes, with the claims that it is given.
type provider struct {
	// issuer is the one in its metadata. claims and answer take the place of the usual ones.
	issuer, claims, answer string
	// emails are GitHub's pages.
	emails []string
	down   bool
	// stay keeps the browser on its page, which shows the way back.
	stay bool

	asked url.Values
}

func (p *provider) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "application/json")
	switch r.URL.Path {
	case "/.well-known/openid-configuration":
		if p.down {
			w.WriteHeader(http.StatusBadGateway)
		}
		fmt.Fprintf(w, `{"issuer":%q,"authorization_endpoint":"%s/authorize","token_endpoint":"%[2]s/token","jwks_uri":"%[2]s/keys",`+
			`"userinfo_endpoint":"%[2]s/userinfo"}`,
			cmp.Or(p.issuer, providerURL), providerURL)
	case "/keys":
		fmt.Fprint(w, keysOf(providerKey))
	case "/authorize", "/login/oauth/authorize":
		p.asked = r.URL.Query()
		back := p.asked.Get("redirect_uri") + "?state=" + p.asked.Get("state") + cmp.Or(p.answer, "&code=c")
		if p.stay {
			fmt.Fprint(w, back)
			return
		}
		http.Redirect(w, r, back, http.StatusFound)
	case "/token", "/login/oauth/access_token":
		p.serveToken(w, r)
	case "/api/v3/user":
		fmt.Fprint(w, `{"id":7,"login":"ana"}`)
	case "/api/v3/user/emails":
		page, _ := strconv.Atoi(r.FormValue("page"))
		if page < len(p.emails) {
			w.Header().Set("Link", `<next>; rel="next"`)
		}
		fmt.Fprint(w, p.emails[page-1])
	default:
		w.WriteHeader(http.StatusNotFound)
	}
}

// serveToken answers in a form, and refuses with 200, as GitHub does.
func (p *provider) serveToken(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "application/x-www-form-urlencoded")
	if r.FormValue("code") != "c" || oauth2.S256ChallengeFromVerifier(r.FormValue("code_verifier")) != p.asked.Get("code_challenge") {
		fmt.Fprint(w, "error=bad_verification_code")
		return
	}
	claims := map[string]any{"iss": providerURL, "sub": "1", "aud": "tollgate", "nonce": p.asked.Get("nonce"), "exp": time.Now().Unix() + 60, "email": ana, "email_verified": true}
	_ = json.Unmarshal([]byte("{"+p.claims+"}"), &claims)
	payload, _ := json.Marshal(claims)
	signed, _ := jws.Sign(payload, jws.WithKey(jwa.ES256, providerKey))
	fmt.Fprintf(w, "access_token=a&token_type=bearer&id_token=%s", signed)
}

func (p *provider) as(settings config.Provider) install.Option {
	return func(c *config.Config, network *pipenet.Network) {
		settings.Label = "It"
		settings.ClientID = "tollgate"
		settings.Issuer = network.Serve("localhost", p)
		c.SignIn.Providers = []config.Provider{settings}
	}
}

func (s *scene) licenseOneSeatAt(domain string) {
	s.t.Helper()
	_, err := s.Licenses.Grant(s.t.Context(), install.Admin, licenseserver.Edit{Domain: &domain, Seats: new(int64(1))})
	s.check(err)
}

func (s *scene) viaProvider(pairs ...string) *signin.Browser {
	s.t.Helper()
	return s.Browser().Open(s.client.AuthorizeURL(pairs...)).Press("Continue with It")
}

const (
	signedIn  = "signed in as " + ana
	needsCode = "so you need a code this once"
)

func TestAddressCountsOnlyWhenItsProviderVouchesForIt(t *testing.T) {
	const (
		tenant   = "11111111-1111-1111-1111-111111111111"
		personal = "9188040d-6c67-4c5b-b112-36a304b66dad"
		template = providerURL + "/{tenantid}/v2.0"
	)
	in := func(tid string) string {
		return fmt.Sprintf(`"iss":"%s/%s/v2.0","tid":%[2]q,"oid":"o"`, providerURL, tid)
	}
	acme := config.Provider{Slug: "acme"}
	google := config.Provider{Slug: "google"}
	gitHub := config.Provider{Slug: "github"}
	microsoft := config.Provider{Slug: "microsoft"}
	for name, tt := range map[string]struct {
		settings config.Provider
		provider provider
		want     string
	}{
		"verified":                {acme, provider{}, signedIn},
		"not verified":            {acme, provider{claims: `"email_verified":false`}, needsCode},
		"no word of that":         {acme, provider{claims: `"email_verified":null`}, needsCode},
		"no address":              {acme, provider{claims: `"email":""`}, "did not give your email"},
		"in its domains":          {config.Provider{Slug: "acme", Domains: []string{"example.com"}}, provider{}, signedIn},
		"outside its domains":     {config.Provider{Slug: "acme", Domains: []string{"acme.example"}}, provider{}, "only for addresses at acme.example"},
		"another nonce":           {acme, provider{claims: `"nonce":"n"`}, "belongs to another sign-in"},
		"another audience":        {acme, provider{claims: `"aud":"other"`}, "for another client"},
		"a shared audience":       {acme, provider{claims: `"aud":["tollgate","other"],"azp":"other"`}, "for another client"},
		"another issuer":          {acme, provider{claims: `"iss":"https://other.example"`}, "names another issuer"},
		"another issuer's answer": {acme, provider{answer: "&code=c&iss=https://other.example"}, "names another issuer"},
		"expired":                 {acme, provider{claims: `"exp":1`}, "has expired"},
		"cancelled":               {acme, provider{answer: "&error=access_denied"}, "was cancelled"},
		"down":                    {acme, provider{down: true}, "It cannot be reached just now"},

		"Google, an outside mailbox": {google, provider{}, needsCode},
		"Google, a managed one":      {google, provider{claims: `"hd":"example.com"`}, signedIn},
		"Google, Gmail":              {google, provider{claims: `"email":"Ana@gmail.com"`}, "signed in as ana@gmail.com"},
		"Google, another hd":         {config.Provider{Slug: "google", Domains: []string{"example.com"}}, provider{claims: `"hd":"other.example"`}, needsCode},

		"Microsoft, a verified domain": {microsoft, provider{issuer: template, claims: in(tenant) + `,"xms_edov":"1"`}, signedIn},
		"Microsoft, any email":         {microsoft, provider{issuer: template, claims: in(tenant)}, needsCode},
		"Microsoft, only a user name":  {microsoft, provider{issuer: template, claims: in(tenant) + `,"email":"","preferred_username":"` + ana + `"`}, "did not give your email"},
		"Microsoft, a borrowed iss":    {microsoft, provider{issuer: template, claims: in(tenant) + `,"tid":"other"`}, "names another issuer"},
		"Microsoft, another tenant":    {config.Provider{Slug: "microsoft", Tenant: tenant}, provider{issuer: template, claims: in(personal)}, "another organization"},
		"Microsoft, no organization":   {config.Provider{Slug: "microsoft", Tenant: "organizations"}, provider{issuer: template, claims: in(personal)}, "another organization"},

		"GitHub, on a later page": {gitHub, provider{answer: "&code=c&iss=" + providerURL + "/login/oauth", emails: []string{
			`[{"email":"bo@example.com","verified":true}]`, `[{"email":"` + ana + `","verified":true,"primary":true}]`}}, signedIn},
		"GitHub, a verified second": {gitHub, provider{emails: []string{`[{"email":"bo@example.com","primary":true},{"email":"` + ana + `","verified":true}]`}}, signedIn},
		"GitHub, none verified":     {gitHub, provider{emails: []string{`[{"email":"` + ana + `","primary":true},{"email":"a@users.noreply.github.com","verified":true}]`}}, needsCode},
		"GitHub, an error with 200": {gitHub, provider{answer: "&code=stale"}, "bad_verification_code"},
	} {
		t.Run(name, func(t *testing.T) {
			play(t, func(_ *testing.T, s *scene) { s.viaProvider().Shows(tt.want) }, tt.provider.as(tt.settings))
		})
	}
}

func TestWithoutMailAnUnvouchedAddressIsRefusedAndKeysStillWork(t *testing.T) {
	p := &provider{claims: `"email_verified":false`}
	play(t, func(t *testing.T, s *scene) {
		s.viaProvider().Shows("It does not vouch for " + ana).WithKey(s.ana.APIKey).Shows(signedIn)
		if mails := s.Inbox.To(ana); len(mails) > 0 {
			t.Errorf("got %v, want no mail", mails)
		}
	}, p.as(config.Provider{Slug: "acme"}), install.Set(func(c *config.Config) { c.SignIn.Email = false }))
}

func TestOneAddressIsOneAccountAndASubjectStaysWithIt(t *testing.T) {
	p := &provider{claims: `"email_verified":false`}
	play(t, func(t *testing.T, s *scene) {
		s.Person("bo")
		before := s.ana.Identity()
		ways := []*signin.Browser{
			s.SignIn(s.client, ana),
			s.Browser().Open(s.client.AuthorizeURL()).WithKey(s.ana.APIKey),
			s.viaProvider().Enter(s.Inbox.Code(ana)),
			s.viaProvider(),
		}
		p.claims = `"email":"bo@example.com"`
		for i, browser := range append(ways, s.viaProvider()) {
			tokens := s.client.Connect(browser)
			if got := s.callerOf(tokens).Identity(); got != before || claimsOf(tokens).At("sub").Text() != before.Subject {
				t.Errorf("way %d gives %+v, want %+v", i, got, before)
			}
		}

		p.claims = `"sub":"2"`
		s.viaProvider().Shows("belongs to another account at that provider")
		s.check(s.Licenses.Unbind(t.Context(), install.Admin, ana))
		if got := s.callerOf(s.client.Connect(s.viaProvider())).Identity(); got.Subject == before.Subject {
			t.Error("servers are told the same subject for the address's next owner")
		}
	}, p.as(config.Provider{Slug: "acme"}))
}

func TestSignInEndsWhenItsProviderLeavesTheSettings(t *testing.T) {
	play(t, func(_ *testing.T, s *scene) {
		browser := s.viaProvider()
		tokens, byMail := s.client.Connect(browser), s.connect()
		s.Auth.SignIn.Providers = nil
		s.hasEnded("without the provider", tokens)
		s.works("her sign-in by mail", byMail)
		browser.Open(s.client.AuthorizeURL()).Shows("Email me a code")
	}, new(provider).as(config.Provider{Slug: "acme"}))
}

func TestSignInEndsWhenItsProviderNoLongerVouchesForIt(t *testing.T) {
	for name, change := range map[string]func(*config.Provider){
		"other domains":  func(p *config.Provider) { p.Domains = []string{"acme.example"} },
		"another issuer": func(p *config.Provider) { p.Issuer = "https://other.example" },
	} {
		play(t, func(_ *testing.T, s *scene) {
			browser := s.viaProvider()
			kept, ended := s.client.Connect(browser), s.client.Connect(s.viaProvider())
			s.Auth.SignIn.Providers[0].Domains = []string{"example.com"}
			s.works("within the domains", kept)

			change(&s.Auth.SignIn.Providers[0])
			s.hasEnded("with "+name, ended)
			browser.Open(s.client.AuthorizeURL()).Shows("Email me a code")
		}, new(provider).as(config.Provider{Slug: "acme"}))
	}
}

func TestUserinfoThatRefusesLeavesTheAddressToACode(t *testing.T) {
	p := &provider{claims: `"email_verified":null`}
	play(t, func(_ *testing.T, s *scene) {
		s.viaProvider().Shows(needsCode).Enter(s.Inbox.Code(ana)).Shows(signedIn)
		s.viaProvider().Shows(signedIn)
	}, p.as(config.Provider{Slug: "acme"}))
}

func TestOnlyTheCodeThatWarnedOfABindingMakesIt(t *testing.T) {
	p := &provider{claims: `"email_verified":false`}
	play(t, func(_ *testing.T, s *scene) {
		s.Browser().Open(s.client.AuthorizeURL()).AskForCode(ana)
		plain := s.Inbox.LongCode(ana)
		s.viaProvider().Enter(plain).Shows(signedIn)
		s.viaProvider().Shows(needsCode)
	}, p.as(config.Provider{Slug: "acme"}))
}

func TestUnbindingSpendsTheCodesThatWereMailed(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		browser := s.Browser().Open(s.client.AuthorizeURL()).AskForCode(ana)
		s.check(s.Licenses.Unbind(t.Context(), install.Admin, ana))
		browser.Enter(s.Inbox.Code(ana)).Shows("That code is wrong")
		browser.Enter(s.Inbox.LongCode(ana)).Shows("That code is wrong")
	})
}

func TestRequestUnderWayDoesNotTakeAFreedSeatBack(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		const cy = "cy@acme.example"
		ctx := t.Context()
		s.licenseOneSeatAt("acme.example")
		s.client.Connect(s.SignIn(s.client, cy))
		person, err := s.Store.AccountByEmail(ctx, cy)
		s.check(err)
		identified := auth.Caller{Key: cy, Person: person}

		s.check(s.Licenses.FreeSeat(ctx, install.Admin, "acme.example", cy))
		if err := s.Gate.AdmitInPerson(ctx, identified, auth.API, false); err == nil {
			t.Error("he has passed, want a refusal")
		}
		if _, err := s.Store.Seat(ctx, cy); !errors.Is(err, store.ErrNotFound) {
			t.Errorf("looking for his seat gives %v, want none", err)
		}
	})
}

func TestSigningOutUndoesABindingThatACodeHasMade(t *testing.T) {
	p := &provider{claims: `"email_verified":false`}
	play(t, func(t *testing.T, s *scene) {
		s.viaProvider().Enter(s.Inbox.Code(ana))
		if mail := s.Inbox.To(ana)[0].Text; !strings.Contains(mail, "account at "+providerURL) {
			t.Errorf("the mail does not warn of the binding: %s", mail)
		}
		s.check(s.Issuer.SignOut(t.Context(), s.ana.Caller, ""))
		s.viaProvider().Shows(needsCode)
	}, p.as(config.Provider{Slug: "acme"}))
}

func TestAddressOutsideAProvidersDomainsAlwaysNeedsACode(t *testing.T) {
	p := &provider{}
	play(t, func(_ *testing.T, s *scene) {
		s.viaProvider().Shows(signedIn)
		s.Issuer.Providers[0].Domains = []string{"acme.example"}
		for range 2 {
			s.viaProvider().Shows("so you need a code.").Enter(s.Inbox.Code(ana)).Shows(signedIn)
		}
	}, p.as(config.Provider{Slug: "acme"}))
}

func TestProvidersAnswerWorksOnceInTheBrowserThatLeft(t *testing.T) {
	p := &provider{stay: true}
	play(t, func(t *testing.T, s *scene) {
		state := strings.Repeat("long state ", 350)
		browser := s.viaProvider("state", state)
		back := browser.HTML
		s.Browser().Open(s.client.AuthorizeURL()).Open(back).Shows("another browser")
		if got := browser.Open(back).Press("Allow").Answer().Get("state"); got != state {
			t.Errorf("got a state of %d bytes, want the %d", len(got), len(state))
		}
		browser.Open(back).Shows("another browser")

		late := s.viaProvider()
		time.Sleep(10 * time.Minute)
		late.Open(late.HTML).Shows("too long ago")
	}, p.as(config.Provider{Slug: "acme"}))
}

func TestAccountsOfAnOutsideIssuerKeepTheirSubject(t *testing.T) {
	p := &provider{claims: `"sub":"old","email_verified":null`}
	play(t, func(t *testing.T, s *scene) {
		ctx := t.Context()
		s.check(s.Store.Write(ctx, func(tx store.Tx) error { return tx.BindAccount(ctx, s.ana.Person.ID, providerURL+"/", "old") }))
		for _, browser := range []*signin.Browser{s.SignIn(s.client, ana), s.viaProvider()} {
			if got := s.callerOf(s.client.Connect(browser)).Identity().Subject; got != "old" {
				t.Errorf("servers are told %q, want the old subject", got)
			}
		}
		p.claims = `"sub":"new"`
		s.viaProvider().Shows("has signed in with another account at It before")
	}, p.as(config.Provider{Slug: "acme"}))
}

func TestKeySignInNeedsAPersonsKeyAndEndsWithIt(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		ctx := t.Context()
		forNobody, err := s.Accounts.IssueKey(ctx, install.Admin, "script", "")
		s.check(err)
		browser := s.Browser().Open(s.client.AuthorizeURL())
		browser.WithKey(install.AdminKey).Shows("stands for no person")
		browser.WithKey(forNobody.Secret).Shows("stands for no person")
		if browser.WithKey("ak_wrong").Shows("not known"); strings.Contains(browser.HTML, "ak_wrong") {
			t.Error("the page repeats the key")
		}

		byMail := s.connect()
		tokens := s.client.Connect(browser.WithKey(" " + s.ana.APIKey + "\n"))
		s.works("with the key", tokens)
		s.check(s.Accounts.DeleteKey(ctx, install.Admin, strings.TrimPrefix(s.ana.Key, "key:")))
		s.hasEnded("without it", tokens)
		s.works("her sign-in by mail", byMail)
		browser.Open(s.client.AuthorizeURL()).Shows("Email me a code")
	})
}

func TestKeyTakesNoSeatAndFreeingOneSignsOut(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		const cy = "cy@acme.example"
		ctx := t.Context()
		s.licenseOneSeatAt("acme.example")
		key, err := s.Accounts.IssueKey(ctx, install.Admin, "his", cy)
		s.check(err)
		s.Browser().Open(s.client.AuthorizeURL()).WithKey(key.Secret).Shows("has no seat")

		browser := s.SignIn(s.client, cy)
		tokens := s.client.Connect(browser)
		s.works("in his seat", tokens)
		s.check(s.Licenses.FreeSeat(ctx, install.Admin, "acme.example", cy))
		s.hasEnded("once it is freed", tokens)
		browser.Open(s.client.AuthorizeURL()).Shows("Email me a code")
	})
}

func TestStrangersFillNothingAndEmptyNoCache(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		pending := s.Browser().Open(s.client.AuthorizeURL())
		res, _ := auth.ResourceAt("/mcp")
		pass, err := s.Gate.Admit(t.Context(), s.connect().AccessToken, res)
		s.check(err)
		for i := range 30 {
			client := s.OAuthClient()
			s.Browser().Open(client.AuthorizeURL()).AskForCode(fmt.Sprint(i, "@example.org")).Enter("000000")
			client.Refresh("tgr_made.0.up")
		}
		quiet, _ := s.Store.Epoch(t.Context())
		time.Sleep(time.Hour)
		s.SignIn(s.client, "new@example.org").Press("Cancel")
		now, _ := s.Store.Epoch(t.Context())
		if quiet != pass.Epoch || !s.Gate.Holds(&pass, pass.Epoch, now) {
			t.Errorf("the epoch went from %d to %d and %d, want her pass to hold", pass.Epoch, quiet, now)
		}

		for i := range 5 {
			s.Browser().Open(s.client.AuthorizeURL()).AskForCode(fmt.Sprint(i, "@example.net"))
		}
		s.works("a flow from before", s.client.Connect(pending.AskForCode(ana).Shows("Many people").Enter(s.Inbox.Code(ana))))
	}, install.Set(func(c *config.Config) { c.Limits.MailsPerHour = 10 }))
}
