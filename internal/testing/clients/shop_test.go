//go:build clients

package clients_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/testing/interop"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
)

const (
	email = "ana@example.com"
	// entry is the name under which a client knows Tollgate. In mcp_json, that is the workspace's slug.
	entry = config.DefaultWorkspace
	// tool is the one tool behind Tollgate, by its exposed name, and greeting is its result.
	tool     = "up__greet"
	greeting = "Greetings from behind the gate"
	// explainingTool is all that a refused person has, with license.explain_in_chat.
	explainingTool = "license_status"
)

// shop is a Tollgate with an issuer, and one server behind it.
type shop struct {
	*binary.Server
	t *testing.T
}

// openShop starts one with an outside issuer. Ana has no license there yet.
func openShop(t *testing.T, holders config.Holders) *shop {
	t.Helper()
	return openShopWith(t, fmt.Sprintf("oauth: {issuer: %q}", interop.StartIssuer(t).URL), holders)
}

// builtinSignIn registers the two clients whose ids are the URLs of documents, which cannot be fetched from here.
const builtinSignIn = `
oauth: {issuer: builtin}
sign_in:
  clients:
    "https://claude.ai/oauth/claude-code-client-metadata": {redirect_uris: ["http://localhost/callback"]}
    "https://chatgpt.com/oauth/codex/client.json": {redirect_uris: ["http://127.0.0.1/callback"]}
`

// openShopWith takes the settings that say how people sign in.
func openShopWith(t *testing.T, signIn string, holders config.Holders) *shop {
	t.Helper()
	settings := fmt.Sprintf(`
listen: 127.0.0.1:0
%s
license: {holders: %s}
workspaces:
  default:
    servers:
      up: {url: %q}
`, signIn, holders, startGreeter(t))
	dir := t.TempDir()
	writeFile(t, filepath.Join(dir, "tollgate.yaml"), settings)
	process := binary.Start(t, binary.Command(t, dir, *tollgatePath, "serve"))
	url := process.Await(`listening on (\S+)\n`)
	return &shop{Server: &binary.Server{Process: process, URL: url}, t: t}
}

func startGreeter(t *testing.T) (url string) {
	server := mcp.NewServer(&mcp.Implementation{Name: "greeter", Version: "1"}, nil)
	greet := func(context.Context, *mcp.CallToolRequest, struct{}) (*mcp.CallToolResult, any, error) {
		return &mcp.CallToolResult{Content: []mcp.Content{&mcp.TextContent{Text: greeting}}}, nil, nil
	}
	mcp.AddTool(server, &mcp.Tool{Name: "greet", Description: "Greets"}, greet)
	options := &mcp.StreamableHTTPOptions{Stateless: true}
	listening := httptest.NewServer(mcp.NewStreamableHTTPHandler(func(*http.Request) *mcp.Server { return server }, options))
	t.Cleanup(listening.Close)
	return listening.URL
}

// access is what a person is given for their client.
type access struct {
	url string
	// token is empty for someone who signs in.
	token string
	// mcpJSON holds both, in the form that Tollgate prints.
	mcpJSON string
}

// withoutToken is the access of someone who has only a URL.
func withoutToken(url string) access {
	return access{url: url, mcpJSON: fmt.Sprintf(`{"mcpServers": {%q: {"type": "http", "url": %q}}}`, entry, url)}
}

func (s *shop) issueKey() string {
	s.t.Helper()
	return regexp.MustCompile(`ak_[\w-]+`).FindString(s.Run("key", "create", "--name", "mine", "--email", email))
}

// issueToken makes a token, named "mine", that acts for Ana. She must have a license.
func (s *shop) issueToken() access {
	s.t.Helper()
	key := s.issueKey()
	create := binary.Command(s.t, s.t.TempDir(), s.Path, "workspace", "token", "create", entry, "--name", "mine")
	create.Env = append(create.Env, "TOLLGATE_URL="+s.URL, "TOLLGATE_API_KEY="+key)
	printed := binary.Start(s.t, create)
	return access{
		url:     printed.Await(`"url": "(\S+)"`),
		token:   printed.Await(`Bearer (mwt_[\w-]+)"`),
		mcpJSON: printed.Await(`(?s)\n(\{\n.*\n\})\n`),
	}
}

func writeFile(t *testing.T, path, text string) {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		t.Fatal(err)
	}
	// Some of these files are scripts.
	if err := os.WriteFile(path, []byte(text), 0o700); err != nil {
		t.Fatal(err)
	}
}
