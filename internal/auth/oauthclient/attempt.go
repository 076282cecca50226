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
	"strings"

	"golang.org/x/oauth2"

	"github.com/tollgate-mcp/tollgate/internal/auth/issuermeta"
)

// maxCarriedScopeBytes bounds the scopes in an attempt that has to fit a cookie.
const maxCarriedScopeBytes = 700

// Attempt is one sign-in, between sending the person away and their return.
// It survives JSON, so another replica can finish it. It holds secrets: keep
// it on the server, or sealed, and use it once.
type Attempt struct {
	Issuer   issuermeta.Metadata `json:"issuer"`
	App      App                 `json:"app"`
	Resource string              `json:"resource"`
	Scopes   []string            `json:"scopes,omitempty"`
	// State ties the redirect back to this attempt (RFC 6749, section 10.12).
	State string `json:"state"`
	// Verifier is PKCE's secret, without which a stolen code is of no use (RFC 7636, section 4.1).
	Verifier string `json:"verifier"`
}

// Begin starts a sign-in to resource, with a fresh state and PKCE verifier.
func Begin(resource Resource, issuer issuermeta.Metadata, app App) Attempt {
	scopes := slices.Clone(resource.Scopes)
	if refusesOfflineAccess(issuer) {
		scopes = slices.DeleteFunc(scopes, func(scope string) bool { return scope == offlineAccess })
	}
	return Attempt{
		Issuer:   issuer,
		App:      app,
		Resource: indicatorFor(resource, issuer),
		Scopes:   scopes,
		State:    rand.Text(),
		Verifier: oauth2.GenerateVerifier(),
	}
}

// Offline returns the attempt with the scope offline_access added, if the issuer lists it. Many issuers give no
// refresh token without that scope, but one that does not know it may refuse the sign-in.
func (a Attempt) Offline() Attempt {
	offered := slices.Contains(a.Issuer.ScopesSupported, offlineAccess)
	// A request with no scopes gets the issuer's default ones (RFC 6749, section 3.3), and one with this alone does not.
	wouldLoseDefaults := len(a.Scopes) == 0 && slices.ContainsFunc(a.Issuer.ScopesSupported, IsAPIScope)
	if offered && !wouldLoseDefaults && !slices.Contains(a.Scopes, offlineAccess) {
		a.Scopes = append(slices.Clone(a.Scopes), offlineAccess)
	}
	return a
}

// URL returns where to send the person to sign in.
func (a Attempt) URL() string {
	options := []oauth2.AuthCodeOption{oauth2.S256ChallengeOption(a.Verifier)}
	if a.Resource != "" {
		options = append(options, oauth2.SetAuthURLParam("resource", a.Resource)) // RFC 8707, section 2
	}
	for name, value := range offlineParameters(a.Issuer, a.Scopes) {
		options = append(options, oauth2.SetAuthURLParam(name, value))
	}
	config := oauth2.Config{
		ClientID:    a.App.ID,
		RedirectURL: a.App.RedirectURI,
		Scopes:      a.Scopes,
		Endpoint:    oauth2.Endpoint{AuthURL: a.Issuer.AuthorizationEndpoint},
	}
	return config.AuthCodeURL(a.State, options...)
}

// Packed returns the attempt with only what Exchange needs, so that it fits a cookie.
func (a Attempt) Packed() Attempt {
	if len(strings.Join(a.Scopes, " ")) > maxCarriedScopeBytes {
		a.Scopes = nil
	}
	a.Issuer = issuermeta.Metadata{
		Issuer:                        a.Issuer.Issuer,
		TokenEndpoint:                 a.Issuer.TokenEndpoint,
		RevocationEndpoint:            a.Issuer.RevocationEndpoint,
		CodeChallengeMethodsSupported: a.Issuer.CodeChallengeMethodsSupported,
		IssParameterSupported:         a.Issuer.IssParameterSupported,
		CloudInstanceName:             a.Issuer.CloudInstanceName,
	}
	return a
}

// Exchange checks the query of the redirect back, and trades its code for tokens (RFC 6749, section 4.1.3).
func (a Attempt) Exchange(ctx context.Context, client *http.Client, callback url.Values) (Authorization, error) {
	if err := a.check(callback); err != nil {
		return Authorization{}, fmt.Errorf("check the sign-in response: %w", err)
	}

	form := a.App.codeForm(callback.Get("code"), a.Verifier)
	setIfGiven(form, "resource", a.Resource)
	token, scopes, err := a.App.requestToken(ctx, client, a.Issuer.TokenEndpoint, form)
	if err != nil {
		return Authorization{}, fmt.Errorf("exchange the code: %w", err)
	}
	// A reply names its scopes only if they differ (RFC 6749, section 5.1). Entra's must be repeated as they were asked.
	isEntra := IsEntra(a.Issuer)
	if len(scopes) == 0 || isEntra {
		scopes = a.Scopes
	}
	return Authorization{
		Issuer:             a.Issuer.Issuer,
		TokenEndpoint:      a.Issuer.TokenEndpoint,
		RevocationEndpoint: a.Issuer.RevocationEndpoint,
		App:                a.App,
		Resource:           a.Resource,
		Scopes:             scopes,
		RepeatScopes:       isEntra,
		Token:              token,
	}, nil
}

// check refuses a redirect that is not this issuer's answer to this attempt, or that brings no code.
func (a Attempt) check(callback url.Values) error {
	if !a.answeredBy(callback) {
		return errors.New("its state belongs to another sign-in")
	}

	// An iss that is sent, or that the issuer promised to send, must be its own. This comes before the look at error,
	// so that the words of another issuer are never shown (RFC 9207, section 2.4).
	iss := callback.Get("iss")
	mustMatch := callback.Has("iss") || a.Issuer.IssParameterSupported
	if mustMatch && iss != a.Issuer.Issuer {
		return fmt.Errorf("its iss is %.200q, not %q", iss, a.Issuer.Issuer)
	}

	if callback.Has("error") {
		return &RefusalError{Code: callback.Get("error"), Description: callback.Get("error_description")}
	}
	if callback.Get("code") == "" {
		return errors.New("it has no code")
	}
	return nil
}

// answeredBy reports whether a redirect brings this attempt's state back (RFC 6749, section 10.12).
func (a Attempt) answeredBy(callback url.Values) bool {
	if a.State == "" {
		return false // An empty Attempt must not match a redirect that has no state.
	}
	return subtle.ConstantTimeCompare([]byte(callback.Get("state")), []byte(a.State)) == 1
}
