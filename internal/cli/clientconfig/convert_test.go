package clientconfig

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/tollgate-mcp/tollgate/config"
)

func TestEachClientsFileLoadsInItsOrder(t *testing.T) {
	const entries = `{"z": {"command": "npx", "args": ["-y", "pkg@1.2.3", 8080], "env": {"V": 1.10}}, /* next */ "a": {"url": "https://a.example/mcp"},}`
	want := []config.Server{
		{Slug: "z", Command: "npx", Args: []string{"-y", "pkg@1.2.3", "8080"}, Env: pairs{"V": "1.10"}},
		{Slug: "a", URL: "https://a.example/mcp"},
	}
	desktop := `{"mcpServers": ` + entries + `}`
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(desktop)
	if err != nil {
		t.Fatal(err)
	}
	for name, file := range (pairs{
		"Claude Desktop":     desktop,
		"Claude Code":        `{"numStartups": 3, "projects": {"/a": {"mcpServers": ` + entries + `}, "/b": {"mcpServers": ` + entries + `}, "/c": {}}}`,
		"Windsurf":           strings.Replace(desktop, `"url"`, `"serverUrl"`, 1),
		"VS Code":            `{"inputs": [], "servers": ` + entries + `} // end`,
		"VS Code, nested":    `{"mcp": {"servers": ` + entries + `}}`,
		"VS Code, dotted":    `{"editor.tabSize": 2, "mcp.servers": ` + entries + `}`,
		"a byte-order mark":  "\uFEFF" + desktop,
		"UTF-16, as Notepad": utf16,
	}) {
		t.Run(name, func(t *testing.T) { equal(t, load(t, convert(t, file), nil), want) })
	}
}

func TestTextSurvives(t *testing.T) {
	for _, text := range []string{
		"${", "a ${not closed", "$${", "${1}", "$HOME", "#", "a #b", "a: b", "007", "true", "null", "~", "", " a ", "*a", "- a", "[a]",
		`C:\Users\Ana María\new\`, `\\host\share`, `it's "so"`, `it's C:\`, "日本語 😀", "a\tb\nc\r", "\u00a0\u2028\u0085\x1b\x7f\ufeff", "\U000e0001",
	} {
		t.Run(text, func(t *testing.T) {
			encoded, _ := json.Marshal(text)
			result := convert(t, one(fmt.Sprintf(`{"command": "x", "args": [%s], "env": {"TITLE": %[1]s}}`, encoded)))
			equal(t, load(t, result, nil), []config.Server{{Slug: "s", Command: "x", Args: []string{text}, Env: pairs{"TITLE": text}}})
		})
	}
}

func TestNamesBecomeDistinctSlugs(t *testing.T) {
	long := strings.Repeat("ab-", 10) + "a_b"
	names := []string{"GitHub", "github", "My Café", "a__b", "a_b", "c_", "日本", "007", "null", long, long + "c"}
	want := []string{"GitHub", "github-2", "my-cafe", "a-b", "a_b-2", "c", "server", "007", "null", long[:31], long[:30] + "-2"}
	var entries string
	for _, name := range names {
		entries += fmt.Sprintf(`%q: {"command": "x"},`, name)
	}
	var got []string
	for _, s := range load(t, convert(t, `{"servers": {`+entries+`}}`), nil) {
		got = append(got, s.Slug)
	}
	equal(t, got, want)
}

func TestMCPRemoteBecomesAURL(t *testing.T) {
	const address = "https://a.example/mcp"
	for entry, headers := range map[string]pairs{
		`{"command": "npx", "args": ["mcp-remote", "URL"]}`:                                                      nil,
		`{"command": "npx -y mcp-remote URL"}`:                                                                   nil,
		`{"command": "cmd", "args": ["/c", "npx", "-y", "mcp-remote@latest", "URL", "--transport", "http"]}`:     nil,
		`{"command": "C:\\node\\npx.cmd", "args": ["mcp-remote", "--header", "X-Key: hunter2", "URL"]}`:          {"X-Key": "«S_X_KEY»"},
		`{"command": "npx", "args": ["mcp-remote", "URL", "--header", "Auth:${H}"], "env": {"H": "Bearer abc"}}`: {"Auth": "Bearer «S_AUTH»"},
	} {
		t.Run(entry, func(t *testing.T) {
			result := convert(t, one(strings.Replace(entry, "URL", address, 1)))
			equal(t, load(t, result, nil), []config.Server{{Slug: "s", URL: address, Headers: headers}})
		})
	}
}

func TestWhatIsLeftOutIsNamed(t *testing.T) {
	const signIn = `line 1, s: has no credential; add "auth_type: oauth" if the server asks people to sign in`
	for entry, want := range (pairs{
		`{"command": "x", "disabled": true}`:                 "line 1, s: not converted: it is disabled",
		`{"type": "ws", "url": "wss://a.example"}`:           "line 1, s: not converted: its type is not stdio, http or sse",
		`{"url": "unix:///a.sock"}`:                          "line 1, s: not converted: its url is not an http or https URL",
		`{"url": "http://a", "command": "x"}`:                "line 1, s: not converted: it has both a url and a command",
		`{}`:                                                 "line 1, s: not converted: it has neither a url nor a command",
		`[]`:                                                 "line 1, s: not converted: it is not an object",
		`{"command": "x", "args": "hunter2"}`:                "line 1, s: not converted: args on line 1 must be a list",
		`{"command": "x", "env": {"K=hunter2": ""}}`:         "line 1, s: not converted: the variable on line 1 has a name that is not allowed",
		`{"url": "http://a", "headers": {"K": "a\nb"}}`:      "line 1, s: not converted: the header on line 1 has a character that HTTP does not allow",
		`{"command": "x"}, "s": {"command": "y"}`:            "line 1, s: not converted: a later entry has the same name",
		"{\"url\": \"http://a?key=${K}\",\n\"cwd\": \"/a\"}": "line 2, s, cwd: dropped: " + whyDropped["cwd"],
		"{\"command\": \"caf\xe9\"}":                         "line 1, the file: not UTF-8, so read as Windows-1252; if letters look wrong, save it as UTF-8",
		`{"command": "x", "envFile": ".env", "dev": {}}`:     "line 1, s, envFile: dropped: " + whyDropped["envFile"],
		`{"url": "http://a", "headers": {"Accept": "a"}}`:    signIn,
		`{"url": "http://a", "headers": {"K": "${K}"}}`:      "",
		`{"url": "http://a?key=${K}"}`:                       "",
		`{"command": "npx", "args": ["mcp-remote", "http://a", "--static-oauth-client-info", "hunter2"]}`: "line 1, s: mcp-remote is replaced by the url behind it\n" +
			"line 1, s, args[2]: dropped: it was an option of mcp-remote\n" + signIn,
	}) {
		t.Run(entry, func(t *testing.T) { equal(t, notesOf(convert(t, one(entry))), want) })
	}
}

func TestServerDisabledInItsProjectIsLeftOut(t *testing.T) {
	result := convert(t, `{"projects": {"/a": {"mcpServers": {"s": {"command": "x"}}, "disabledMcpServers": ["s"]}}}`)
	equal(t, result, Result{Notes: []Note{{Place{Line: 1, Server: "s"}, "not converted: it is disabled"}}})
}

func TestUnreadableFileNamesItsLineAndNoValue(t *testing.T) {
	for file, want := range (pairs{
		"{\n\"a\": hunter2}":         "line 2 is not valid JSON; check the commas, quotes and brackets here and on the line before",
		"{\n\n\"a\": \"C:\\Users\"}": `line 3 is not valid JSON; write each backslash of a path as \\`,
		"{“a”: 1}":                   `line 1 is not valid JSON; replace the curly quotes with "`,
		"{\n\"a\": \"hunter2\n":      "line 2 is not valid JSON; the file ends before a bracket, quote or comment is closed",
		"```json\n{}\n```":           "line 1 is not valid JSON; remove the ``` lines around it",
		" ":                          "the file is empty",
		`{"mcpServers": {}}`:         errNoServers.Error(),
	}) {
		t.Run(file, func(t *testing.T) {
			_, err := Convert([]byte(file))
			equal(t, fmt.Sprint(err), want)
		})
	}
}

func TestCommandKeepsItsFolder(t *testing.T) {
	result := convert(t, `{"servers": {
		"a": {"command": "x", "cwd": "C:\\Users\\ana\\my project"},
		"b": {"command": "x", "cwd": "${workspaceFolder}/api"}
	}}`)
	servers := load(t, result, pairs{"WORKSPACE_FOLDER": "/src"})
	equal(t, servers[0].Cwd, `C:\Users\ana\my project`)
	equal(t, servers[1].Cwd, "/src/api")
	equal(t, notesOf(result), "")
}
