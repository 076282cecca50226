package doctor

import (
	"context"
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/issuer/providers"
	"github.com/tollgate-mcp/tollgate/internal/notify/mailer"
)

func (d *doctor) checkBuiltinIssuer(ctx context.Context) {
	settings := d.Settings
	if settings.SignIn.OnlyKeys() {
		d.note("issuer", OK, "built in. People sign in with their own API keys, until sign_in has email or a provider")
	} else {
		d.note("issuer", OK, "built in, at %s", settings.PublicURL)
	}
	if settings.OAuth.ClientID != "" || len(settings.OAuth.ExtraAudiences) > 0 {
		d.note("issuer", Warn, "oauth.client_id and oauth.extra_audiences are for an outside issuer. Remove them")
	}
	isBehindProxy := strings.HasPrefix(settings.PublicURL, "https:") && !settings.TLS.On()
	if isBehindProxy && len(settings.TrustedProxies) == 0 {
		d.note("trusted_proxies", Warn, "it is not set, so everyone behind your proxy shares one network address's "+
			"limits on signing in. List the proxy's address")
	}
	for _, provider := range d.Issuer.Providers {
		d.checkProvider(ctx, provider)
	}
}

func (d *doctor) checkProvider(ctx context.Context, provider *providers.Provider) {
	check := "provider " + provider.Slug
	if err := provider.Check(ctx); err != nil {
		d.note(check, Fail, "%s", err.Error())
	} else {
		d.note(check, OK, "it answers. Its client must have the redirect URI %s", provider.CallbackURL)
	}
	if d.namesIssuer(provider.Slug) && len(provider.Domains) == 0 {
		d.note(check, Warn, "it has no domains, so it is trusted for every address, those of your admins too. "+
			"List the domains that it may vouch for")
	}
}

// namesIssuer reports whether the settings say where a provider is, as they need not for Google, GitHub or Microsoft.
func (d *doctor) namesIssuer(name string) bool {
	return slices.ContainsFunc(d.Settings.SignIn.Providers, func(given config.Provider) bool {
		return given.Slug == name && given.Issuer != ""
	})
}

// checkMail sends a test mail only if it is given an address.
func (d *doctor) checkMail(ctx context.Context, to string) {
	const check = "mail"
	switch {
	case d.Mailer == nil && to != "":
		d.note(check, Fail, "mail.url is not set, so no test mail can be sent")
		return
	case d.Mailer == nil:
		return
	}
	if err := d.Mailer.Check(ctx); err != nil {
		d.note(check, Fail, "%s. Check mail.url", err.Error())
		return
	}
	if to == "" {
		d.note(check, OK, "the server answers. To send a test mail, add --mail-to ADDRESS")
		return
	}
	test := mailer.Message{To: to, Subject: "A test from Tollgate", Text: "Mail from " + d.Settings.PublicURL + " arrives.\n"}
	if err := d.Mailer.Send(ctx, test); err != nil {
		d.note(check, Fail, "the test mail was not taken: %s", err.Error())
		return
	}
	d.note(check, OK, "the server has taken a test mail for %s", to)
}
