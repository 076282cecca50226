package doctor

import (
	"context"
	"net/http"
	"slices"

	"github.com/tollgate-mcp/tollgate/internal/asmeta"
)

func (d *doctor) checkIssuer(ctx context.Context) {
	oauth := d.Settings.OAuth
	if oauth.Issuer == "" {
		d.note("issuer", OK, "none is set, so only tokens and API keys work")
		return
	}
	metadata, err := asmeta.Fetch(ctx, &http.Client{Timeout: d.Settings.License.Timeout}, oauth.Issuer)
	switch {
	case err != nil:
		d.note("issuer", Fail, "%s. Check oauth.issuer", err.Error())
		return
	case metadata.Issuer != oauth.Issuer:
		d.note("issuer", Warn, "it calls itself %q. Set oauth.issuer to exactly that", metadata.Issuer)
	default:
		d.note("issuer", OK, "%s publishes its metadata", metadata.Issuer)
	}
	if slices.Contains(metadata.CodeChallengeMethodsSupported, "S256") {
		d.note("PKCE", OK, "the issuer supports S256")
	} else {
		d.note("PKCE", Fail, "the issuer does not list S256 in code_challenge_methods_supported, so MCP clients will refuse to sign in")
	}
	if metadata.RegistrationEndpoint == "" {
		d.note("registration", Warn, "the issuer has no dynamic registration. Clients need ids of their own; Tollgate's goes in oauth.client_id")
	}
	for _, scope := range oauth.Scopes {
		if offered := metadata.ScopesSupported; len(offered) > 0 && !slices.Contains(offered, scope) {
			d.note("scopes", Warn, "the issuer does not list %s. If sign-in fails with invalid_scope, take it out of oauth.scopes", scope)
		}
	}
	if count, err := d.Gate.Auth.CountKeys(ctx); err != nil {
		d.note("keys", Fail, "%s", causeOf(err))
	} else {
		d.note("keys", OK, "the issuer publishes %d for signing", count)
	}
}
