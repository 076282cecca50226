package starter

import (
	"net/mail"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/editor"
)

func orbit() Shop {
	return Shop{
		Site:   Site{Name: "Orbit", Admin: "ops@example.com"},
		Server: Server{URL: "http://127.0.0.1:9000/mcp"},
		Tools:  []string{"export", "search"},
	}
}

// lookup has the variables that the lines to switch on name.
func lookup(name string) (string, bool) {
	value, ok := map[string]string{
		"GOOGLE_CLIENT_ID":      "id",
		"GOOGLE_CLIENT_SECRET":  "secret",
		"SMTP_PASSWORD":         "password",
		"STRIPE_SECRET_KEY":     "sk_test_1",
		"STRIPE_WEBHOOK_SECRET": "whsec_1",
	}[name]
	return value, ok
}

// loaded returns what a file means, after edit. It must suit the schema too.
func loaded(t *testing.T, render func() (string, error), edit func(string) string) config.Config {
	t.Helper()
	text, err := render()
	if err != nil {
		t.Fatal(err)
	}
	text = edit(text)
	path := filepath.Join(t.TempDir(), config.DefaultFile)
	if err := Write(path, text); err != nil {
		t.Fatal(err)
	}
	settings, err := config.Load(path, lookup)
	if err != nil {
		t.Fatalf("%v in:\n%s", err, text)
	}
	if err := editor.New(t, config.Schema).Check(text); err != nil {
		t.Errorf("%v in:\n%s", err, text)
	}
	return settings
}

func asItIs(text string) string { return text }

func switchedOn(text string) string {
	return regexp.MustCompile(`(?m)^( *)#(\S)`).ReplaceAllString(text, "$1$2")
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s is %#v, want %#v", what, got, want)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got the error %v, want one with %q", err, text)
	}
}

func TestShopSellsAsItIsWritten(t *testing.T) {
	settings := loaded(t, orbit().Settings, asItIs)
	equal(t, "the name", settings.Brand.Name, "Orbit")
	equal(t, "the issuer", settings.OAuth.Issuer, config.BuiltinIssuer)
	equal(t, "the admins", strings.Join(settings.OAuth.Admins, ","), "ops@example.com")
	equal(t, "the holders", settings.License.Holders, config.HoldersCustomers)
	equal(t, "the trial", settings.License.Signup, config.Signup{Plan: "pro", Days: 14, Then: "free"})
	equal(t, "free's calls", settings.PlansInForce()["free"].MonthlyCalls, 100)
	equal(t, "pro's calls", settings.PlansInForce()["pro"].MonthlyCalls, 50_000)
	equal(t, "listen", settings.Listen, config.Default().Listen)
	equal(t, "billing", settings.Billing.Enabled(), false)

	server := settings.Workspaces[config.DefaultWorkspace].Servers[0]
	equal(t, "the server's URL", server.URL, "http://127.0.0.1:9000/mcp")
	equal(t, "its prefix", server.NamePrefix(), "")
}

func TestShopSwitchedOnHasMailStripeAndADomain(t *testing.T) {
	settings := loaded(t, orbit().Settings, switchedOn)
	equal(t, "mailed codes", settings.SignIn.Email, true)
	equal(t, "the provider", settings.SignIn.Providers[0].Slug, config.ProviderGoogle)
	equal(t, "the sender", settings.Mail.From, "Orbit <ops@example.com>")
	equal(t, "billing", settings.Billing.Enabled(), true)
	equal(t, "pro's prices", len(settings.Plans["pro"].Prices), 2)
	equal(t, "free's deny", settings.Plans["free"].Deny[0], "export")
	equal(t, "public_url", settings.PublicURL, "https://mcp.example.com")
	equal(t, "listen", settings.Listen, ":443")
	equal(t, "the certificate's contact", settings.TLS.ACME.Email, "ops@example.com")
}

func TestGivenAddressesAreNotRepeatedAmongTheLinesToSwitchOn(t *testing.T) {
	shop := orbit()
	shop.PublicURL = "https://orbit.example"
	shop.Listen = secondListen
	for _, edit := range []func(string) string{asItIs, switchedOn} {
		settings := loaded(t, shop.Settings, edit)
		equal(t, "public_url", settings.PublicURL, shop.PublicURL)
		equal(t, "listen", settings.Listen, shop.Listen)
	}
}

func TestTeamLoadsAsItIsAndSwitchedOn(t *testing.T) {
	team := Team{Site: Site{Admin: "ops@example.com"}}
	settings := loaded(t, team.Settings, asItIs)
	equal(t, "the issuer", settings.OAuth.Issuer, config.BuiltinIssuer)
	equal(t, "the holders", settings.License.Holders, config.HoldersBuilders)
	equal(t, "the access", settings.Workspaces["team"].Access, config.AccessMembers)
	equal(t, "the count of servers", len(settings.Workspaces["team"].Servers), 0)

	settings = loaded(t, team.Settings, switchedOn)
	equal(t, "mailed codes", settings.SignIn.Email, true)
	equal(t, "the count of servers", len(settings.Workspaces["team"].Servers), 2)
}

func TestNameAndEmailStayText(t *testing.T) {
	for _, name := range []string{
		`A: "b" #c ${X}`, `it's $${X} ${ \n`, `C:\x "y"`, "{{.Admin}}", "- [a], *b &c !d", "true", "007", "null",
		"Café 東京 🚀", "東京", "a\u2028b\u00a0c\u202ed", strings.Repeat("é", 60),
	} {
		shop := orbit()
		const admin = "o'hara+${x}#@example.com"
		if err := shop.SetName(name); err != nil {
			t.Fatal(err)
		}
		if err := shop.SetAdmin(admin); err != nil {
			t.Fatal(err)
		}
		team := Team{Site: shop.Site}
		equal(t, "the shop's name", loaded(t, shop.Settings, asItIs).Brand.Name, name)
		equal(t, "the team's name", loaded(t, team.Settings, asItIs).Brand.Name, name)

		settings := loaded(t, shop.Settings, switchedOn)
		equal(t, "the admin", settings.OAuth.Admins[0], admin)
		sender, err := mail.ParseAddress(settings.Mail.From)
		if err != nil {
			t.Fatal(err)
		}
		equal(t, "the sender", *sender, mail.Address{Name: name, Address: admin})
	}
}

func TestAnswerThatTheSettingsWouldRefuseSaysWhy(t *testing.T) {
	t.Setenv("TOLLGATE_BRAND_NAME", "Hides the answer")
	t.Setenv("TOLLGATE_LISTEN", "no address")
	var site Site
	wantError(t, site.SetName(" "), "must not be empty")
	wantError(t, site.SetName("a\x1b[2Jb"), "the name must be one line")
	wantError(t, site.SetName(strings.Repeat("a", 61)), "up to 60 characters")
	wantError(t, site.SetName("Caf\xe9"), "not in UTF-8")
	wantError(t, site.SetAdmin("Ops <ops@example.com>"), "is not an address like")
	wantError(t, site.SetPublicURL("https://a.example/mcp"), "with no path")
	wantError(t, site.SetPublicURL("http://a.example"), "starts with https://")
	equal(t, "the site", site, Site{})

	equal(t, "the error", site.SetPublicURL("https://A.example:443/"), nil)
	equal(t, "the URL", site.URL(), "https://a.example")
}

func TestNoFileIsOverwritten(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range []string{"mine.yaml", schemaFile} {
		if err := os.WriteFile(name, []byte("mine"), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if err := os.Symlink("nowhere", "link.yaml"); err != nil {
		t.Fatal(err)
	}
	for _, path := range []string{"mine.yaml", "link.yaml"} {
		wantError(t, CheckFree(path), path+" exists already")
		wantError(t, Write(path, "new"), path+" exists already")
	}
	wantError(t, CheckFree(filepath.Join("no", "a.yaml")), "there is no folder no")
	equal(t, "the error", WriteSchema("mine.yaml"), nil)

	for _, name := range []string{"mine.yaml", schemaFile} {
		if text, err := os.ReadFile(name); string(text) != "mine" {
			t.Errorf("%s holds %.20q, with the error %v; want it as it was", name, text, err)
		}
	}
	if names, _ := filepath.Glob("*"); slices.Contains(names, "nowhere") {
		t.Error("a file was written through the link")
	}
}
