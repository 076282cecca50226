package doctor

import (
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth/issuermeta"
)

func TestDoctorWarnsWhereNothingCanVerifyAnAddress(t *testing.T) {
	usual := func(*config.OAuth) {}
	required := func(o *config.OAuth) { o.RequireVerifiedEmail = true }
	noScopes := func(o *config.OAuth) { o.Scopes = nil }
	listing := func(claims ...string) issuermeta.Metadata {
		return issuermeta.Metadata{UserinfoEndpoint: "userinfo", ClaimsSupported: claims}
	}
	for name, tt := range map[string]struct {
		metadata issuermeta.Metadata
		settings func(*config.OAuth)
		verdict  Verdict
		detail   string
	}{
		"userinfo":              {listing(), usual, OK, "the address passes"},
		"the claim is listed":   {listing("email", "email_verified"), required, OK, "must say"},
		"no userinfo":           {issuermeta.Metadata{}, usual, Warn, "taken for its owner"},
		"no userinfo, required": {issuermeta.Metadata{}, required, Warn, "nobody can sign in"},
		"no such claim":         {listing("sub", "email"), usual, Warn, "does not list email_verified"},
		"no scopes":             {listing(), noScopes, Warn, "oauth.scopes"},
		"unreachable":           {issuermeta.Metadata{UserinfoUnknown: true}, usual, Warn, "503"},
	} {
		d := onPaper()
		tt.settings(&d.Settings.OAuth)
		d.checkVerification(tt.metadata)
		if len(d.findings) != 1 || d.findings[0].Verdict != tt.verdict || !strings.Contains(d.findings[0].Detail, tt.detail) {
			t.Errorf("%s: got %v, want %s with %q", name, d.findings, tt.verdict, tt.detail)
		}
	}
}

func TestDoctorAcceptsEntraWithAClientAndAScopeOfItsAPI(t *testing.T) {
	entra := issuermeta.Metadata{Issuer: "https://login.example/tenant/v2.0", ScopesSupported: []string{"openid"}}
	d := onPaper()
	d.Settings.OAuth.Scopes = []string{"openid"}
	d.checkClientSupport(entra)
	wantLines(t, d.findings, "warn PKCE", "warn registration", "warn scopes: Entra needs a scope")

	d = onPaper()
	d.Settings.OAuth.ClientID = "tollgate"
	d.Settings.OAuth.Scopes = []string{"openid", "api://tollgate/access"}
	d.checkClientSupport(entra)
	wantLines(t, d.findings, "warn PKCE", "ok registration")
}
