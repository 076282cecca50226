//go:build clients

package clients_test

import (
	"cmp"
	"os"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"github.com/tollgate-mcp/tollgate/config"
)

// client is one of the five, with the ways in which it falls short of showing Tollgate's words.
// docs/clients.md tells of each, so a test fails when one of them goes away.
type client struct {
	name  string
	setUp func(*desk, access) program
	// on401 is what it shows in place of the reason for refusing a token, and on403 that for refusing a sign-in.
	on401, on403 string
	// pagesOn401 is how often it opens a browser although it has a token.
	pagesOn401 int
}

var clients = []client{
	{name: "claude-code", setUp: setUpClaudeCode, on403: "Needs authentication"},
	{name: "codex", setUp: setUpCodex},
	{name: "gemini-cli", setUp: setUpGemini, on401: "requires authentication"},
	{
		name:  "inspector",
		setUp: setUpInspector,
		// It asks for the metadata without its token, so Tollgate cannot tell it from a client that has none.
		on401:      "Please navigate to",
		pagesOn401: 1,
	},
	{name: "mcp-remote", setUp: setUpMCPRemote},
}

// withEach runs a test for each client. The tests themselves take turns, because the Inspector listens on a fixed port.
func withEach(t *testing.T, test func(t *testing.T, c client, d *desk)) {
	for _, c := range clients {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			test(t, c, newDesk(t))
		})
	}
}

func wantShown(t *testing.T, when, shown, want string) {
	t.Helper()
	if !strings.Contains(shown, want) {
		t.Fatalf("%s, the client did not show %q. It showed:\n%s", when, want, shown)
	}
}

func wantPages(t *testing.T, d *desk, want int) {
	t.Helper()
	if got := d.pagesOpened(); got != want {
		t.Errorf("the browser was opened %d times, want %d", got, want)
	}
}

const usedUp = "The monthly allowance of 1 tool calls is used up"

func TestTokenWorksUntilItIsRefused(t *testing.T) {
	withEach(t, func(t *testing.T, c client, d *desk) {
		shop := openShop(t, config.HoldersCustomers)
		shop.Run("license", "grant", email, "--monthly-calls", "1")
		program := c.setUp(d, shop.issueToken())
		wantShown(t, "with a token", program.use(), greeting)
		wantShown(t, "with a 429", program.use(), usedUp)

		shop.Run("workspace", "token", "revoke", entry, "mine")
		wantShown(t, "with a revoked token", program.use(), cmp.Or(c.on401, "The token was revoked"))
		wantPages(t, d, c.pagesOn401)
	})
}

func TestSignInWorksUntilTheLicenseIsSuspended(t *testing.T) {
	withEach(t, func(t *testing.T, c client, d *desk) {
		shop := openShop(t, config.HoldersBuilders)
		shop.Run("license", "grant", email)
		program := c.setUp(d, withoutToken(shop.URL+"/mcp"))
		program.signIn()
		wantShown(t, "after the sign-in", program.use(), greeting)

		shop.Run("license", "suspend", email)
		wantShown(t, "with a 403", program.use(), cmp.Or(c.on403, email+" has a license that is suspended"))
		wantPages(t, d, 1)
	})
}

func TestBuiltinIssuerSignsEachClientIn(t *testing.T) {
	withEach(t, func(t *testing.T, c client, d *desk) {
		shop := openShopWith(t, builtinSignIn, config.HoldersCustomers)
		shop.Run("license", "grant", email)
		d.signsInWith(shop.issueKey())
		program := c.setUp(d, withoutToken(shop.URL+"/mcp"))
		program.signIn()
		wantShown(t, "after the sign-in", program.use(), greeting)
		wantShown(t, "in the list of clients", shop.Run("client", "list"), email)
		wantPages(t, d, 1)
	})
}

func TestCustomerIsToldInTheChatAndIsServedOnceLicensed(t *testing.T) {
	withEach(t, func(t *testing.T, c client, d *desk) {
		shop := openShop(t, config.HoldersCustomers)
		program := c.setUp(d, withoutToken(shop.URL+"/mcp"))
		program.signIn()
		wantShown(t, "without a license", program.use(), "not available to you. "+email+" has no license")

		shop.Run("license", "grant", email, "--monthly-calls", "1")
		wantShown(t, "with a new license", program.use(), greeting)
		shown := program.use()
		wantShown(t, "past the allowance", shown, usedUp)
		wantShown(t, "past the allowance", shown, "Tell the user so, and do not try again")
		wantPages(t, d, 1)
	})
}

func TestBareOriginIsToldTheRightURL(t *testing.T) {
	withEach(t, func(t *testing.T, c client, d *desk) {
		shop := openShop(t, config.HoldersBuilders)
		program := c.setUp(d, withoutToken(shop.URL))
		wantShown(t, "at the bare origin", program.use(), "Its path must be /mcp")
		wantPages(t, d, 0)
	})
}

func TestClaudeCodeRemembersA403UntilItSignsInAgain(t *testing.T) {
	shop := openShop(t, config.HoldersBuilders)
	program := setUpClaudeCode(newDesk(t), withoutToken(shop.URL+"/mcp"))
	shop.Run("license", "grant", email)
	program.signIn()
	shop.Run("license", "suspend", email)
	wantShown(t, "with a 403", program.use(), "Needs authentication")

	shop.Run("license", "reinstate", email)
	wantShown(t, "with a license again", program.use(), noTool)
	program.signIn()
	wantShown(t, "after another sign-in", program.use(), greeting)
}

func TestMCPRemoteIsToldWhichWorkspaceItsTokenOpens(t *testing.T) {
	shop := openShop(t, config.HoldersCustomers)
	shop.Run("license", "grant", email)
	shop.Run("workspace", "create", "other")
	given := shop.issueToken()
	right := given.url
	given.url = shop.URL + "/ws/other"

	d := newDesk(t)
	wantShown(t, "in another workspace", setUpMCPRemote(d, given).use(), "The token opens only "+right)
	wantPages(t, d, 0)
}

func TestDocsNameThePinnedVersions(t *testing.T) {
	page, err := os.ReadFile(inPackage("../../../docs/clients.md"))
	if err != nil {
		t.Fatal(err)
	}
	manifest, err := os.ReadFile(inPackage("package.json"))
	if err != nil {
		t.Fatal(err)
	}
	for name, version := range gjson.GetBytes(manifest, "devDependencies").Map() {
		if want := "`" + name + "` | " + version.Str + " |"; !strings.Contains(string(page), want) {
			t.Errorf("docs/clients.md lacks %q", want)
		}
	}
}
