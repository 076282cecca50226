package demo

import (
	"context"
	"encoding/json"
	"errors"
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
	// browser and post are the person's.
	browser *browser
	post    *mailbox

	// The steps fill these in for the steps after them.
	challenge oauthclient.Challenge
	resource  oauthclient.Resource
	issuer    issuermeta.Metadata
	attempt   oauthclient.Attempt
	jwt       string
	token     api.IssuedToken
}

func newWalk(settings config.Config, out io.Writer, post *mailbox) *walk {
	followNone := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	client := &http.Client{CheckRedirect: followNone}
	return &walk{
		out:     out,
		http:    client,
		admin:   apiclient.Client{HTTP: client, URL: settings.PublicURL, Credential: settings.AdminKey},
		mcpURL:  settings.PublicURL + "/mcp",
		browser: newBrowser(settings.PublicURL),
		post:    post,
	}
}

// step is one numbered part of the walk.
type step struct {
	title string
	take  func(context.Context) error
}

func (w *walk) steps() []step {
	return []step{
		{"A client calls with no credential", w.callWithNothing},
		{"It follows the challenge, and discovers where to sign in", w.discover},
		{"It registers itself, and the person signs in with a mailed code", w.signIn},
		{"Signing in is not enough", w.readRefusal},
		{"An administrator grants a license", w.grant},
		{"The page goes on, and the person allows the client", w.consent},
		{"The client now reaches both servers through one URL", w.callAsPerson},
		{"The administrator issues a token for a headless agent", w.issueToken},
		{"The agent calls with it", w.callAsAgent},
		{"The administrator revokes it", w.revoke},
		{"The agent's very next request is refused", w.callWithRevokedToken},
	}
}

func (w *walk) run(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, walkTimeout)
	defer cancel()
	defer w.http.CloseIdleConnections()

	fmt.Fprintf(w.out, "Tollgate is running at %s, in front of two sample servers. "+
		"Its dashboard is at %[1]s/login\n", w.admin.URL)
	for i, step := range w.steps() {
		fmt.Fprintf(w.out, "\n%2d. %s\n", i+1, step.title)
		if err := step.take(ctx); err != nil {
			return fmt.Errorf("step %d of the demo went wrong: %w", i+1, err)
		}
	}
	return nil
}

// say prints one line under the current step's title.
func (w *walk) say(format string, args ...any) { fmt.Fprintf(w.out, "    "+format+"\n", args...) }

// status returns the likes of "201 Created".
func status(code int) string { return fmt.Sprintf("%d %s", code, http.StatusText(code)) }

func (w *walk) discover(ctx context.Context) (err error) {
	w.resource, err = oauthclient.FetchResource(ctx, w.http, w.mcpURL, w.challenge)
	if err != nil {
		return err
	}
	issuerURL := w.resource.Issuers[0]
	w.say("resource %s, issuer %s, scopes %s", w.resource.URL, issuerURL, strings.Join(w.resource.Scopes, " "))

	w.issuer, err = oauthclient.FetchIssuer(ctx, w.http, issuerURL)
	if err != nil {
		return err
	}
	w.say("sign-in page %s", w.issuer.AuthorizationEndpoint)
	return nil
}

func (w *walk) signIn(ctx context.Context) error {
	client := oauthclient.App{Name: "Tollgate demo", RedirectURI: redirectURI}
	registered, err := oauthclient.Register(ctx, w.http, w.issuer, client)
	if err != nil {
		return err
	}
	w.attempt = oauthclient.Begin(w.resource, w.issuer, registered)
	if err := w.browser.load(ctx, http.MethodGet, w.attempt.URL(), nil); err != nil {
		return err
	}
	if err := w.browser.submit(ctx, url.Values{"do": {"mail"}, "email": {email}}); err != nil {
		return err
	}
	return w.browser.submit(ctx, url.Values{"do": {"code"}, "code": {w.post.code()}})
}

func (w *walk) readRefusal(context.Context) error {
	w.say("The page says: %s", w.browser.find(pageNote))
	return nil
}

func (w *walk) consent(ctx context.Context) error {
	if err := w.browser.submit(ctx, url.Values{"do": {"check"}}); err != nil {
		return err
	}
	w.say("The page asks: %s?", w.browser.find(pageTitle))
	if err := w.browser.submit(ctx, url.Values{"do": {"allow"}}); err != nil {
		return err
	}
	if w.browser.callback == nil {
		return errors.New("the page did not lead back to the client")
	}
	authorization, err := w.attempt.Exchange(ctx, w.http, w.browser.callback.Query())
	if err != nil {
		return err
	}

	w.jwt = authorization.Token.AccessToken
	until := authorization.Token.Expiry.Format(time.TimeOnly)
	w.say("%s has a JWT for %s, good until %s", email, authorization.Resource, until)
	return nil
}

func (w *walk) grant(ctx context.Context) error {
	request := api.LicenseChange{Email: api.Given(new(email))}
	reply, err := apiclient.Send[api.License](ctx, w.admin, http.MethodPost, api.LicensesPath, request)
	if err != nil {
		return err
	}
	w.say("POST %s -> %s, for %s", api.LicensesPath, status(reply.Status), reply.Body.Email)
	return nil
}

var tokensPath = apiclient.Path(api.WorkspacesPath, config.DefaultWorkspace, "tokens")

func (w *walk) issueToken(ctx context.Context) error {
	request := api.NewToken{Name: "Demo agent"}
	reply, err := apiclient.Send[api.IssuedToken](ctx, w.admin, http.MethodPost, tokensPath, request)
	if err != nil {
		return err
	}
	w.token = reply.Body
	w.say("POST %s -> %s, %.12s...", tokensPath, status(reply.Status), w.token.Token)
	return nil
}

func (w *walk) revoke(ctx context.Context) error {
	reply, err := apiclient.Delete(ctx, w.admin, apiclient.Path(tokensPath, w.token.ID))
	if err != nil {
		return err
	}
	w.say("DELETE %s/%.8s... -> %s", tokensPath, w.token.ID, status(reply.Status))
	return nil
}

// handOver prints what the reader needs to go on alone.
func (w *walk) handOver(ctx context.Context) error {
	request := api.NewToken{Name: "Your client"}
	reply, err := apiclient.Send[api.IssuedToken](ctx, w.admin, http.MethodPost, tokensPath, request)
	if err != nil {
		return err
	}
	withToken, _ := json.MarshalIndent(reply.Body.MCPJSON, "    ", "  ") // It holds only strings.
	fmt.Fprintf(w.out, `
Your turn. Give an MCP client this URL, and sign in as %[1]s (any other address has no license).
The code is printed here, in place of a mail.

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
