package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth/issuermeta"
	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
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
	challenge  oauthclient.Challenge
	resource   oauthclient.Resource
	issuer     issuermeta.Metadata
	attempt    oauthclient.Attempt
	jwt        string
	link       string
	licenseKey string
	token      string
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
		{"It registers itself, and a stranger signs in with a mailed code", w.signIn},
		{"Signing in has begun a trial, and the customer allows the client", w.consent},
		{"The client now reaches both servers through one URL", w.callAsPerson},
		{"The trial's calls run out, and the chat says where to get more", w.spendAllowance},
		{"The seller makes a license key, as for an invoice or another shop", w.makeKey},
		{"The customer follows the chat's link, and redeems the key", w.redeemKey},
		{"The same client works again, with no new sign-in", w.callOnceMore},
		{"On their own page, the customer makes a token for a headless agent", w.issueToken},
		{"The agent calls with it", w.callAsAgent},
		{"The customer revokes it", w.revoke},
		{"The agent's very next request is refused", w.callWithRevokedToken},
	}
}

func (w *walk) run(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, walkTimeout)
	defer cancel()
	defer w.http.CloseIdleConnections()

	fmt.Fprintf(w.out, "Tollgate is running at %s, and sells the tools of two sample servers under the name Orbit.\n", w.admin.URL)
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
	client := oauthclient.App{Name: "Demo client", RedirectURI: redirectURI}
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

func (w *walk) consent(ctx context.Context) error {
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
