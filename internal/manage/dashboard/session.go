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
	page[loginPage]{path: loginPath, template: "login", public: true, load: loadLogin, actions: map[string]func(*visit, *loginPage){
		"key": signInWithKey,
		"sign-out": func(v *visit, _ *loginPage) {
			v.endSession()
			v.doneAt(loginPath, "You are signed out.")
		},
	}}.mount(s)
	page[none]{path: signInPath, public: true, load: beginSignIn}.mount(s)
	page[none]{path: signedInPath, public: true, load: finishSignIn}.mount(s)
}

func loadLogin(v *visit, p *loginPage) {
	if v.site.Gate.Auth.SignInEnabled() {
		// The issuer sends people back to public_url, so the attempt's cookie must be set there.
		p.IssuerURL = apiclient.WithQuery(v.site.Settings.PublicURL+signInPath, "next", v.Query("next"))
	}
}

// signInWithKey takes a key as a grant that never runs out.
func signInWithKey(v *visit, p *loginPage) {
	v.startSession(oauthclient.Authorization{Token: oauth2.Token{AccessToken: v.text("key")}}, v.Query("next"))
	// The content policy stops a form whose redirects end at another site, as those of a link to connect do.
	if strings.HasPrefix(v.redirect, connection.ConnectPath) {
		p.Onward, v.redirect = v.redirect, ""
		v.echo.Response().Header().Set("Refresh", "0; url="+p.Onward)
	}
}

func (v *visit) startSession(held oauthclient.Authorization, next string) {
	pass, err := v.site.Gate.Admit(v.ctx(), held.Token.AccessToken, auth.API)
	if v.fail(err); v.err != nil {
		return
	}
	v.endSession()
	secret, err := v.site.Sessions.Start(v.ctx(), pass.Caller.Person.ID, held)
	if v.fail(err); v.err == nil {
		v.setCookie(sessionCookie, secret, sessions.Life)
		v.redirect = ownPath(next)
	}
}

// ownPath keeps a link to the sign-in page from leading to another site. Browsers read a backslash as a slash.
func ownPath(next string) string {
	if _, err := url.ParseRequestURI(next); err != nil || !strings.HasPrefix(next, "/") || strings.HasPrefix(next, "//") || strings.Contains(next, `\`) {
		return "/"
	}
	return next
}

func (v *visit) endSession() {
	if secret := v.cookie(sessionCookie); secret != "" {
		if v.fail(v.site.Sessions.End(v.ctx(), secret)); v.err == nil {
			v.clearCookie(sessionCookie)
		}
	}
}

// requireSession puts the credential behind the cookie through the gate. A refusal ends the session; an outage does not.
func (v *visit) requireSession() {
	secret := v.cookie(sessionCookie)
	if secret == "" {
		v.askToSignIn("")
		return
	}
	credential, pass, err := v.admit(secret, "")
	if fault.Is(err, fault.Unauthenticated) {
		credential, pass, err = v.admit(secret, credential)
	}
	switch {
	case err == nil:
		v.SignedIn, v.Me, v.License = true, pass.Caller, pass.License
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

func (v *visit) admit(secret, rejected string) (credential string, pass admission.Pass, err error) {
	if credential, err = v.site.Sessions.Credential(v.ctx(), secret, rejected); err == nil {
		pass, err = v.site.Gate.Admit(v.ctx(), credential, auth.API)
	}
	return credential, pass, err
}

// inPerson is the visitor as a workspace's access should judge them: a key that opens the dashboard is held by no agent.
func (v *visit) inPerson() auth.Caller {
	person := v.Me
	person.Delegated = false
	return person
}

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
