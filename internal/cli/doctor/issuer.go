package doctor

import (
	"context"
	"net/http"
	"slices"

	"github.com/tollgate-mcp/tollgate/internal/auth/issuermeta"
)

func (d *doctor) checkIssuer(ctx context.Context) {
	oauth := d.Settings.OAuth
	if oauth.Issuer == "" {
		d.note("issuer", OK, "none is set, so only tokens and API keys work")
		return
	}
	metadata, err := issuermeta.Fetch(ctx, &http.Client{Timeout: d.Settings.License.Timeout}, oauth.Issuer)
	switch {
	case err != nil:
		d.note("issuer", Fail, "%s. Check oauth.issuer", err.Error())
		return
	case metadata.Issuer != oauth.Issuer:
		d.note("issuer", Warn, "it calls itself %q. Set oauth.issuer to exactly that", metadata.Issuer)
	default:
		d.note("issuer", OK, "%s publishes its metadata", metadata.Issuer)
	}
	d.checkVerification(metadata)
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

// checkVerification says what keeps out someone who signs up under another person's address. Whether access tokens
// carry a mark cannot be seen in the metadata.
func (d *doctor) checkVerification(metadata issuermeta.Metadata) {
	const check = "verified email"
	oauth := d.Settings.OAuth
	mark := oauth.EmailClaim + "_verified"
	claims := metadata.ClaimsSupported
	listsMark := slices.Contains(claims, "email_verified") || slices.Contains(claims, mark)
	var gap string
	switch {
	case metadata.UserinfoUnknown:
		d.note(check, Warn, "a metadata document that may name the issuer's userinfo cannot be reached. "+
			"Until it can, a first sign-in gets 503 unless its token has %s", mark)
		return
	case metadata.UserinfoEndpoint == "":
		gap = "the issuer has no userinfo"
	case len(claims) > 0 && !listsMark:
		gap = "the issuer does not list email_verified among its claims"
	case !slices.Contains(oauth.Scopes, "openid") || !slices.Contains(oauth.Scopes, "email"):
		// OpenID Connect Core, sections 5.3 and 5.4.
		gap = "oauth.scopes lacks openid or email, which userinfo needs"
	}
	switch {
	case gap != "" && oauth.RequireVerifiedEmail:
		d.note(check, Warn, "%s, so nobody can sign in unless access tokens have %s", gap, mark)
	case gap != "":
		d.note(check, Warn, "%s, so unless access tokens have %s, anyone who signs up there under an address is taken "+
			"for its owner. Have the issuer add that claim, and set oauth.require_verified_email", gap, mark)
	case oauth.RequireVerifiedEmail:
		d.note(check, OK, "the token or the issuer's userinfo must say that an address is verified")
	default:
		d.note(check, OK, "userinfo is asked before a first sign-in whose token has no %s. If it does not say either, "+
			"the address passes; oauth.require_verified_email refuses that too", mark)
	}
}
