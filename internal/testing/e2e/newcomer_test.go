//go:build linux

package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pgtest"
)

func (r running) shell(t *testing.T) shell {
	return shell{t: t, dir: r.Dir, env: []string{"TOLLGATE_ADMIN_KEY=" + adminKey}}
}

func TestInvitationWithNoIssuerPrintsStepsThatWork(t *testing.T) {
	server := runBinary(t, t.TempDir(), "")
	admin := server.shell(t)
	steps := regexp.MustCompile(`(?m)^  (.*)tollgate (.*)$`).FindAllStringSubmatch(admin.run("workspace member invite default bo@example.com", `(?s)(.*)`), -1)
	equal(t, len(steps), 3)
	admin.run(steps[0][2], "Granted")
	bo := newShell(t, strings.Fields(strings.Replace(steps[2][1], "THEIR_KEY", admin.run(steps[1][2], `(ak_[\w-]{20,})`), 1))...)
	bo.run(steps[2][2], `(?s)You have joined default.*mwt_`)
	bo.fail("login", "has no sign-in")
}

func TestVendorSellsToolsByPlanAndIsWarnedOfTypos(t *testing.T) {
	up := newMock(t, "search", "export_report")
	settings := strings.Replace(examples("customers.md", "yaml")[0], "http://127.0.0.1:9000/mcp", up.url, 1)
	server := runBinary(t, t.TempDir(), settings)
	sh := server.shell(t)
	for plan, tools := range map[string]string{"starter": "search", "pro": "search export_report", "proo": "search"} {
		email := plan + "@example.com"
		warned := strings.Contains(sh.run(fmt.Sprintf("license grant %s --plan %s", email, plan), `(?s)(.*)`), `no plan "proo", so it counts as free`)
		if isTypo := plan == "proo"; warned != isTypo {
			t.Errorf("granting the plan %q: warned of an unknown plan is %v, want %v", plan, warned, isTypo)
		}
		key, code := server.admin("POST", "/api/keys", `{"email":"`+email+`"}`).text("key"), server.admin("POST", workspaces+"/default/members", `{"email":"`+email+`"}`).text("code")
		token := send(t, "POST", server.URL+"/api/invitations/"+code+"/accept", "", "X-API-Key", key).expect(200).text("token")
		equal(t, (&client{t: t, url: server.URL + "/mcp", bearer: token}).tools(), tools)
		send(t, "POST", server.URL+workspaces, `{"name":"Mine"}`, "X-API-Key", key).expect(403)
	}
	sh.run("license update pro@example.com --workspaces default,teem", `\n! This server has no workspace "teem"\n$`)
	sh.fail("license grant example.org", "seats")
	sh.run("workspace token create default --name bot --allow search,product__export_*", `\}\n! "product__export_\*" matches no tool; did you mean one such as export_report`)

	if report := sh.run("doctor", `(?s)(.*)`); strings.Contains(report, "matches no tool") {
		t.Errorf("doctor warns of the page's own rules, want no warning:\n%s", report)
	}
	must(0, os.WriteFile(filepath.Join(server.Dir, "tollgate.yaml"), []byte(strings.Replace(settings, `prefix: ""`, "deny: [search]", 1)), 0o600))
	sh.run("doctor", `(?s)warn.*default/product.*"search" matches no tool.*product__search.*warn.*plan free.*product__export_report.*plan starter`)

	must(0, os.WriteFile(filepath.Join(server.Dir, "c.csv"), []byte("Email,Renewal Date\ncy@example.com,2030-01-31\n"), 0o600))
	sh.run("license import c.csv --dry-run", "never expire; name it expires_at")
}

func TestDoctorMatchesRulesAgainstTheNamesThatClientsSee(t *testing.T) {
	up := newMock(t, "drop", "files.remove")
	settings := fmt.Sprintf(`workspaces: {default: {servers: {up: {url: %q, aliases: {drop: erase}, deny: [up__erase, "up__files_remove_*", up__drop]}}}}`, up.url)
	server := runBinary(t, t.TempDir(), settings)
	equal(t, server.agent().tools(), "")
	warnings := regexp.MustCompile(`"\S+" matches no tool`).FindAllString(server.shell(t).run("doctor", `(?s)(.*)`), -1)
	equal(t, strings.Join(warnings, ", "), `"up__drop" matches no tool`)
}

func TestPageOnReplicasStartsTwoPlainProcesses(t *testing.T) {
	script := strings.NewReplacer("postgres://localhost/tollgate", "'"+pgtest.URL(t)+"'", ":8081", ":0", ":8082", ":0").Replace(examples("replicas.md", "sh")[0])
	cmd := binary.Command(t, t.TempDir(), "bash", "-c", script+`trap 'kill $(jobs -p)' TERM; echo "key $TOLLGATE_ADMIN_KEY"; wait; wait`)
	cmd.Env = append(cmd.Env, "PATH="+filepath.Dir(binary.Path(t))+":"+os.Getenv("PATH"))
	both := binary.Start(t, cmd)
	key, first, second := both.Await(`key (\S+)\n`), both.Await(`listening on (\S+)\n`), both.Await(`(?s)listening on .*listening on (\S+)\n`)
	token := send(t, "POST", first+workspaces+"/default/tokens", `{"name":"t"}`, "X-API-Key", key).expect(201).text("token")
	(&client{t: t, url: second + "/mcp", bearer: token}).ping().expect(200)
}
