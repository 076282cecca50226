//go:build recall

package recall

import (
	"context"
	"encoding/json"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/tollgate-mcp/tollgate/internal/testing/interop"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

type server struct {
	prefix, program string
	// credentials names the variables without which the server will not start.
	credentials []string
}

var servers = []server{
	{"airtable", "airtable-mcp-server", []string{"AIRTABLE_API_KEY"}},
	{"brave", "mcp-server-brave-search", []string{"BRAVE_API_KEY"}},
	{"filesystem", "mcp-server-filesystem", nil},
	{"github", "mcp-server-github", []string{"GITHUB_PERSONAL_ACCESS_TOKEN"}},
	{"gitlab", "mcp-server-gitlab", []string{"GITLAB_PERSONAL_ACCESS_TOKEN"}},
	{"hubspot", "mcp-hubspot", []string{"PRIVATE_APP_ACCESS_TOKEN"}},
	{"maps", "mcp-server-google-maps", []string{"GOOGLE_MAPS_API_KEY"}},
	{"memory", "mcp-server-memory", nil},
	{"notion", "notion-mcp-server", []string{"NOTION_TOKEN"}},
	{"playwright", "playwright-mcp", nil},
	{"slack", "mcp-server-slack", []string{"SLACK_BOT_TOKEN", "SLACK_TEAM_ID"}},
}

// list starts the server and returns its tools, named as the gateway names them. It calls none.
func (s server) list(t *testing.T) []wire.Raw {
	t.Helper()
	here, err := filepath.Abs(".")
	if err != nil {
		t.Fatal(err)
	}
	cmd := interop.Node(t, "--import", filepath.Join(here, "offline.mjs"), filepath.Join(here, "node_modules", ".bin", s.program))
	// Nothing is inherited, so that no server sees a real credential.
	cmd.Env = []string{"HOME=" + cmd.Dir, "DO_NOT_TRACK=1"}
	for _, name := range s.credentials {
		cmd.Env = append(cmd.Env, name+"=dummy")
	}
	var stderr strings.Builder
	cmd.Stderr = &stderr

	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	tools, err := s.ask(ctx, &mcp.CommandTransport{Command: cmd})
	if err != nil {
		t.Fatalf("%s: %v\n%s", s.program, err, &stderr)
	}
	return tools
}

func (s server) ask(ctx context.Context, transport mcp.Transport) ([]wire.Raw, error) {
	session, err := mcp.NewClient(&mcp.Implementation{Name: "recall", Version: "1"}, nil).Connect(ctx, transport, nil)
	if err != nil {
		return nil, err
	}
	defer session.Close()
	var definitions []wire.Raw
	for tool, err := range session.Tools(ctx, nil) {
		if err != nil {
			return nil, err
		}
		tool.Name = s.prefix + "__" + tool.Name
		definition, err := json.Marshal(tool)
		if err != nil {
			return nil, err
		}
		definitions = append(definitions, definition)
	}
	return definitions, nil
}
