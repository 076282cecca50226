//go:build linux

package e2e

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/testing/interop"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/signin"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

const petsDocument = `openapi: 3.0.3
info: {title: Pets, version: "1"}
servers: [{url: /v1}]
paths:
  /pets:
    get: {operationId: listPets, tags: [pets]}
    post: {operationId: addPet, tags: [pets]}
  /staff:
    get: {operationId: listStaff}
    put: {parameters: [{$ref: common.yaml}]}
`

// petShop serves that document, and answers each call with the key that it got. It counts all its requests.
func petShop(t *testing.T) (url string, requests *atomic.Int64) {
	requests = new(atomic.Int64)
	return serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		if !strings.HasPrefix(r.URL.Path, "/v1/") {
			fmt.Fprint(w, petsDocument)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		fmt.Fprintf(w, "{\n  \"key\": %q\n}", r.Header.Get("X-Key"))
	})), requests
}

func TestStripesMockTakesTheCallsThatItsDocumentDescribes(t *testing.T) {
	t.Parallel()
	const module = "github.com/stripe/stripe-mock"
	mock := binary.Start(t, binary.Command(t, t.TempDir(), binary.Build(t, module), "-http-addr", "127.0.0.1:0", "-https-addr", "127.0.0.1:0"))
	folder := must(exec.CommandContext(bounded(t), "go", "list", "-m", "-f", "{{.Dir}}", module).Output())
	document := filepath.Join(strings.TrimSpace(string(folder)), "embedded/openapi/spec3.json")
	address := mock.Await(`Listening for HTTP at address: (127\.0\.0\.1:\d+)\n`)
	server := runBinary(t, t.TempDir(), fmt.Sprintf(`
workspaces:
  default:
    servers:
      stripe: {openapi: %[1]q, url: "http://%[2]s", prefix: "", headers: {Authorization: Bearer sk_test_123}}
      keyless: {openapi: %[1]q, url: "http://%[2]s", allow: [keyless__GetCharges]}`, document, address))

	agent := server.agent()
	equal(t, len(strings.Fields(agent.tools())), 592+1) // Two of the 594 are for files, which have another host.
	call := func(tool, arguments string) *response { return agent.call(tool, `"arguments":`+arguments) }
	call("PostCustomers", `{"body":{"email":"a+b@example.com","metadata":{"plan":"a&b"},"preferred_locales":["de","en"]}}`).
		has("result.structuredContent.email", `"a+b@example.com"`, "result.structuredContent.preferred_locales", `["de","en"]`)
	call("PostCheckoutSessions", `{"body":{"mode":"payment","line_items":[{"price":"price_1","quantity":2}]}}`).
		has("result.structuredContent.object", `"checkout.session"`)
	call("GetCharges", `{"created":{"gte":5},"expand":["data.customer"],"limit":3}`).has("result.structuredContent.object", `"list"`)
	call("DeleteCustomersCustomer", `{"customer":"cus_7"}`).has("result.structuredContent.id", `"cus_7"`)
	call("PostCustomers", `{"body":{"colour":"red"}}`).failed("Nothing was sent")
	call("keyless__GetCharges", `{}`).failed("HTTP 401 Unauthorized").failed("Please authenticate")
}

func TestTenantsDocumentAndItsBaseURLGoThroughTheGuard(t *testing.T) {
	t.Parallel()
	url, requests := petShop(t)
	w := start(t)
	ana := w.user("ana")
	tm := ana.team("Team")
	ana.do("POST", registry, `{"name":"File","openapi":"/etc/hostname"}`).expect(400, "only the settings file can name a file")
	id := ana.do("POST", registry, `{"name":"Pets","publish":true,"openapi":"`+url+`/openapi.yaml"}`).expect(201).text("id")
	link := tm.link(id, "")
	tm.do("POST", link+"/test", "").expect(200, "may not be reached")

	// An administrator who gives only the base URL has not vouched for the document's.
	w.admin("PATCH", registry+"/"+id, `{"external_url":"`+url+`/v1"}`).expect(200)
	tm.do("POST", link+"/approve", "")
	tm.do("POST", link+"/test", "").expect(200, "may not be reached")
	equal(t, requests.Load(), 0)
}

func TestRESTAPIIsAddedInTheDashboardAndServedToTheSDK(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		url, _ := petShop(t)
		w := start(t, database, allowLoopback)
		tm := w.user("ana").team("Team")
		b := w.browse().signInWithKey(tm.key).open("/w/team").press("Add server")
		b.fill("Name", "Pets", "Kind", "A REST API", "OpenAPI document", url+"/openapi.yaml", "Authentication", "A key in a header")
		b.fill("Header", "X-Key", "Its value", "k-123456").inspectEverywhere("add-rest").follow("Add server")
		b.follow("Pets").shows("3 tools", "common.yaml").fill("Only these tags", "pets").follow("Save").inspectEverywhere("rest-server")

		agent := tm.agent()
		equal(t, agent.tools(), "pets__listPets pets__addPet")
		for _, revision := range []wire.Revision{wire.LatestLegacy, wire.Latest} {
			result := agent.sdk(string(revision)).call(t, mcp.CallToolParams{Name: "pets__listPets"})
			equal(t, result.Content[0].(*mcp.TextContent).Text, "{\n  \"key\": \"k-123456\"\n}")
			equal(t, fmt.Sprint(result.StructuredContent), "map[key:k-123456]")
		}
		tm.do("GET", tm.path+"/calls", "").has("calls.0.tool", `"pets__listPets"`, "calls.0.outcome", `"ok"`)
	})
}

func TestInitSellsADocumentReadOnlyAndDoctorAndSIGHUPKnowIt(t *testing.T) {
	t.Parallel()
	url, _ := petShop(t)
	for _, location := range []string{url + "/openapi.yaml", url + "/described"} {
		newShell(t).run("init --name Pets --admin ops@example.com --sell "+location, `(?s)2 tools.*listPets.*listStaff.*read_only`)
	}

	sh := newShell(t)
	file := filepath.Join(sh.dir, "pets.yaml")
	must(0, os.WriteFile(file, []byte(petsDocument), 0o600))
	sh.fail("init --name Pets --admin ops@example.com --sell pets.yaml", "names no server.*--base-url")
	sh.run("init --name Pets --admin ops@example.com --sell pets.yaml --base-url "+url+"/v1", "common.yaml")
	server := runBinary(t, sh.dir, "")
	agent := server.agent()
	equal(t, agent.tools(), "listPets listStaff")
	server.shell(t).run("doctor", `(?s)its document has 3 tools, at `+url+`/v1.*warn.*withheld: "put_staff"`)

	must(0, os.WriteFile(file, []byte(strings.Replace(petsDocument, "listStaff", "listKeepers", 1)), 0o600))
	server.Signal(syscall.SIGHUP)
	eventually(t, "the new document is served", func() bool { return agent.tools() == "listPets listKeepers" })
}

func TestRecipeLetsOnlyAdministratorsManageLicensesFromAChat(t *testing.T) {
	t.Parallel()
	var recipe string
	for _, block := range examples("openapi.md", "yaml") {
		if strings.Contains(block, "/api/openapi.json") {
			recipe = block
		}
	}
	o := newOwnIssuer(t)
	recipe = strings.ReplaceAll(recipe, "http://127.0.0.1:8080", o.public)
	settings := must(loadSettings(t, recipe))
	o.start(t, func(c *config.Config) { c.OAuth.Admins = settings.OAuth.Admins })
	equal(t, o.reload(func(c *config.Config) { c.Workspaces = settings.Workspaces }), nil)

	signIn := func(email string) (*signin.Client, *signin.Browser) {
		editor := o.editor()
		browser := signin.NewBrowser(t, web.Transport).Open(editor.AuthorizeURL("resource", o.public+"/ws/desk")).AskForCode(email)
		return editor, browser.Enter(o.inbox.Code(email))
	}
	editor, browser := signIn("ops@example.com")
	desk := o.client("/ws/desk", editor.Connect(browser).AccessToken)
	equal(t, desk.tools(), "searchLicenses grantLicense getLicense updateLicense")
	desk.call("grantLicense", `"arguments":{"body":{"email":"ana@example.com","plan":"pro","expires_at":4102444800}}`).said()
	desk.call("updateLicense", `"arguments":{"id":"ana@example.com","body":{"expires_at":4133980800}}`).said()
	o.admin("GET", licenses+"/ana@example.com", "").has("plan", `"pro"`, "expires_at", "4133980800")
	desk.call("issueKey").expect(200, "Unknown tool")

	_, browser = signIn("ana@example.com")
	browser.Shows("is not a member")
}

// BenchmarkGitHubsDocument reports the time from the binary's start to its first list (the target is 5 s), and the
// peak memory (400 MiB). No operation is called.
func BenchmarkGitHubsDocument(b *testing.B) {
	interop.NodePath(b)
	binary.Path(b)
	document := interop.Path("node_modules/@octokit/openapi/generated/api.github.com.json")
	settings := fmt.Sprintf(`workspaces: {default: {servers: {gh: {openapi: %q, url: "http://127.0.0.1:1"}}}}`, document)
	for b.Loop() {
		began := time.Now()
		server := binary.Serve(b, b.TempDir(), settings)
		const list = `{"jsonrpc":"2.0","id":1,"method":"tools/list"}`
		send(b, "POST", server.URL+"/mcp", list, "Authorization", "Bearer "+server.Token()).has("result.tools.#", "1222")
		b.ReportMetric(time.Since(began).Seconds(), "s")
		b.ReportMetric(peakMiBOf(server), "peak-MiB")
	}
}
