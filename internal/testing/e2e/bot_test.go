package e2e

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"regexp"
	"testing"

	"github.com/modelcontextprotocol/go-sdk/mcp"
	"github.com/tidwall/gjson"

	"github.com/tollgate-mcp/tollgate/internal/demo/samples"
	"github.com/tollgate-mcp/tollgate/internal/testing/interop"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
)

// documentedScript runs the JavaScript example on a page of the docs.
func documentedScript(t *testing.T, page string, env []string, args ...string) *binary.Process {
	return runScript(t, regexp.MustCompile("(?s)```js\n(.*?)```").FindSubmatch(must(os.ReadFile("../../../docs/" + page)))[1], env, args...)
}

func runScript(t *testing.T, script []byte, env []string, args ...string) *binary.Process {
	cmd := interop.Node(t, append([]string{"example.mjs"}, args...)...)
	equal(t, os.WriteFile(cmd.Dir+"/example.mjs", script, 0o600), nil)
	equal(t, os.Symlink(interop.Path("node_modules"), cmd.Dir+"/node_modules"), nil)
	cmd.Env = append(cmd.Env, env...)
	return binary.Start(t, cmd)
}

func TestDocumentedBotLoopRunsAgainstAScriptedModel(t *testing.T) {
	w := start(t, serving(overHTTP(t, "clock", samples.Clock(), mcp.StreamableHTTPOptions{Stateless: true})))
	// The model first names a tool that does not exist, then the one it was offered, then repeats what that said.
	model := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		asked := gjson.ParseBytes(must(io.ReadAll(r.Body)))
		last, name := asked.Get("messages|@reverse|0.content").String(), "clock__guess"
		if regexp.MustCompile("Unknown tool").MatchString(last) {
			name = asked.Get(`tools.#(function.description%"[clock] Tell the current*").function.name`).String()
		}
		message := fmt.Sprintf(`{"role":"assistant","tool_calls":[{"id":"c","type":"function","function":{"name":%q,"arguments":"{\"timezone\":\"Asia/Tokyo\"}"}}]}`, name)
		if zone := gjson.Get(last, "structuredContent.timezone"); zone.Exists() {
			message = fmt.Sprintf(`{"role":"assistant","content":"After %s messages: %s"}`, asked.Get("messages.#"), zone)
		}
		fmt.Fprintf(w, `{"choices":[{"message":%s}]}`, message)
	}))
	agent := w.agent()
	documentedScript(t, "agents.md", []string{"WORKSPACE_URL=" + agent.url, "TOLLGATE_TOKEN=" + agent.bearer, "OPENAI_BASE_URL=" + model}, "What time is it in Tokyo?").
		Await("^After 5 messages: Asia/Tokyo\n")
	w.admin("GET", workspaces+"/default/analytics", "").has("by_tool.#.[tool,calls]", `[["clock__now",1]]`)
}
