//go:build linux

package e2e

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/modelcontextprotocol/go-sdk/mcp"
	"github.com/tidwall/gjson"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/demo/samples"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/need"
)

// These tests keep the docs true. A block's language says what they do with it: "sh" is run, "text" is what those
// commands must print, "yaml" must load as settings, and "json" must parse. "console" is only shown to the reader.

const (
	docsFolder = "../../../docs"
	// readme is named as the pages are, from docsFolder.
	readme = "../README.md"
)

var fencedBlock = regexp.MustCompile("(?s)(?:Save this as `([^`]+)`:\\s+)?```(\\w+)\\n(.*?)```")

// codeBlock is one fenced block of a page.
type codeBlock struct {
	// saveAs is the file that the page tells its reader to save the block in, if it names one.
	saveAs   string
	language string
	text     string
}

func readPage(page string) string { return string(must(os.ReadFile(filepath.Join(docsFolder, page)))) }

func blocksOf(page string) (blocks []codeBlock) {
	for _, match := range fencedBlock.FindAllStringSubmatch(readPage(page), -1) {
		blocks = append(blocks, codeBlock{saveAs: match[1], language: match[2], text: match[3]})
	}
	return blocks
}

// examples returns a page's blocks in one language. Of those that are files to save, it returns only the settings.
func examples(page, language string) (texts []string) {
	for _, block := range blocksOf(page) {
		isOtherFile := block.saveAs != "" && block.saveAs != "tollgate.yaml"
		if block.language == language && !isOtherFile {
			texts = append(texts, block.text)
		}
	}
	return texts
}

func everyPage() []string {
	pages := []string{readme}
	for _, path := range must(filepath.Glob(docsFolder + "/*.md")) {
		pages = append(pages, filepath.Base(path))
	}
	return pages
}

// follow does as a page says, in the folder of a running server. It saves the files that the page names, runs its
// commands, and checks that they print what the page shows.
func follow(t *testing.T, page, dir string, env ...string) (printed string) {
	t.Helper()
	env = append([]string{"TOLLGATE_ADMIN_KEY=" + adminKey}, env...)
	for _, block := range blocksOf(page) {
		switch {
		case block.saveAs != "":
			block.saveIn(t, dir)
		case block.language == "sh":
			printed += block.runIn(t, dir, env)
		}
	}
	printsAsShown(t, page, printed)
	return printed
}

func (b codeBlock) saveIn(t *testing.T, dir string) {
	t.Helper()
	if err := os.WriteFile(filepath.Join(dir, b.saveAs), []byte(b.text), 0o600); err != nil {
		t.Fatal(err)
	}
}

// runIn runs the block's commands, which must all succeed, and returns what they printed.
func (b codeBlock) runIn(t *testing.T, dir string, env []string) string {
	t.Helper()
	output, err := shellScript(t, dir, b.text, env).CombinedOutput()
	if err != nil {
		t.Fatalf("these commands failed with %v:\n%s\nThey printed:\n%s", err, b.text, output)
	}
	return string(output)
}

// shellScript returns a shell that finds the built tollgate on its path.
func shellScript(t *testing.T, dir, script string, env []string) *exec.Cmd {
	cmd := binary.Command(t, dir, "sh", "-ec", script)
	cmd.Env = append(cmd.Env, "PATH="+filepath.Dir(binary.Path(t))+":"+os.Getenv("PATH"))
	cmd.Env = append(cmd.Env, env...)
	return cmd
}

// printsAsShown checks that each line of a page's "text" blocks was printed, in the page's order.
// The page may leave lines out, space its columns differently, and write … for any part of a line.
func printsAsShown(t *testing.T, page, printed string) {
	t.Helper()
	rest := printed
	for line := range strings.Lines(strings.Join(examples(page, "text"), "")) {
		words := strings.Fields(regexp.QuoteMeta(line))
		pattern := strings.ReplaceAll(strings.Join(words, " +"), "…", ".*?")
		found := regexp.MustCompile(pattern).FindStringIndex(rest)
		if found == nil {
			t.Fatalf("%s shows %q, but from there on its commands printed:\n%s", page, line, rest)
		}
		rest = rest[found[1]:]
	}
}

func TestGuideForATeamWorksAsWritten(t *testing.T) {
	const page = "team.md"
	if _, err := exec.LookPath("curl"); err != nil {
		need.Missing(t, "curl", "apt-get install curl")
	}
	notes := overHTTP(t, "notes", samples.Notes(), mcp.StreamableHTTPOptions{})
	clock := overHTTP(t, "clock", samples.Clock(), mcp.StreamableHTTPOptions{})
	serverEnv := []string{"NOTES_URL=" + notes.URL, "CLOCK_URL=" + clock.URL, "TOLLGATE_LISTEN=127.0.0.1:0"}
	serverDir := t.TempDir()
	teammateDir := t.TempDir()

	var printed string
	for _, block := range blocksOf(page) {
		switch {
		case block.saveAs != "":
			block.saveIn(t, serverDir)
		case block.language != "sh":
		case block.text == "tollgate serve\n":
			// With exec, the signal that ends the test reaches Tollgate, and not just its shell.
			server := binary.Start(t, shellScript(t, serverDir, "exec "+block.text, serverEnv))
			printed += server.Await(`.*listening on \S+\n`)
		case strings.Contains(block.text, "$URL"):
			// These are the teammate's commands, which must work without the admin key in the server's folder.
			printed += block.runIn(t, teammateDir, teammatesValues(printed))
		default:
			printed += block.runIn(t, serverDir, nil)
		}
	}
	printsAsShown(t, page, printed)

	// The guide says that removing the member also ends the token that they made last.
	tokens := regexp.MustCompile(`Token +(mwt_\S+)`).FindAllStringSubmatch(printed, -1)
	if len(tokens) != 2 {
		t.Fatalf("the guide issued %d tokens, want the invitation's and the laptop's:\n%s", len(tokens), printed)
	}
	url := regexp.MustCompile(`http://\S+`).FindString(printed)
	laptop := &client{t: t, url: url + "/ws/team", bearer: tokens[1][1]}
	laptop.ping().expect(401)
}

// teammatesValues returns the variables that the guide has its reader copy from earlier output.
func teammatesValues(printed string) []string {
	first := func(pattern string) string { return regexp.MustCompile(pattern).FindString(printed) }
	return []string{
		"URL=" + first(`http://\S+`),
		"KEY=" + first(`\bak_\S+`),
		"CODE=" + first(`\binv_\S+`),
		"TOKEN=" + first(`\bmwt_\S+`),
	}
}

func TestPagesOnFunctionsAndSkillsWorkAsWritten(t *testing.T) {
	server := runBinary(t, t.TempDir(), "")
	matches(t, follow(t, "functions.md", server.Dir), `Deployed @admin/greet, version 1.*Hello, Ana.*Hello, Bo.*greeting Bo`)
	matches(t, follow(t, "skills.md", server.Dir), `Hello, Ana! Hello, BO.*first runs at.*sponsor: ok`)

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

func TestPageOnImportingServersWorksAsWritten(t *testing.T) {
	if printed := follow(t, "import.md", t.TempDir()); strings.Contains(printed, "abc123secret") {
		t.Errorf("the import printed the example's credential:\n%s", printed)
	}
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
	const atLeast = 14
	if loaded < atLeast {
		t.Errorf("found %d examples of settings, want %d at least", loaded, atLeast)
	}
}

func TestVariablesOnTheSettingsPageTakeEffect(t *testing.T) {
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

func TestReadmeListsEveryPage(t *testing.T) {
	text := readPage(readme)
	for _, page := range everyPage() {
		if page != readme && !strings.Contains(text, "](docs/"+page+") | ") {
			t.Errorf("the README's tables lack %s", page)
		}
	}
}

func TestLinksInTheDocsLeadSomewhere(t *testing.T) {
	relativeLink := regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]+))?\)`)
	for _, page := range everyPage() {
		folder := filepath.Dir(filepath.Join(docsFolder, page))
		for _, link := range relativeLink.FindAllStringSubmatch(readPage(page), -1) {
			file := cmp.Or(link[1], filepath.Base(page))
			anchor := link[2]
			target, err := os.ReadFile(filepath.Join(folder, file))
			if err != nil {
				t.Errorf("%s: %v", page, err)
				continue
			}
			if anchors := anchorsIn(string(target)); anchor != "" && !slices.Contains(anchors, anchor) {
				t.Errorf("%s: %s has no #%s, only %v", page, file, anchor, anchors)
			}
		}
	}
}

// anchorsIn returns the anchors that GitHub gives a page's headings: lower case, no punctuation, hyphens for spaces.
func anchorsIn(markdown string) (anchors []string) {
	heading := regexp.MustCompile(`(?m)^#+ (.+)$`)
	punctuation := regexp.MustCompile(`[^\w -]`)
	prose := fencedBlock.ReplaceAllString(markdown, "")
	for _, match := range heading.FindAllStringSubmatch(prose, -1) {
		words := punctuation.ReplaceAllString(strings.ToLower(match[1]), "")
		anchors = append(anchors, strings.ReplaceAll(words, " ", "-"))
	}
	return anchors
}

func TestPagesOnTheCLIAndOnLicensesWorkAsWritten(t *testing.T) {
	server := runBinary(t, t.TempDir(), "")
	sh := server.shell(t)

	printed := follow(t, "api.md", server.Dir)
	printed += follow(t, "servers.md", server.Dir, "GITHUB_URL="+newMock(t).url, "GITHUB_TOKEN=ghp_example")
	printed += follow(t, "workspaces.md", server.Dir)
	matches(t, printed, `road-crew.*GITHUB_TOKEN.*bo@example.com.*mwt_`)
	sh.run("workspace server list road-crew", "GITHUB_TOKEN")

	writeCustomers(filepath.Join(server.Dir, "customers.xlsx"), 3)
	matches(t, follow(t, "licenses.md", server.Dir), `ana@example.com.*example.org.*3 created`)
	server.admin("GET", licenses, "").has("licenses.#.[plan,seats]", `[["",25],["pro"]]`)

	makeToken := codeBlock{text: examples(readme, "sh")[1]}
	matches(t, makeToken.runIn(t, server.Dir, sh.env), `"mcpServers".*mwt_`)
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
	for _, block := range blocksOf("clients.md") {
		documented = append(documented, squeezed(block.text))
	}
	equal(t, strings.Join(written, "\n"), strings.Join(documented, "\n"))
}
