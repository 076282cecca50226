//go:build linux

package e2e

import (
	"regexp"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/signin"
)

func TestGuideToSellingWorksAsWritten(t *testing.T) {
	t.Parallel()
	const page = "selling.md"
	product := newMock(t, "search")
	dir := t.TempDir()
	env := []string{"TOLLGATE_LISTEN=127.0.0.1:0"}
	var printed, site string
	var ana *signin.Browser
	last := func(pattern string) string {
		found := regexp.MustCompile(pattern).FindAllString(printed, -1)
		return found[len(found)-1]
	}

	for _, block := range blocksOf(page) {
		block.text = strings.ReplaceAll(block.text, "http://127.0.0.1:9000/mcp", product.url)
		switch {
		case block.language != "sh":
			continue
		case block.text == "tollgate serve\n":
			site = binary.Start(t, shellScript(t, dir, "exec "+block.text, env)).Await(`listening on (\S+)\n`)
			printed += "Tollgate is listening on " + site + "\n"
			// The price list does not wait long for a server's first list.
			eventually(t, "the tools are listed", func() bool {
				return strings.Contains(send(t, "GET", site+"/pricing", "").expect(200, "Orbit", "free for 14 days").body(), "search")
			})
			continue
		}
		printed += block.runIn(t, dir, nil)

		// The guide has its reader take these steps in a client and a browser.
		switch {
		case strings.Contains(block.text, "tollgate key create"):
			editor := signin.NewClient(t, web.Transport, site).Registered("Editor")
			ana = signin.NewBrowser(t, web.Transport).Open(editor.AuthorizeURL()).WithKey(last(`ak_[\w-]{20,}`))
			customer := &client{t: t, url: site + "/mcp", bearer: editor.Connect(ana).AccessToken}
			equal(t, customer.tools(), "search")
		case strings.Contains(block.text, "license-key create"):
			ana.Open(site + "/login/start").Press("Allow").Shows("Pro trial")
			ana.PostHere("do", "redeem", "key", last(`\w{4}(-\w{4}){7}`)).Shows("Pro active")
		}
	}
	printsAsShown(t, page, printed)
}
