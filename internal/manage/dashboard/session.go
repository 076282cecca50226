package dashboard

import (
	"errors"
	"net/http"
	"net/url"
	"strings"

	"golang.org/x/oauth2"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/gateway/admission"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
	"github.com/tollgate-mcp/tollgate/internal/manage/dashboard/sessions"
	"github.com/tollgate-mcp/tollgate/internal/tenant/connection"
)

const loginPath = "/login"

type loginPage struct {
	// IssuerURL starts a sign-in at the issuer, if there is one.
	IssuerURL string
	// Onward is where someone who has just signed in goes next.
	Onward string
}

func (s *site) mountLogin() {
	page[loginPage]{
		path:     loginPath,
		template: "login",
		public:   true,
		load:     loadLogin,
		actions: actions[loginPage]{
			"key":      signInWithKey,
			"sign-out": signOut,
		},
	}.mount(s)
	page[none]{path: signInPath, public: true, load: beginSignIn}.mount(s)
	page[none]{path: CallbackPath, public: true, load: finishSignIn}.mount(s)
}

func loadLogin(v *visit, p *loginPage) {
	if v.site.Gate.Auth.SignInEnabled() {
		// The issuer sends people back to public_url, so the attempt's cookie must be set there.
		p.IssuerURL = apiclient.WithQuery(v.site.Settings.PublicURL+signInPath, "next", v.Query("next"))
	}
}

// signInWithKey keeps an API key as an authorization that never expires.
func signInWithKey(v *visit, p *loginPage) {
	key := oauthclient.Authorization{Token: oauth2.Token{AccessToken: v.text("key")}}
	v.startSession(key, v.Query("next"))

	// The content policy stops a form whose redirects end at another site, as those that connect an account do.
	// So the form ends on this page, which then leads on.
	if strings.HasPrefix(v.redirect, connection.ConnectPath) {
		p.Onward = v.redirect
		v.redirect = ""
		v.echo.Response().Header().Set("Refresh", "0; url="+p.Onward)
	}
}

func signOut(v *visit, _ *loginPage) {
	if builtin := v.site.SignInPages; builtin != nil {
		// Otherwise the next person at this browser could sign in again with one click.
		credential, _ := v.site.Sessions.Credential(v.ctx(), v.cookie(sessionCookie), "") // It is empty if that has ended.
		v.fail(builtin.SignOut(v.echo, credential))
	}
	v.endSession()
	v.doneAt(loginPath, "You are signed out.")
}

// startSession replaces the browser's dashboard session, if the gate admits the credential, and leads on to next.
func (v *visit) startSession(held oauthclient.Authorization, next string) {
	pass, err := v.site.Gate.AdmitToDashboard(v.ctx(), held.Token.AccessToken)
	v.fail(err)
	if v.err == nil {
		// Other pages are counted by the API that they call.
		v.fail(v.site.Gate.CountManagement(pass.Caller, false))
	}
	if v.err != nil {
		return
	}
	v.endSession()
	secret, err := v.site.Sessions.Start(v.ctx(), pass.Caller.Person.ID, held)
	v.fail(err)
	if v.err != nil {
		return
	}
	v.setCookie(sessionCookie, secret, sessions.Life)
	v.redirect = ownPath(next)
}

// ownPath returns next if it is a path on this site, and "/" if not, so that signing in never leads to another site.
func ownPath(next string) string {
	if _, err := url.ParseRequestURI(next); err != nil {
		return "/"
	}
	// Browsers take what follows two slashes as a host, and read a backslash as a slash.
	mayNameHost := strings.HasPrefix(next, "//") || strings.Contains(next, `\`)
	if mayNameHost || !strings.HasPrefix(next, "/") {
		return "/"
	}
	return next
}

func (v *visit) endSession() {
	secret := v.cookie(sessionCookie)
	if secret == "" {
		return
	}
	v.fail(v.site.Sessions.End(v.ctx(), secret))
	if v.err == nil {
		v.clearCookie(sessionCookie)
	}
}

// requireSession puts the credential behind the cookie through the gate, on every request.
// A refusal ends the dashboard session; an outage does not.
func (v *visit) requireSession() {
	if v.err != nil {
		return
	}
	secret := v.cookie(sessionCookie)
	if secret == "" {
		v.askToSignIn("")
		return
	}
	credential, pass, err := v.admit(secret, "")
	if fault.Is(err, fault.Unauthenticated) {
		// An access token can be renewed, so it gets a second try.
		credential, pass, err = v.admit(secret, credential)
	}

	switch {
	case err == nil:
		v.SignedIn = true
		v.Me = pass.Caller
		v.License = pass.License
		v.Unlicensed = pass.Refusal
		v.client = apiclient.Client{HTTP: v.site.api, URL: v.site.Settings.PublicURL, Credential: credential}
	case errors.Is(err, oauthclient.ErrAuthorizationEnded) || fault.Is(err, fault.Unauthenticated):
		v.endSession()
		v.askToSignIn("Your session has ended. Sign in again.")
	case fault.Is(err, fault.Forbidden):
		v.endSession()
		v.askToSignIn(fault.From(err).Message)
	default:
		v.fail(err)
	}
}

// recognizeGuest is requireSession for a page that anyone may see.
func (v *visit) recognizeGuest() {
	if v.cookie(sessionCookie) == "" {
		return
	}
	v.requireSession()
	v.redirect = ""
	v.err = nil
}

// admit shows the gate the credential behind a cookie's secret, renewed first if it is the rejected one.
func (v *visit) admit(secret, rejected string) (credential string, pass admission.Pass, err error) {
	credential, err = v.site.Sessions.Credential(v.ctx(), secret, rejected)
	if err != nil {
		return credential, admission.Pass{}, err
	}
	pass, err = v.site.Gate.AdmitToDashboard(v.ctx(), credential)
	return credential, pass, err
}

// inPerson is the visitor as a workspace's access should judge them. An API key that opens the dashboard is in a
// person's hands, not an agent's.
func (v *visit) inPerson() auth.Caller {
	person := v.Me
	person.Delegated = false
	return person
}

// askToSignIn leads to the sign-in page, which leads back here.
func (v *visit) askToSignIn(why string) {
	request := v.echo.Request()
	next := request.URL.RequestURI()
	if next == "/" {
		next = ""
	}
	if request.Method == http.MethodPost {
		why = strings.TrimSpace("Nothing was changed. " + why)
	}
	v.doneAt(apiclient.WithQuery(loginPath, "next", next), why)
}
