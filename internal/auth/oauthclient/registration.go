package oauthclient

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"golang.org/x/oauth2"

	"github.com/tollgate-mcp/tollgate/internal/auth/issuermeta"
)

// Registration is a dynamically registered client, to be kept for later sign-ins. The zero value is none.
// It survives JSON, and must be stored as a secret.
type Registration struct {
	App App `json:"app"`
	// ReplaceAt is zero unless the client's secret expires.
	ReplaceAt time.Time `json:"replace_at,omitzero"`
	// Misleading marks the signs that this issuer gives even for a client that it has just registered.
	Misleading Signs `json:"misleading,omitzero"`
}

// Signs say in which ways an issuer acts as if it did not know a client.
type Signs struct {
	TokenEndpoint bool `json:"token_endpoint,omitempty"`
	SignInPage    bool `json:"sign_in_page,omitempty"`
}

// RegistrationKey names the Registration that serves an app at an issuer. It covers all that decides which client
// comes of registering, and where its secret goes. So metadata that borrows an issuer's name, or some of its
// endpoints, can neither reach nor replace the client that is kept for that issuer.
func RegistrationKey(issuer issuermeta.Metadata, wanted App) string {
	parts, _ := json.Marshal([]string{ // Texts always encode.
		issuer.Issuer,
		issuer.RegistrationEndpoint,
		issuer.AuthorizationEndpoint,
		issuer.TokenEndpoint,
		strings.Join(slices.Sorted(slices.Values(issuer.TokenEndpointAuthMethodsSupported)), " "),
		wanted.Name,
		wanted.RedirectURI,
		wanted.Scope,
	})
	hash := sha256.Sum256(parts)
	return hex.EncodeToString(hash[:])
}

// OrNew returns r if it still works, and otherwise registers the wanted app.
//
// An issuer that has forgotten a client tells only the person's browser (RFC 6749, section 4.1.2.1), so OrNew asks
// before anyone is sent there. An issuer that does not answer is taken to know the client.
func (r Registration) OrNew(
	ctx context.Context, client *http.Client, issuer issuermeta.Metadata, wanted App,
) (Registration, error) {
	expiring := !r.ReplaceAt.IsZero() && !time.Now().Before(r.ReplaceAt)
	if r.App.ID == "" || expiring {
		return register(ctx, client, issuer, wanted)
	}
	if r.signs(ctx, client, issuer) == (Signs{}) {
		return r, nil
	}

	fresh, err := register(ctx, client, issuer, wanted)
	if err != nil {
		return Registration{}, err
	}
	// Without this, an issuer that always gives a sign would get a new client for each sign-in.
	fresh.Misleading = fresh.signs(ctx, client, issuer)
	return fresh, nil
}

// signs tries the client at the issuer. The requests hold nothing that a server or a visitor has chosen.
func (r Registration) signs(ctx context.Context, client *http.Client, issuer issuermeta.Metadata) Signs {
	return Signs{
		TokenEndpoint: !r.Misleading.TokenEndpoint && r.App.refusedAtTokenEndpoint(ctx, client, issuer),
		SignInPage:    !r.Misleading.SignInPage && r.App.refusedAtSignInPage(ctx, client, issuer),
	}
}

// refusedAtTokenEndpoint brings a made-up code. A known client is told invalid_grant, and another invalid_client.
func (a App) refusedAtTokenEndpoint(ctx context.Context, client *http.Client, issuer issuermeta.Metadata) bool {
	_, _, err := a.requestToken(ctx, client, issuer.TokenEndpoint, a.codeForm(rand.Text(), oauth2.GenerateVerifier()))
	return errors.Is(err, ErrClientUnknown)
}

// refusedAtSignInPage is for the issuers that look at the code before the client. Their page shows an error for an
// unknown client, where a known one gets a form or a redirect.
func (a App) refusedAtSignInPage(ctx context.Context, client *http.Client, issuer issuermeta.Metadata) bool {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, Begin(Resource{}, issuer, a).URL(), nil)
	if err != nil {
		return false
	}
	direct := *client
	direct.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	resp, err := direct.Do(req)
	if err != nil {
		return false
	}
	defer func() { _ = resp.Body.Close() }()
	refusing := []int{http.StatusBadRequest, http.StatusUnauthorized, http.StatusNotFound, http.StatusUnprocessableEntity}
	return slices.Contains(refusing, resp.StatusCode)
}

// codeForm is the request that trades a code for tokens (RFC 6749, section 4.1.3).
func (a App) codeForm(code, verifier string) url.Values {
	return url.Values{
		"grant_type":    {"authorization_code"},
		"code":          {code},
		"code_verifier": {verifier},
		"redirect_uri":  {a.RedirectURI},
	}
}
