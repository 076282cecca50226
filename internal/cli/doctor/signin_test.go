package doctor

import (
	"net/http"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/signin"
)

func TestEachWayToSignInIsChecked(t *testing.T) {
	var inbox signin.Inbox
	refusing := serve(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusUnauthorized) }))
	settings := unused(t)
	settings.PublicURL = "https://mcp.example"
	settings.OAuth.Issuer = config.BuiltinIssuer
	settings.Mail = config.Mail{URL: inbox.ServeSMTP(t), From: "no-reply@orbit.example"}
	settings.SignIn.Providers = []config.Provider{
		{Slug: "github", APIURL: refusing},
		{Slug: "acme", Issuer: refusing},
		{Slug: "narrow", Issuer: refusing, Domains: []string{"acme.example"}},
	}
	wantLines(t, about(Run(t.Context(), settings, Extras{MailTo: "ops@example.com"}), "issuer", "trusted", "provider", "mail"),
		"ok issuer: built in",
		"warn trusted_proxies: it is not set",
		"ok provider github: it answers. Its client must have the redirect URI https://mcp.example/oauth/callback/github",
		"FAIL provider acme: no metadata found",
		"warn provider acme: it has no domains, so it is trusted for every address, those of your admins too",
		"FAIL provider narrow",
		"ok mail: the server has taken a test mail")
	if got := inbox.To("ops@example.com"); len(got) != 1 {
		t.Errorf("got %v, want one test mail", got)
	}

	settings.Mail.URL = strings.Replace(settings.Mail.URL, "tollgate:", "other:", 1)
	wantLines(t, about(Run(t.Context(), settings, Extras{}), "mail"), "FAIL mail")
}
