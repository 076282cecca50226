//go:build linux

package e2e

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
)

var example = regexp.MustCompile("(?s)(?:Save this as `([^`]+)`:\\s+)?```(\\w+)\\n(.*?)```")

// follow does as a page says, beside a running server: it saves the files that the page names, and runs its shell examples.
func follow(t *testing.T, page string, server running, env ...string) (printed string) {
	for _, block := range example.FindAllStringSubmatch(string(must(os.ReadFile("../../../docs/"+page))), -1) {
		if file, language, text := block[1], block[2], block[3]; file != "" {
			equal(t, os.WriteFile(filepath.Join(server.Dir, file), []byte(text), 0o600), nil)
		} else if language == "sh" {
			cmd := binary.Command(t, server.Dir, "sh", "-ec", text)
			cmd.Env = append(cmd.Env, "PATH="+filepath.Dir(binary.Path(t))+":"+os.Getenv("PATH"), "TOLLGATE_ADMIN_KEY="+adminKey)
			cmd.Env = append(cmd.Env, env...)
			output, err := cmd.CombinedOutput()
			if printed += string(output); err != nil {
				t.Fatalf("%s: %v\n%s\n%s", page, err, text, output)
			}
		}
	}
	return printed
}

func matches(t *testing.T, text, pattern string) {
	t.Helper()
	if !regexp.MustCompile("(?s)" + pattern).MatchString(text) {
		t.Fatalf("%s is wanted in:\n%s", pattern, text)
	}
}

func TestPageOnFunctionsAndSkillsWorksAsWritten(t *testing.T) {
	server := runBinary(t, t.TempDir(), "")
	printed := follow(t, "functions.md", server)
	t.Log(printed)
	matches(t, printed, `Deployed @admin/greet, version 1.*Hello, Ana.*Hello, Bo.*greeting Bo.*Hello, Ana! Hello, BO.*first runs at.*sponsor: ok`)
	sh := server.shell(t)
	sh.run("function deploy greet.ts", "version 2")
	sh.run("function show greet", `(?s)Greets someone.*export default`)
	sh.fail("workspace call default welcome__run", "missing property 'name'")
	hook := sh.run("workspace trigger add default welcome --webhook", `(?s)/hooks/(\S+).*whsec_`)
	sh.run("workspace trigger remove default welcome "+hook, "Removed")
	sh.run("workspace trigger list default welcome", `0 9 \* \* MON Europe/Berlin`)
	sh.run("skill delete welcome", "Deleted")
	sh.run("skill list", "None yet")
}

func examples(page, language string) (blocks []string) {
	for _, block := range example.FindAllStringSubmatch(string(must(os.ReadFile("../../../docs/"+page))), -1) {
		if block[2] == language && (block[1] == "" || block[1] == "tollgate.yaml") {
			blocks = append(blocks, block[3])
		}
	}
	return blocks
}

func everyPage() []string {
	pages := []string{"../README.md"}
	for _, path := range must(filepath.Glob("../../../docs/*.md")) {
		pages = append(pages, filepath.Base(path))
	}
	return pages
}

func TestSettingsInTheDocsLoadAndTheirJSONParses(t *testing.T) {
	loaded := 0
	for _, page := range everyPage() {
		for _, block := range examples(page, "yaml") {
			if _, err := loadSettings(t, block); err != nil {
				t.Errorf("%s: %v in:\n%s", page, err, block)
			}
			loaded++
		}
		for _, block := range examples(page, "json") {
			if !gjson.Valid(block) {
				t.Errorf("%s: this is not JSON:\n%s", page, block)
			}
		}
	}
	equal(t, loaded >= 9, true)
	variables := strings.Fields(examples("settings.md", "sh")[0])
	file := filepath.Join(t.TempDir(), "tollgate.yaml")
	must(0, os.WriteFile(file, []byte("workspaces: {team-a: {servers: {github: {command: x}}}}"), 0o600))
	settings := must(config.Load(file, func(name string) (string, bool) {
		for _, variable := range variables {
			if value, ok := strings.CutPrefix(variable, name+"="); ok {
				return value, true
			}
		}
		return "", false
	}))
	equal(t, fmt.Sprint(settings.OAuth.Admins, settings.Workspaces["team-a"].Servers[0].CallTimeout), "[ana@example.com ops@example.com] 5m0s")
}

func TestLinksInTheDocsLeadSomewhere(t *testing.T) {
	readme := string(must(os.ReadFile("../../../README.md")))
	for _, page := range everyPage() {
		path := filepath.Join("../../../docs", page)
		if page != "../README.md" && !strings.Contains(readme, "](docs/"+page+") | ") {
			t.Errorf("the README's table lacks %s", page)
		}
		for _, link := range regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]+))?\)`).FindAllStringSubmatch(string(must(os.ReadFile(path))), -1) {
			target, err := os.ReadFile(filepath.Join(filepath.Dir(path), cmp.Or(link[1], filepath.Base(path))))
			heading := regexp.MustCompile(`(?im)^#+ \W*` + strings.ReplaceAll(link[2], "-", `\W+`) + `\W*$`)
			if err != nil || link[2] != "" && !heading.Match(target) {
				t.Errorf("%s: nothing is at %s", page, link[0])
			}
		}
	}
}

func TestPagesOnTheCLIAndOnLicensesWorkAsWritten(t *testing.T) {
	server := runBinary(t, t.TempDir(), "")
	writeCustomers(filepath.Join(server.Dir, "customers.xlsx"), 3)
	matches(t, follow(t, "api.md", server, "GITHUB_TOKEN=ghp_example"), `road-crew.*GITHUB_TOKEN.*bo@example.com.*mwt_`)
	matches(t, follow(t, "licenses.md", server), `ana@example.com.*example.org.*3 created`)
	server.admin("GET", licenses, "").has("licenses.#.[plan,seats]", `[["",25],["pro"]]`)
	sh := server.shell(t)
	sh.run("workspace server list road-crew", "GITHUB_TOKEN")
	readmeCommand := binary.Command(t, server.Dir, "sh", "-ec", strings.Replace(examples("../README.md", "sh")[1], "tollgate", binary.Path(t), 1))
	readmeCommand.Env = append(readmeCommand.Env, sh.env...)
	matches(t, string(must(readmeCommand.Output())), `"mcpServers".*mwt_`)
}

func TestPageOnClientsShowsWhatTheDashboardWrites(t *testing.T) {
	tm := start(t).user("ana").team("Team")
	page := tm.visit().post("/w/team/tokens", "do", "issue", "name", "Mine").expect(200).body()
	token := regexp.MustCompile(`mwt_[\w-]{20,}`).FindString(page)
	tm.w.client("/ws/team", token).ping().expect(200)
	squeezed := strings.NewReplacer(" ", "", "\n", "", tm.w.url, "https://mcp.example.com", token, "mwt_TOKEN").Replace
	var written, documented []string
	for _, snippet := range regexp.MustCompile(`(?s)<pre data-text>(.*?)</pre>`).FindAllStringSubmatch(page, -1) {
		written = append(written, squeezed(snippet[1]))
	}
	for _, block := range example.FindAllStringSubmatch(string(must(os.ReadFile("../../../docs/clients.md"))), -1) {
		documented = append(documented, squeezed(block[3]))
	}
	equal(t, strings.Join(written, "\n"), strings.Join(documented, "\n"))
}
