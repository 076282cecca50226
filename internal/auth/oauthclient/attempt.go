package oauthclient

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"

	"golang.org/x/oauth2"

	"github.com/tollgate-mcp/tollgate/internal/auth/issuermeta"
)

const offlineAccess = "offline_access"

// Attempt is one sign-in, between sending the person away and their return.
// It survives JSON, so another replica can finish it. It holds secrets: keep
// it on the server, or sealed, and use it once.
type Attempt struct {
	Issuer   issuermeta.Metadata `json:"issuer"`
	App      App                 `json:"app"`
	Resource string              `json:"resource"`
	Scopes   []string            `json:"scopes,omitempty"`
	State    string              `json:"state"`
	Verifier string              `json:"verifier"`
}

// Begin starts a sign-in to resource, with a fresh state and PKCE verifier.
func Begin(resource Resource, issuer issuermeta.Metadata, app App) Attempt {
	return Attempt{
		Issuer:   issuer,
		App:      app,
		Resource: resource.URL,
		Scopes:   resource.Scopes,
		State:    rand.Text(),
		Verifier: oauth2.GenerateVerifier(),
	}
}

// Offline returns the attempt with offline_access added, if the issuer knows
// that scope. Many give no refresh token without it; one that lacks it may refuse.
func (a Attempt) Offline() Attempt {
	if slices.Contains(a.Issuer.ScopesSupported, offlineAccess) && !slices.Contains(a.Scopes, offlineAccess) {
		a.Scopes = append(slices.Clone(a.Scopes), offlineAccess)
	}
	return a
}

// URL is where the person signs in.
func (a Attempt) URL() string {
	options := []oauth2.AuthCodeOption{oauth2.S256ChallengeOption(a.Verifier), oauth2.SetAuthURLParam("resource", a.Resource)}
	if slices.Contains(a.Scopes, offlineAccess) {
		// Without it the scope is ignored (OpenID Connect Core, section 11).
		options = append(options, oauth2.SetAuthURLParam("prompt", "consent"))
	}
	return a.config().AuthCodeURL(a.State, options...)
}

// Exchange checks the query of the redirect back, and trades its code for tokens.
func (a Attempt) Exchange(ctx context.Context, client *http.Client, callback url.Values) (Authorization, error) {
	if err := a.check(callback); err != nil {
		return Authorization{}, fmt.Errorf("check the sign-in response: %w", err)
	}
	code := callback.Get("code")
	token, err := a.config().Exchange(tokenContext(ctx, client), code,
		oauth2.VerifierOption(a.Verifier), oauth2.SetAuthURLParam("resource", a.Resource))
	if err != nil {
		return Authorization{}, fmt.Errorf("exchange the code: %w", withoutSecrets(err, code, a.Verifier, a.App.Secret))
	}
	return Authorization{Issuer: a.Issuer.Issuer, TokenEndpoint: a.Issuer.TokenEndpoint, App: a.App, Resource: a.Resource, Token: *token}, nil
}

// check looks at iss before error: the words of another issuer must not be
// shown (RFC 9207, section 2.4).
func (a Attempt) check(callback url.Values) error {
	iss := callback.Get("iss")
	switch {
	case !a.answeredBy(callback):
		return errors.New("its state belongs to another sign-in")
	case (callback.Has("iss") || a.Issuer.IssParameterSupported) && iss != a.Issuer.Issuer:
		return fmt.Errorf("its iss is %.200q, not %q", iss, a.Issuer.Issuer)
	case callback.Has("error"):
		return &RefusalError{Code: callback.Get("error"), Description: callback.Get("error_description")}
	case callback.Get("code") == "":
		return errors.New("it has no code")
	}
	return nil
}

func (a Attempt) answeredBy(callback url.Values) bool {
	return a.State != "" && subtle.ConstantTimeCompare([]byte(callback.Get("state")), []byte(a.State)) == 1
}

func (a Attempt) config() *oauth2.Config {
	return &oauth2.Config{
		ClientID:     a.App.ID,
		ClientSecret: a.App.Secret,
		RedirectURL:  a.App.RedirectURI,
		Scopes:       a.Scopes,
		Endpoint: oauth2.Endpoint{
			AuthURL:   a.Issuer.AuthorizationEndpoint,
			TokenURL:  a.Issuer.TokenEndpoint,
			AuthStyle: a.App.authStyle(),
		},
	}
}
