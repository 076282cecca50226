package demo

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

// This file has the steps that the seller takes, and those that the customer takes on their own page.

func (w *walk) newKey(ctx context.Context) (apiclient.Reply[api.IssuedLicenseKeys], error) {
	request := api.NewLicenseKeys{Plan: paidPlan, Days: new(int64(365))}
	return apiclient.Send[api.IssuedLicenseKeys](ctx, w.admin, http.MethodPost, api.LicenseKeysPath, request)
}

func (w *walk) makeKey(ctx context.Context) error {
	reply, err := w.newKey(ctx)
	if err != nil {
		return err
	}
	w.licenseKey = reply.Body.Keys[0]
	w.say("POST %s -> %s, %s", api.LicenseKeysPath, status(reply.Status), w.licenseKey)
	return nil
}

func (w *walk) redeemKey(ctx context.Context) error {
	if err := w.browser.load(ctx, http.MethodGet, w.link, nil); err != nil {
		return err
	}
	// The browser still knows who they are, so signing in to their account takes one click.
	if err := w.browser.load(ctx, http.MethodGet, w.browser.find(signInLink), nil); err != nil {
		return err
	}
	if err := w.browser.submit(ctx, url.Values{"do": {"allow"}}); err != nil {
		return err
	}
	if err := w.browser.load(ctx, http.MethodPost, w.link, url.Values{"do": {"redeem"}, "key": {w.licenseKey}}); err != nil {
		return err
	}
	w.say("Their page says: %s. %s", w.browser.find(planName), w.browser.find(planEnd))
	return nil
}

func (w *walk) issueToken(ctx context.Context) error {
	form := url.Values{"do": {"issue"}, "name": {"Demo agent"}, "place": {config.DefaultWorkspace}}
	if err := w.browser.load(ctx, http.MethodPost, w.admin.URL, form); err != nil {
		return err
	}
	w.token = w.browser.find(newToken)
	if w.token == "" {
		return errors.New("the page shows no token")
	}
	w.say("The page shows it once: %.12s...", w.token)
	return nil
}

func (w *walk) revoke(ctx context.Context) error {
	form := url.Values{"do": {"revoke"}, "subject": {w.browser.find(tokenID)}}
	if err := w.browser.load(ctx, http.MethodPost, w.admin.URL, form); err != nil {
		return err
	}
	w.say("The page says: %s", w.browser.find(pageNotice))
	return nil
}

// handOver prints what the reader needs to go on alone.
func (w *walk) handOver(ctx context.Context) error {
	tokensPath := apiclient.Path(api.WorkspacesPath, config.DefaultWorkspace, "tokens")
	token, err := apiclient.Send[api.IssuedToken](ctx, w.admin, http.MethodPost, tokensPath, api.NewToken{Name: "Your client"})
	if err != nil {
		return err
	}
	key, err := w.newKey(ctx)
	if err != nil {
		return err
	}
	withToken, _ := json.MarshalIndent(token.Body.MCPJSON, "    ", "  ") // It holds only strings.
	fmt.Fprintf(w.out, `
Your turn. Give an MCP client this URL, and sign in with any address. The code is printed here, in place of a mail.

    %[1]s

Or paste this into its settings, to use a token:

    %[2]s

A customer's own page is at %[3]s, and the price list at %[3]s/pricing
You can redeem this license key there: %[4]s

To see the seller's side, sign in at %[3]s/login with the key %[5]s
Or manage the demo from another terminal:

    export TOLLGATE_URL=%[3]s TOLLGATE_API_KEY=%[5]s
    %[6]s license list

Press Ctrl-C to stop. Nothing is kept.
`, w.mcpURL, withToken, w.admin.URL, key.Body.Keys[0], w.admin.Credential, os.Args[0])
	return nil
}
