package interop_test

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/tollgate-mcp/tollgate/internal/testing/interop"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
)

// This file holds the official servers, reached through Tollgate, to what they do when a client starts them itself.

const (
	filesystem = "node_modules/@modelcontextprotocol/server-filesystem/dist/index.js"
	memory     = "node_modules/@modelcontextprotocol/server-memory/dist/index.js"

	legacy = "2025-11-25"
	modern = "2026-07-28"
)

// window is one run of a client.
type window struct {
	revision string
	// root is the folder that it works in. Without one it declares no roots.
	root string
	// answers is set if it declares elicitation and sampling.
	answers bool
}

type session struct {
	*mcp.ClientSession
	t   *testing.T
	ctx context.Context
}

func (w window) connect(t *testing.T, transport mcp.Transport) session {
	t.Helper()
	options := &mcp.ClientOptions{Capabilities: &mcp.ClientCapabilities{}}
	if w.root != "" {
		options.Capabilities.RootsV2 = &mcp.RootCapabilities{ListChanged: true}
	}
	if w.answers {
		options.ElicitationHandler = func(context.Context, *mcp.ElicitRequest) (*mcp.ElicitResult, error) {
			return &mcp.ElicitResult{Action: "decline"}, nil
		}
		options.CreateMessageHandler = func(context.Context, *mcp.CreateMessageRequest) (*mcp.CreateMessageResult, error) {
			return &mcp.CreateMessageResult{Role: "assistant", Model: "tiny", Content: &mcp.TextContent{Text: "Hello"}}, nil
		}
	}
	client := mcp.NewClient(&mcp.Implementation{Name: "test", Version: "1"}, options)
	if w.root != "" {
		client.AddRoots(&mcp.Root{URI: "file://" + w.root})
	}
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Minute)
	t.Cleanup(cancel)
	connected, err := client.Connect(ctx, transport, &mcp.ClientSessionOptions{ProtocolVersion: w.revision})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = connected.Close() })
	return session{ClientSession: connected, t: t, ctx: ctx}
}

type bearer string

func (b bearer) RoundTrip(request *http.Request) (*http.Response, error) {
	request = request.Clone(request.Context())
	request.Header.Set("Authorization", "Bearer "+string(b))
	return http.DefaultTransport.RoundTrip(request)
}

// through starts Tollgate in front of a script that keeps its own names. Each transport has the same token.
func through(t *testing.T, more string, args ...string) func() mcp.Transport {
	t.Helper()
	arguments, _ := json.Marshal(args)
	settings := fmt.Sprintf(`{command: %q, args: %s, prefix: "", list_timeout: 1m, %s}`, interop.NodePath(t), arguments, more)
	tollgate := serve(t, settings, "")
	client := &http.Client{Transport: bearer(tollgate.Token())}
	return func() mcp.Transport {
		return &mcp.StreamableClientTransport{Endpoint: tollgate.URL + "/mcp", HTTPClient: client}
	}
}

// tools returns each tool's definition by its name.
func (s session) tools() map[string]string {
	s.t.Helper()
	definitions := map[string]string{}
	for tool, err := range s.Tools(s.ctx, nil) {
		if err != nil {
			s.t.Fatal(err)
		}
		definition, _ := json.Marshal(tool)
		definitions[tool.Name] = string(definition)
	}
	return definitions
}

func (s session) call(name, arguments string) string {
	s.t.Helper()
	result, err := s.CallTool(s.ctx, &mcp.CallToolParams{Name: name, Arguments: json.RawMessage(arguments)})
	if err != nil {
		s.t.Fatalf("%s: %v", name, err)
	}
	said, _ := json.Marshal([]any{result.Content, result.StructuredContent, result.IsError})
	return string(said)
}

func TestServerBehavesThroughTollgateAsItDoesDirectly(t *testing.T) {
	for name, tt := range map[string]struct {
		args   []string
		window window
		// calls holds the names of tools and their arguments, in turns.
		calls []string
	}{
		"everything, for a bare client": {
			[]string{interop.Path(everything), "stdio"}, window{revision: legacy},
			[]string{"echo", `{"message":"é \"\n"}`, "get-sum", `{"a":1}`, "get-tiny-image", `{}`},
		},
		"everything, for a client that answers": {
			[]string{interop.Path(everything), "stdio"}, window{revision: legacy, answers: true, root: "/project"},
			[]string{"trigger-sampling-request", `{"prompt":"Hi"}`, "trigger-elicitation-request", `{}`, "get-roots-list", `{}`},
		},
		"memory": {
			[]string{interop.Path(memory)}, window{revision: legacy},
			[]string{"create_entities", `{"entities":[{"name":"a","entityType":"b","observations":[]}]}`, "read_graph", `{}`},
		},
		"filesystem": {
			[]string{interop.Path(filesystem), "."}, window{revision: legacy},
			[]string{"write_file", `{"path":"a.txt","content":"A"}`, "list_directory", `{"path":"."}`},
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			command := interop.Node(t, tt.args...)
			command.Env = append(command.Env, "MEMORY_FILE_PATH="+filepath.Join(t.TempDir(), "memory.jsonl"))
			own := fmt.Sprintf("cwd: %q, env: {MEMORY_FILE_PATH: %q}", t.TempDir(), filepath.Join(t.TempDir(), "memory.jsonl"))
			gated := tt.window.connect(t, through(t, own, tt.args...)())
			direct := tt.window.connect(t, &mcp.CommandTransport{Command: command})

			got := gated.tools()
			want := direct.tools()
			// It runs only as a task, which the SDK's Tool does not show.
			delete(want, "simulate-research-query")
			if !maps.Equal(got, want) {
				t.Errorf("the tools or their definitions differ:\n got %v\nwant %v",
					slices.Sorted(maps.Keys(got)), slices.Sorted(maps.Keys(want)))
			}
			for call := range slices.Chunk(tt.calls, 2) {
				if got, want := gated.call(call[0], call[1]), direct.call(call[0], call[1]); got != want {
					t.Errorf("%s:\n got %s\nwant %s", call[0], got, want)
				}
			}
		})
	}
}

func TestEachWindowOfOnePersonWritesInItsOwnProject(t *testing.T) {
	for _, revision := range []string{legacy, modern} {
		t.Run(revision, func(t *testing.T) {
			t.Parallel()
			transport := through(t, "", interop.Path(filesystem))
			projects := []string{t.TempDir(), t.TempDir(), t.TempDir()}
			var windows []session
			for i, project := range projects {
				windows = append(windows, window{revision: revision, root: project}.connect(t, transport()))
				// The last window's very first request is its call.
				if i < 2 {
					windows[i].tools()
				}
			}
			for i, project := range projects {
				said := windows[i].call("write_file", fmt.Sprintf(`{"path":"mine.txt","content":"%d"}`, i))
				written, err := os.ReadFile(filepath.Join(project, "mine.txt"))
				if string(written) != strconv.Itoa(i) {
					t.Errorf("window %d was told %s, and its project has %q (%v), want its own file", i, said, written, err)
				}
			}
		})
	}
}

// Each child here waits until two have been started, so the call is answered only if they start side by side.
// They also take longer than a list may.
func TestSlowStartOfAChildIsPaidForOnce(t *testing.T) {
	t.Parallel()
	const script = `touch started-$$; until [ $(ls | wc -l) -ge 2 ]; do sleep 0.1; done; sleep 3; exec "$0" "$1" stdio`
	tollgate := binary.Serve(t, t.TempDir(), fmt.Sprintf(`
limits: {list_timeout: 3s}
workspaces:
  default:
    servers:
      everything: {command: sh, args: [-c, %q, %q, %q], cwd: %q}
`, script, interop.NodePath(t), interop.Path(everything), t.TempDir()))
	client := &http.Client{Transport: bearer(tollgate.Token())}
	gated := window{revision: legacy}.connect(t, &mcp.StreamableClientTransport{Endpoint: tollgate.URL + "/mcp", HTTPClient: client})
	if said := gated.call("everything__echo", `{"message":"up"}`); !strings.Contains(said, "Echo: up") {
		t.Errorf("the first call got %s, want its echo", said)
	}
}
