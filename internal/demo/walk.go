package demo

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth/issuermeta"
	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

const (
	email       = "ana@example.com"
	walkTimeout = time.Minute
	// redirectURI is never visited: the walk reads the redirect itself, as it has no browser.
	redirectURI = "http://127.0.0.1/callback"
)

// walk is the demo's client. Whatever it prints comes from a real reply.
type walk struct {
	out    io.Writer
	http   *http.Client
	admin  apiclient.Client
	mcpURL string

	challenge oauthclient.Challenge
	resource  oauthclient.Resource
	issuer    issuermeta.Metadata
	jwt       string
	token     api.IssuedToken
}

func newWalk(settings config.Config, out io.Writer) *walk {
	client := &http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	return &walk{
		out: out, http: client, mcpURL: settings.PublicURL + "/mcp",
		admin: apiclient.Client{HTTP: client, URL: settings.PublicURL, Credential: settings.AdminKey},
	}
}

func (w *walk) run(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, walkTimeout)
	defer cancel()
	defer w.http.CloseIdleConnections()
	fmt.Fprintf(w.out, "Tollgate is running at %s, in front of two sample servers. Its dashboard is at %[1]s/login\n", w.admin.URL)
	for i, step := range []struct {
		title string
		take  func(context.Context) error
	}{
		{"A client calls with no credential", w.knock},
		{"It follows the challenge, and discovers where to sign in", w.discover},
		{"It registers itself, and the person signs in with PKCE", w.signIn},
		{"Signing in is not enough", func(ctx context.Context) error { return w.expectRefusal(ctx, w.jwt, http.StatusForbidden) }},
		{"An administrator grants a license", w.grant},
		{"The same sign-in now reaches both servers through one URL", w.callAsPerson},
		{"The administrator issues a token for a headless agent", w.issueToken},
		{"The agent calls with it", w.callAsAgent},
		{"The administrator revokes it", w.revoke},
		{"The agent's very next request is refused", func(ctx context.Context) error { return w.expectRefusal(ctx, w.token.Token, http.StatusUnauthorized) }},
	} {
		fmt.Fprintf(w.out, "\n%2d. %s\n", i+1, step.title)
		if err := step.take(ctx); err != nil {
			return fmt.Errorf("step %d of the demo went wrong: %w", i+1, err)
		}
	}
	return nil
}

func (w *walk) say(format string, args ...any) { fmt.Fprintf(w.out, "    "+format+"\n", args...) }

func status(code int) string { return fmt.Sprintf("%d %s", code, http.StatusText(code)) }

func (w *walk) knock(ctx context.Context) error {
	return w.expectRefusal(ctx, "", http.StatusUnauthorized)
}

func (w *walk) discover(ctx context.Context) (err error) {
	if w.resource, err = oauthclient.FetchResource(ctx, w.http, w.mcpURL, w.challenge); err != nil {
		return err
	}
	w.say("resource %s, issuer %s, scopes %s", w.resource.URL, w.resource.Issuers[0], strings.Join(w.resource.Scopes, " "))
	if w.issuer, err = oauthclient.FetchIssuer(ctx, w.http, w.resource.Issuers[0]); err != nil {
		return err
	}
	w.say("sign-in page %s", w.issuer.AuthorizationEndpoint)
	return nil
}

func (w *walk) signIn(ctx context.Context) error {
	client, err := oauthclient.Register(ctx, w.http, w.issuer, oauthclient.App{Name: "Tollgate demo", RedirectURI: redirectURI})
	if err != nil {
		return err
	}
	attempt := oauthclient.Begin(w.resource, w.issuer, client)
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, attempt.URL(), strings.NewReader(url.Values{"email": {email}}.Encode()))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	response, err := w.http.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	callback, err := response.Location()
	if err != nil {
		return fmt.Errorf("the sign-in page answered %s", response.Status)
	}
	grant, err := attempt.Exchange(ctx, w.http, callback.Query())
	if err != nil {
		return err
	}
	w.jwt = grant.Token.AccessToken
	w.say("%s has a JWT for %s, good until %s", email, grant.Resource, grant.Token.Expiry.Format(time.TimeOnly))
	return nil
}

func (w *walk) grant(ctx context.Context) error {
	reply, err := apiclient.Send[api.License](ctx, w.admin, http.MethodPost, api.LicensesPath, api.LicenseChange{Email: api.Given(new(email))})
	if err == nil {
		w.say("POST %s -> %s, for %s", api.LicensesPath, status(reply.Status), reply.Body.Email)
	}
	return err
}

var tokensPath = apiclient.Path(api.WorkspacesPath, config.DefaultWorkspace, "tokens")

func (w *walk) issueToken(ctx context.Context) error {
	reply, err := apiclient.Send[api.IssuedToken](ctx, w.admin, http.MethodPost, tokensPath, api.NewToken{Name: "Demo agent"})
	if w.token = reply.Body; err == nil {
		w.say("POST %s -> %s, %.12s...", tokensPath, status(reply.Status), w.token.Token)
	}
	return err
}

func (w *walk) revoke(ctx context.Context) error {
	reply, err := apiclient.Delete(ctx, w.admin, apiclient.Path(tokensPath, w.token.ID))
	if err == nil {
		w.say("DELETE %s/%.8s... -> %s", tokensPath, w.token.ID, status(reply.Status))
	}
	return err
}

// invite prints what the reader needs to go on alone.
func (w *walk) invite(ctx context.Context) error {
	reply, err := apiclient.Send[api.IssuedToken](ctx, w.admin, http.MethodPost, tokensPath, api.NewToken{Name: "Your client"})
	if err != nil {
		return err
	}
	withToken, _ := json.MarshalIndent(reply.Body.MCPJSON, "    ", "  ") // It holds only strings.
	fmt.Fprintf(w.out, `
Your turn. Give an MCP client this URL, and sign in as %[1]s (any other address has no license):

    %[2]s

Or paste this into its settings, to use a token:

    %[3]s

The dashboard takes that sign-in too. To see it as the administrator, give it the key %[6]s

    %[5]s/login

To manage the demo from another terminal:

    export TOLLGATE_URL=%[5]s TOLLGATE_API_KEY=%[6]s
    %[4]s license grant you@example.com

Press Ctrl-C to stop. Nothing is kept.
`, email, w.mcpURL, withToken, os.Args[0], w.admin.URL, w.admin.Credential)
	return nil
}
