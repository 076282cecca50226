package doctor

import (
	"context"
	"net/http"
	"slices"

	"github.com/tollgate-mcp/tollgate/internal/auth/issuermeta"
	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
)

// checkIssuer reads the issuer's metadata and keys, and says what in them would keep people from signing in.
func (d *doctor) checkIssuer(ctx context.Context) {
	issuer := d.Settings.OAuth.Issuer
	if issuer == "" {
		d.note("issuer", OK, "none is set, so only tokens and API keys work")
		return
	}
	if d.Settings.OAuth.Builtin() {
		d.checkBuiltinIssuer(ctx)
		return
	}
	metadata, err := issuermeta.Fetch(ctx, &http.Client{Timeout: d.Settings.License.Timeout}, issuer)
	if err != nil {
		d.note("issuer", Fail, "%s. Check oauth.issuer", err.Error())
		return
	}
	if metadata.Issuer == issuer {
		d.note("issuer", OK, "%s publishes its metadata", metadata.Issuer)
	} else {
		d.note("issuer", Warn, "it calls itself %q. Set oauth.issuer to exactly that", metadata.Issuer)
	}
	d.checkVerification(metadata)
	d.checkClientSupport(metadata)
	d.checkKeys(ctx)
}

// checkClientSupport looks for what MCP clients need of an issuer: PKCE, a way to register, and the scopes.
func (d *doctor) checkClientSupport(metadata issuermeta.Metadata) {
	d.checkPKCE(metadata.CodeChallengeMethodsSupported)
	switch {
	case metadata.RegistrationEndpoint != "":
	case d.Settings.OAuth.ClientID == "":
		d.note("registration", Warn, "the issuer has no dynamic registration. "+
			"Clients need ids of their own; Tollgate's goes in oauth.client_id")
	default:
		d.note("registration", OK, "the dashboard and tollgate login use oauth.client_id. "+
			"The issuer has no dynamic registration, so MCP clients need ids of their own")
	}
	d.checkScopes(metadata)
}

func (d *doctor) checkPKCE(methods []string) {
	switch {
	case slices.Contains(methods, "S256"):
		d.note("PKCE", OK, "the issuer supports S256")
	case len(methods) == 0:
		d.note("PKCE", Warn, "the issuer has no code_challenge_methods_supported, as Entra and Cognito have none. "+
			"The dashboard and tollgate login use S256 all the same, but some MCP clients refuse to sign in")
	default:
		d.note("PKCE", Fail, "the issuer does not list S256 in code_challenge_methods_supported, "+
			"so MCP clients will refuse to sign in")
	}
}

func (d *doctor) checkScopes(metadata issuermeta.Metadata) {
	if oauthclient.IsEntra(metadata) {
		// It lists no API's scopes, and without one gives a token that is not for Tollgate.
		if !slices.ContainsFunc(d.Settings.OAuth.Scopes, oauthclient.IsAPIScope) {
			d.note("scopes", Warn, "Entra needs a scope of Tollgate's API in oauth.scopes, such as api://ID/access")
		}
		return
	}
	offered := metadata.ScopesSupported
	if len(offered) == 0 {
		return // An issuer need not list its scopes.
	}
	for _, scope := range d.Settings.OAuth.Scopes {
		if !slices.Contains(offered, scope) {
			d.note("scopes", Warn, "the issuer does not list %s. "+
				"If sign-in fails with invalid_scope, take it out of oauth.scopes", scope)
		}
	}
}

func (d *doctor) checkKeys(ctx context.Context) {
	count, err := d.Gate.Auth.CountKeys(ctx)
	if err != nil {
		d.note("keys", Fail, "%s", causeOf(err))
		return
	}
	d.note("keys", OK, "the issuer publishes %d for signing", count)
}

// checkVerification says what keeps out someone who signs up under another person's address.
// The metadata does not show whether access tokens mark an address as verified, so only userinfo can be judged.
func (d *doctor) checkVerification(metadata issuermeta.Metadata) {
	const check = "verified email"
	oauth := d.Settings.OAuth
	mark := oauth.EmailClaim + "_verified"
	if metadata.UserinfoUnknown {
		d.note(check, Warn, "a metadata document that may name the issuer's userinfo cannot be reached. "+
			"Until it can, a first sign-in gets 503 unless its token has %s", mark)
		return
	}

	gap := userinfoGap(metadata, oauth.Scopes, mark)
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

// userinfoGap says why the issuer's userinfo cannot tell whether an address is verified. It is empty if it can.
func userinfoGap(metadata issuermeta.Metadata, scopes []string, mark string) string {
	claims := metadata.ClaimsSupported
	listsMark := slices.Contains(claims, "email_verified") || slices.Contains(claims, mark)
	switch {
	case metadata.UserinfoEndpoint == "":
		return "the issuer has no userinfo"
	case len(claims) > 0 && !listsMark:
		return "the issuer does not list email_verified among its claims"
	case !slices.Contains(scopes, "openid") || !slices.Contains(scopes, "email"):
		// OpenID Connect Core, sections 5.3 and 5.4.
		return "oauth.scopes lacks openid or email, which userinfo needs"
	}
	return ""
}
