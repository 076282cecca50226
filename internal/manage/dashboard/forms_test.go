package dashboard_test

import (
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
)

func TestWhatPeopleWriteStaysText(t *testing.T) {
	const (
		markup  = `"><img src=x>`
		escaped = `&#34;&gt;&lt;img src=x&gt;`
	)
	withBrowser(t, func(b *browser) {
		b.signIn(install.AdminKey)
		b.Workspace(install.Admin, "Team")
		b.post("/w/team/settings", "save", "name", markup, "description", markup, "access", "members")
		b.post("/w/team/tokens", "issue", "name", markup)
		b.post("/account/keys", "issue", "name", markup)
		b.post("/licenses", "grant", "holder", "ana@example.com", "note", markup)
		b.post("/registry", "save", "name", markup, "external_url", "http://up.test", "auth_type", "none",
			"visibility", "private")
		for _, path := range []string{
			"/",
			"/w/team/settings",
			"/w/team/tokens",
			"/account/keys",
			"/licenses/ana@example.com",
			"/registry",
			"/licenses?q=" + url.QueryEscape(markup),
		} {
			b.get(path).has(http.StatusOK, escaped).lacks("<img src=x")
		}
	})
}

func TestEveryPageOfAWorkspaceShowsForItsOwnerAndItsMembers(t *testing.T) {
	withBrowser(t, func(b *browser) {
		owner := b.Person("owner")
		member := b.Person("member")
		b.Join(member, b.Workspace(owner.Caller, "Team"), "member")
		tabs := []string{"", "/tools", "/tokens", "/secrets", "/members", "/analytics", "/settings"}
		for _, person := range []install.Person{owner, member} {
			b.signIn(person.APIKey)
			for _, tab := range tabs {
				b.get("/w/team"+tab).has(http.StatusOK, "Team")
			}
			b.get("/licenses").has(http.StatusForbidden)
			b.get("/licenses/import").has(http.StatusForbidden)
			b.get("/licenses/export").has(http.StatusForbidden)
		}
		b.signIn(b.Person("stranger").APIKey)
		for _, tab := range tabs {
			b.get("/w/team" + tab).has(http.StatusNotFound)
		}
	})
}

func TestRefusedFormComesBackAsItWasTypedLessItsSecrets(t *testing.T) {
	withBrowser(t, func(b *browser) {
		b.post("/login", "key", "key", "ak_mistyped").has(http.StatusUnauthorized).lacks("ak_mistyped")
		b.signIn(install.AdminKey)
		b.post("/licenses", "grant", "holder", "ana@example.com", "monthly_calls", "many").
			has(http.StatusBadRequest, "monthly_calls must be a whole number", `value="ana@example.com"`)
		b.get("/licenses").has(http.StatusOK, "No licenses yet")
		b.post("/w/default/secrets", "set", "key", "", "value", "hunter2").has(http.StatusBadRequest).lacks("hunter2")
		b.post("/", "unheard-of").has(http.StatusBadRequest, "This page has no such form")
		b.send(http.MethodPost, "/", "do=create&name=%zz").has(http.StatusBadRequest, "did not arrive whole")
	})
}

func TestNewTokenIsShownOnce(t *testing.T) {
	withBrowser(t, func(b *browser) {
		b.signIn(install.AdminKey)
		issued := b.post("/w/default/tokens", "issue", "name", "CI").has(http.StatusOK, "claude mcp add")
		token := regexp.MustCompile(`mwt_[\w-]{20,}`).FindString(issued.html)
		if token == "" {
			b.t.Fatalf("want a token, got:\n%s", issued.main())
		}
		b.get("/w/default/tokens").has(http.StatusOK, "CI").lacks(token)
	})
}

func TestListsHaveFiftyToAPage(t *testing.T) {
	withBrowser(t, func(b *browser) {
		b.signIn(install.AdminKey)
		for range 50 {
			b.Token(install.Admin, "default")
		}
		b.get("/w/default/tokens").has(http.StatusOK).lacks(`rel="next"`)
		b.Token(install.Admin, "default")
		b.get("/w/default/tokens").has(http.StatusOK, `?offset=50" rel="next"`)
		b.get("/w/default/tokens?offset=50").has(http.StatusOK, "?offset=0").lacks(`rel="next"`)
		b.get("/w/default/tokens?offset=100").leadsTo("/w/default/tokens")
	})
}

func TestAuditLogLinksToTheWorkspacesThatStillExist(t *testing.T) {
	withBrowser(t, func(b *browser) {
		ana := b.Person("ana")
		b.signIn(ana.APIKey)
		b.Workspace(ana.Caller, "Kept")
		dropped := b.Workspace(ana.Caller, "Dropped")
		b.get("/audit").has(200, `href="/w/kept"`, `href="/w/dropped"`).lacks("Gone")

		b.post("/w/"+dropped+"/settings", "delete")
		b.get("/audit").has(200, `href="/w/kept"`, "Gone").lacks("/w/dropped")
	})
}

func TestServerThatCannotBeAddedLeavesNothingBehind(t *testing.T) {
	withBrowser(t, func(b *browser) {
		b.signIn(install.AdminKey)
		fields := []string{"name", "Billing", "url", "http://billing.test", "auth", "bearer", "bearer", "hunter2"}
		b.post("/w/nowhere", "add-url", "name", "Billing", "url", "http://billing.test").has(http.StatusNotFound)
		b.get("/registry").has(http.StatusOK).lacks("Billing")

		b.post("/w/default", "add-url", fields...).leadsTo("/w/default")
		b.get("/w/default/secrets").has(http.StatusOK, "BILLING_TOKEN").lacks("hunter2")
	})
}

func TestServerIsAddedWithAKeyInAHeaderAndCanLeaveThatBehind(t *testing.T) {
	withBrowser(t, func(b *browser) {
		b.signIn(install.AdminKey)
		add := []string{"name", "Search", "url", "http://search.test", "auth", "header", "auth_header", "X-Search-Key"}
		b.post("/w/default", "add-url", add...).has(http.StatusBadRequest, "Give the header")
		b.post("/w/default", "add-url", append(add, "header_value", "hunter2")...).leadsTo("/w/default")
		b.get("/w/default/secrets").has(http.StatusOK, "SEARCH_TOKEN").lacks("hunter2")

		const entry = "/registry/admin/search"
		b.get(entry).has(http.StatusOK, "<code>X-Search-Key</code>", `value="X-Search-Key"`)
		b.post(entry, "save", "name", "Search", "external_url", "http://search.test", "visibility", "private",
			"auth_type", "none", "auth_header", "X-Search-Key")
		b.get(entry).has(http.StatusOK).lacks("X-Search-Key")
	})
}

func TestToolIsNotRunFromAFormThatDoesNotFitIt(t *testing.T) {
	up := install.Echoing("echo")
	withBrowser(t, func(b *browser) {
		const page = "/w/default/tools/up__echo"
		b.signIn(install.AdminKey)
		b.post(page, "run", "arguments", `{"n":12345678901234567890}`).has(http.StatusOK, "12345678901234567890")
		b.post(page, "run", "arguments", `{n}`).has(http.StatusBadRequest, "The arguments must be JSON")
		b.post(page, "run", "argument.gone", "1").has(http.StatusConflict, "The tool has changed")
		b.post(page+"2", "run", "argument.city", "Oslo").has(http.StatusNotFound, "Unknown tool", "Oslo")
		if got := up.Calls(); got != 1 {
			b.t.Errorf("the server got %d calls, want only the one that was not refused", got)
		}
	}, install.Serving("up", up))
}

func TestStaticFileIsKeptForGoodOnlyUnderItsFingerprint(t *testing.T) {
	withBrowser(t, func(b *browser) {
		current := regexp.MustCompile(`/static/app\.css\?v=\w+`).FindString(b.get("/login").html)
		for path, want := range map[string]bool{current: true, "/static/app.css?v=old": false} {
			got := b.get(path).has(http.StatusOK).header.Get("Cache-Control")
			if strings.Contains(got, "immutable") != want {
				b.t.Errorf("%s has Cache-Control: %q, want immutable: %t", path, got, want)
			}
		}
		b.get("/static/..%2Ftemplates%2Flogin.html").has(http.StatusNotFound)
	})
}
