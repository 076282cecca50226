//go:build linux

package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/fakeissuer"
)

const (
	oldSecret = "whsec_dGhlIHNlY3JldCB0aGF0IGlzIGJlaW5nIHJldGlyZWQ="
	newSecret = "whsec_dGhlIHNlY3JldCB0aGF0IHRha2VzIGl0cyBwbGFjZSE="
)

func licensedBy(url, secret string) option {
	return func(c *config.Config) { c.License.URL, c.License.Secret = url, []string{secret} }
}

func TestDocumentedLicenseServerOnTheStockLibraryWorks(t *testing.T) {
	port := documentedScript(t, "license-server.md", []string{"LICENSE_SECRET=" + newSecret, "PORT=0"}).Await(`port (\d+)\n`)
	w := start(t, licensedBy("http://127.0.0.1:"+port, newSecret))
	w.signIn("ana@example.com").ping().expect(200)
	w.signIn("bo@example.com").ping().refusedAs("missing")
	start(t, licensedBy("http://127.0.0.1:"+port, oldSecret)).signIn("ana@example.com").ping().expect(503)
}

const stockClient = `
import { Webhook } from "standardwebhooks";
const [url, ...secrets] = process.argv.slice(2);
async function ask(secret, id, sub, age = 0) {
  const hook = new Webhook(secret), at = new Date(Date.now() - age * 1000), body = JSON.stringify({ sub, email: "CY@example.com", resource: "https://a.example/mcp" });
  const headers = { "webhook-id": id, "webhook-timestamp": String(Math.floor(at / 1000)), "webhook-signature": hook.sign(id, at, body) };
  const reply = await fetch(url + "/v1/check", { method: "POST", headers, body });
  if (!reply.ok) return reply.status;
  const answer = hook.verify(await reply.text(), Object.fromEntries(reply.headers));
  return [reply.headers.get("webhook-id"), answer.active, answer.reason, answer.plan].join(":");
}
console.log(await ask(secrets[0], "a", ""), await ask(secrets[1], "b", "one"), await ask(secrets[0], "c", "two"), await ask(secrets[0], "d", ""),
  await ask(secrets[0], "a", ""), await ask(secrets[0], "e", "", 301), await ask("whsec_d3Jvbmc=", "f", ""));
`

func TestLicenseServerRunsAloneForGatewaysOnEitherSecret(t *testing.T) {
	sh := newShell(t)
	sh.fail("license-server", "license.secret")
	equal(t, os.WriteFile(filepath.Join(sh.dir, "tollgate.yaml"), fmt.Appendf(nil, "license: {secret: [%q, %q]}", newSecret, oldSecret), 0o600), nil)
	url := binary.Start(t, binary.Command(t, sh.dir, binary.Path(t), "license-server", "--listen", "127.0.0.1:0")).Await(`listening on (\S+)\n`)
	send(t, "GET", url+"/readyz", "").expect(200)
	send(t, "POST", url+"/mcp", "{}").expect(404)
	send(t, "GET", url+licenses, "").expect(401)

	sh.run("license grant example.com --seats 1 --plan pro", "example.com")
	start(t, licensedBy(url, oldSecret)).signIn("ana@example.com").ping().expect(200)
	start(t, licensedBy(url, newSecret)).signIn("bo@example.com").ping().refusedAs("no_seat")
	sh.run("license refusals", `bo@example.com +no_seat .* tollgate license grant bo@example.com`)
	sh.run("license seats example.com", "ana@example.com")
	sh.run("license free example.com ana@example.com", "Freed")

	sh.run("license grant cy@example.com --plan team", "Granted")
	equal(t, runScript(t, []byte(stockClient), nil, url, newSecret, oldSecret).Await(`(.*)\n`),
		"a_reply:true::team b_reply:true::team c_reply:false:other_subject: d_reply:true::team 401 401 401")
}

func TestLicensesAreRunFromTheCommandLine(t *testing.T) {
	w := start(t)
	sh := newShell(t, "TOLLGATE_URL="+w.url, "TOLLGATE_API_KEY="+adminKey, "TZ=UTC")
	sh.run("license grant ana@example.com --until 2040-01-31 --monthly-calls 5 --workspaces a,b --note VIP", "Granted")
	sh.run("license show ANA@example.com", `(?s)Expires +2040-02-01 00:00.*Monthly calls +5.*Workspaces +a, b.*VIP`)
	sh.run("license renew ana@example.com --for 2d", "2040-02-03 00:00")
	sh.fail("license renew ana@example.com --until 01/02/2041", "day or its month first")
	sh.run("license update ana@example.com --workspaces= --monthly-calls= --until never", `Expires +never\nMonthly calls +unlimited\nNote`)
	sh.fail("license renew ana@example.com --for 2d", "does not expire")
	sh.run("license suspend ana@example.com", "suspended")
	sh.run("license list ana --status suspended", "ana@example.com +suspended")
	sh.run("license reinstate ana@example.com", "active")
	sh.run("license unbind ana@example.com", "Unbound")
	sh.fail("license grant ana.example.com", "not an address")

	equal(t, os.WriteFile(filepath.Join(sh.dir, "in.csv"), []byte("Name,E-mail,Expires\nBo,bo@example.com,01/02/2040\n"), 0o600), nil)
	sh.fail("license import in.csv", `"Expires".*date_order`)
	sh.run("license import in.csv --date-order dmy --dry-run", `(?s)1 created.*Not read: the column "Name".*dry run`)
	sh.run("license import in.csv --date-order dmy", "1 created, 0 updated, 0 unchanged")
	sh.run("license export out.csv", "^$")
	sh.run("license import out.csv", "0 created, 0 updated, 2 unchanged")
	sh.run("license revoke ana@example.com", "Revoked")
	sh.run("license export", `^email,domain,.*\nbo@example.com,,,,active,2040-02-01,,,\n$`)

	w.signIn("`touch${IFS}x`@example.com").ping().expect(403)
	sh.run("license refusals", `tollgate license grant EMAIL\n`)
}

func TestDoctorNamesWhatIsWrongAndChangesNothing(t *testing.T) {
	up := newMock(t, "a", "b")
	w := start(t, serving(up.as("up")), declaring("team", config.Workspace{}))
	company := w.license(`"domain":"example.com","seats":1`)
	sh := newShell(t)
	configure := func(more string) {
		settings := fmt.Sprintf("data_dir: %q\nadmin_key: %s\nworkspaces: {default: {servers: {up: {url: %q}}}}\n", w.settings.DataDir, adminKey, up.url)
		equal(t, os.WriteFile(filepath.Join(sh.dir, "tollgate.yaml"), []byte(settings+more), 0o600), nil)
	}
	configure("oauth: {issuer: " + w.settings.OAuth.Issuer + "}")
	sh.run("doctor", `(?s)^ok +database.*ok +issuer.*ok +PKCE.*ok +keys.*ok +license server.*ok +server default/up: .* 2 tools\n$`)

	revoked := w.agentOf("team")
	revoked.revoke()
	for credential, want := range map[string]string{
		"Authorization: Bearer " + w.jwt("ana@example.com", "/mcp"): `ok +license: active, on the plan free by default, with unlimited calls in licensed workspaces\n$`,
		w.agentOf("team").bearer:                                    `good for \S+/ws/team`,
		adminKey:                                                    `good for \S+/api`,
		revoked.bearer:                                              `FAIL +credential: The token was revoked`,
		w.jwt("ana@example.com", "/other"):                          `FAIL +credential: .*Register \S+/mcp as a resource indicator`,
		w.jwt("ana@example.com", "/ws/team"):                        `FAIL +workspace: .*not a member`,
		w.jwt("bo@example.org", "/mcp"):                             `FAIL +license: .*no license.*\n.*tollgate license grant bo@example.org`,
		must(w.issuer.Mint(fakeissuer.Claims{Email: "a@example.com", Audience: []string{w.url + "/mcp"}, Lifetime: -1})): `FAIL +credential: The token has expired`,
	} {
		output, err := sh.try(credential+"\r\n", "doctor", "--token")
		if !regexp.MustCompile(want).MatchString(output) || (err != nil) != strings.HasPrefix(want, "FAIL") || strings.Contains(output, credential) {
			t.Errorf("want %s, got %v and:\n%s", want, err, output)
		}
	}
	w.admin("GET", company, "").has("seats_used", "0")

	broken := newMock(t).on("*", func(x *turn) { x.write(500, "text/plain", "") })
	up.on("*", func(x *turn) { x.write(401, "text/plain", "") })
	configure(fmt.Sprintf("oauth: {issuer: %q}\nlicense: {url: %q, secret: %q}\ndatabase_url: postgres://u:hunter2@%s", broken.url, broken.url, newSecret, strings.TrimPrefix(broken.url, "http://")))
	sh.fail("doctor", `(?s)^FAIL +database.*FAIL +issuer.*FAIL +license server: it answered HTTP 500.*FAIL +server default/up: HTTP 401`)

	fresh := newShell(t)
	fresh.run("doctor", `ok +database`)
	equal(t, len(must(os.ReadDir(fresh.dir))), 0)
}
