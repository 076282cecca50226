package dashboard_test

import (
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
)

func TestFormFromAnotherSiteDoesNothing(t *testing.T) {
	withBrowser(t, func(b *browser) {
		b.signIn(install.AdminKey)
		for _, header := range []http.Header{
			{"Origin": {"http://other.test"}},
			{"Origin": {"null"}},
			{"Sec-Fetch-Site": {"cross-site"}},
			{"Sec-Fetch-Site": {"same-site"}},
		} {
			b.header = header
			b.post("/", "create", "name", "Planted").has(http.StatusForbidden)
			b.post("/login", "sign-out").has(http.StatusForbidden)
		}
		b.header = http.Header{"Origin": {install.URL}, "Sec-Fetch-Site": {"same-origin"}}
		b.get("/?do=create&name=Planted")
		b.post("/", "create", "name", "Wanted").leadsTo("/w/wanted")
		b.get("/").has(http.StatusOK, "Wanted").lacks("Planted")
	})
}

func TestPagesAreNotFramedCachedOrSniffed(t *testing.T) {
	withBrowser(t, func(b *browser) {
		header := b.get("/login").has(http.StatusOK).header
		for _, row := range []struct{ name, want string }{
			{"Content-Security-Policy", "default-src 'none'; script-src 'self';"},
			{"Content-Security-Policy", "frame-ancestors 'none'"},
			{"Cache-Control", "no-store"},
			{"X-Content-Type-Options", "nosniff"},
		} {
			if got := header.Get(row.name); !strings.Contains(got, row.want) {
				b.t.Errorf("got %s: %q, want %q in it", row.name, got, row.want)
			}
		}
	})
}

func TestSignInLeadsBackOnlyToThisSite(t *testing.T) {
	withBrowser(t, func(b *browser) {
		b.get("/audit?offset=50").leadsTo("/login?next=%2Faudit%3Foffset%3D50")
		for next, want := range map[string]string{
			"/audit?offset=50":   "/audit?offset=50",
			"":                   "/",
			"audit":              "/",
			"//other.test":       "/",
			`/\other.test`:       "/",
			"/\t/other.test":     "/",
			"https://other.test": "/",
			"javascript:1":       "/",
		} {
			b.post("/login?next="+url.QueryEscape(next), "key", "key", install.AdminKey).leadsTo(want)
		}
	})
}

func TestCookieIsHiddenFromScriptsAndFromOtherSites(t *testing.T) {
	const week = "Path=/; Max-Age=604800; HttpOnly; "
	for publicURL, want := range map[string]string{
		"http://tollgate.test":      "tollgate_session=SECRET; " + week + "SameSite=Lax",
		"http://tollgate.test:8080": "tollgate_session_8080=SECRET; " + week + "SameSite=Lax",
		"https://tollgate.test":     "__Host-tollgate_session=SECRET; " + week + "Secure; SameSite=Lax",
	} {
		withBrowser(t, func(b *browser) {
			set := b.post("/login", "key", "key", install.AdminKey).header.Get("Set-Cookie")
			if strings.Contains(set, install.AdminKey) {
				b.t.Errorf("got the cookie %s, want no API key in it", set)
			}
			if got := regexp.MustCompile(`^([^=]+)=[^;]+`).ReplaceAllString(set, "$1=SECRET"); got != want {
				b.t.Errorf("at %s, got the cookie %s, want %s", publicURL, got, want)
			}
		}, install.Set(func(c *config.Config) {
			c.PublicURL = publicURL
			c.AllowedHosts = []string{"tollgate.test"}
		}))
	}
}

func TestCopyOfACookieIsWorthlessAfterSigningOutOrInAgain(t *testing.T) {
	for _, do := range []string{"sign-out", "key"} {
		withBrowser(t, func(b *browser) {
			b.signIn(install.AdminKey)
			copied := maps.Clone(b.cookies)
			b.post("/login", do, "key", install.AdminKey)
			b.cookies = copied
			b.post("/", "create", "name", "Late").leadsTo("/login")
			b.get("/login").has(http.StatusOK, "Nothing was changed. Your session has ended.")
		})
	}
}

func TestSuspendedLicenseEndsTheDashboardSessionForGood(t *testing.T) {
	withBrowser(t, func(b *browser) {
		ana := b.Person("ana")
		b.signIn(ana.APIKey)
		copied := maps.Clone(b.cookies)
		b.ChangeLicense(ana, licenseserver.Edit{Suspended: new(true)})
		b.get("/").leadsTo("/login")
		b.get("/login").has(http.StatusOK, "suspended")

		b.ChangeLicense(ana, licenseserver.Edit{Suspended: new(false)})
		b.cookies = copied
		b.get("/").leadsTo("/login")
	})
}

func TestNoticeIsShownOnceAndOnlyAsItWasLeft(t *testing.T) {
	const notice = "You are signed out."
	withBrowser(t, func(b *browser) {
		b.post("/login", "sign-out")
		b.get("/login").has(http.StatusOK, notice)
		b.get("/login").lacks(notice)

		b.post("/login", "sign-out")
		time.Sleep(time.Minute)
		b.get("/login").lacks(notice)

		b.cookies["tollgate_notice"].Value = "Forged"
		b.get("/login").has(http.StatusOK).lacks("Forged")
	})
}

func TestIssuersAnswerIsRefusedInABrowserThatBeganNoSignIn(t *testing.T) {
	withBrowser(t, func(b *browser) {
		b.get("/login/callback?code=c").has(http.StatusBadRequest, "begun in another browser")
	})
}
