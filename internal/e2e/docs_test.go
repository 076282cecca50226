//go:build linux

package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/testkit/binary"
)

var example = regexp.MustCompile("(?s)(?:Save this as `([^`]+)`:\\s+)?```(\\w+)\\n(.*?)```")

// follow does as a page says, beside a running server: it saves the files that the page names, and runs its shell examples.
func follow(t *testing.T, page string, server running, env ...string) (printed string) {
	for _, block := range example.FindAllStringSubmatch(string(must(os.ReadFile("../../docs/"+page))), -1) {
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
	sh := shell{t: t, dir: server.Dir, env: []string{"TOLLGATE_ADMIN_KEY=" + adminKey}}
	sh.run("function deploy greet.ts", "version 2")
	sh.run("function show greet", `(?s)Greets someone.*export default`)
	sh.fail("workspace call default welcome__run", "missing property 'name'")
	hook := sh.run("workspace trigger add default welcome --webhook", `(?s)/hooks/(\S+).*whsec_`)
	sh.run("workspace trigger remove default welcome "+hook, "Removed")
	sh.run("workspace trigger list default welcome", `0 9 \* \* MON Europe/Berlin`)
	sh.run("skill delete welcome", "Deleted")
	sh.run("skill list", "None yet")
}
