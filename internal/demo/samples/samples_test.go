package samples

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/modelcontextprotocol/go-sdk/mcp"
)

func TestEveryToolDescribesItselfAndSaysWhetherItWrites(t *testing.T) {
	writes := map[string]bool{"add_note": true, "delete_note": true}
	for server, count := range map[*mcp.Server]int{Notes(): 4, Clock(): 3} {
		listed, err := connect(t, server).ListTools(t.Context(), nil)
		if err != nil || len(listed.Tools) != count {
			t.Fatalf("got %v, %v; want %d tools", listed, err, count)
		}
		for _, tool := range listed.Tools {
			if tool.Description == "" || tool.OutputSchema == nil || tool.Annotations.ReadOnlyHint == writes[tool.Name] {
				t.Errorf("%s: got %+v, %+v; want a description, an output schema, and read-only %t",
					tool.Name, tool, tool.Annotations, !writes[tool.Name])
			}
		}
	}
}

func connect(t *testing.T, server *mcp.Server) *mcp.ClientSession {
	t.Helper()
	serverEnd, clientEnd := mcp.NewInMemoryTransports()
	if _, err := server.Connect(t.Context(), serverEnd, nil); err != nil {
		t.Fatal(err)
	}
	session, err := mcp.NewClient(&mcp.Implementation{Name: "test", Version: "1"}, nil).Connect(t.Context(), clientEnd, nil)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := session.Close(); err != nil {
			t.Error(err)
		}
	})
	return session
}

// invoke returns the text of a tool's result, and whether it is an error.
func invoke(t *testing.T, session *mcp.ClientSession, tool, arguments string) (string, bool) {
	t.Helper()
	result, err := session.CallTool(t.Context(), &mcp.CallToolParams{Name: tool, Arguments: json.RawMessage(arguments)})
	if err != nil {
		t.Fatal(err)
	}
	content, ok := result.Content[0].(*mcp.TextContent)
	if !ok {
		t.Fatalf("%s answered with %T", tool, result.Content[0])
	}
	return content.Text, result.IsError
}

func call[Out any](t *testing.T, session *mcp.ClientSession, tool, arguments string) Out {
	t.Helper()
	text, failed := invoke(t, session, tool, arguments)
	var out Out
	if failed || json.Unmarshal([]byte(text), &out) != nil {
		t.Fatalf("%s %s: %s", tool, arguments, text)
	}
	return out
}

func wantToolError(t *testing.T, session *mcp.ClientSession, tool, arguments, want string) {
	t.Helper()
	if text, failed := invoke(t, session, tool, arguments); !failed || !strings.Contains(text, want) {
		t.Errorf("%s %.80s: got %q, want an error with %q", tool, arguments, text, want)
	}
}
