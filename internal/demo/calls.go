package demo

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/modelcontextprotocol/go-sdk/mcp"
	"golang.org/x/oauth2"

	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
	"github.com/tollgate-mcp/tollgate/internal/base/version"
)

// clientWith returns a client that sends the bearer token, if there is one.
func (w *walk) clientWith(ctx context.Context, bearer string) *http.Client {
	if bearer == "" {
		return w.http
	}
	return oauth2.NewClient(ctx, oauth2.StaticTokenSource(&oauth2.Token{AccessToken: bearer}))
}

func (w *walk) callWithNothing(ctx context.Context) error {
	return w.expectRefusal(ctx, "", http.StatusUnauthorized)
}

func (w *walk) callWithRevokedToken(ctx context.Context) error {
	return w.expectRefusal(ctx, w.token, http.StatusUnauthorized)
}

// expectRefusal asks for the tools by hand, to show the HTTP reply that an SDK would hide.
func (w *walk) expectRefusal(ctx context.Context, bearer string, want int) error {
	const listTools = `{"jsonrpc":"2.0","id":1,"method":"tools/list"}`
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, w.mcpURL, strings.NewReader(listTools))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", "application/json")
	response, err := w.clientWith(ctx, bearer).Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()

	w.say("POST /mcp -> %s", response.Status)
	if response.StatusCode != want {
		return fmt.Errorf("expected %s", status(want))
	}
	if bearer == "" {
		w.challenge = oauthclient.ReadChallenge(response)
		w.say("WWW-Authenticate: %s", response.Header.Get("WWW-Authenticate"))
		return nil
	}
	var refusal struct{ Error struct{ Message string } }
	if err := json.NewDecoder(response.Body).Decode(&refusal); err != nil {
		return err
	}
	w.say("%s", refusal.Error.Message)
	return nil
}

// withSession calls use with an MCP session at the gateway.
func (w *walk) withSession(ctx context.Context, bearer string, use func(*mcp.ClientSession) error) error {
	client := mcp.NewClient(&mcp.Implementation{Name: "tollgate-demo", Version: version.String()}, nil)
	transport := &mcp.StreamableClientTransport{Endpoint: w.mcpURL, HTTPClient: w.clientWith(ctx, bearer)}
	session, err := client.Connect(ctx, transport, nil)
	if err != nil {
		return err
	}
	defer session.Close()
	return use(session)
}

func (w *walk) callAsPerson(ctx context.Context) error {
	return w.withSession(ctx, w.jwt, func(session *mcp.ClientSession) error {
		list, err := session.ListTools(ctx, nil)
		if err != nil {
			return err
		}
		names := make([]string, len(list.Tools))
		for i, tool := range list.Tools {
			names[i] = tool.Name
		}
		w.say("tools/list -> %s", strings.Join(names, ", "))
		if err := w.call(ctx, session, "clock__now", `{"timezone":"Asia/Tokyo"}`); err != nil {
			return err
		}
		return w.call(ctx, session, "notes__add_note", `{"text":"Ship on Friday"}`)
	})
}

// spendAllowance calls until it is refused.
func (w *walk) spendAllowance(ctx context.Context) error {
	return w.withSession(ctx, w.jwt, func(session *mcp.ClientSession) error {
		for calls := range trialCalls {
			result, err := session.CallTool(ctx, &mcp.CallToolParams{Name: "clock__now"})
			if err != nil {
				return err
			}
			if result.IsError {
				words, _, _ := strings.Cut(textOf(result), "\n")
				w.say("After %d more calls: %s", calls, words)
				w.link = words[strings.LastIndex(words, " ")+1:]
				return nil
			}
		}
		return errors.New("no call was refused")
	})
}

func (w *walk) callOnceMore(ctx context.Context) error {
	return w.withSession(ctx, w.jwt, func(session *mcp.ClientSession) error {
		return w.call(ctx, session, "clock__now", `{"timezone":"Europe/Lisbon"}`)
	})
}

func (w *walk) callAsAgent(ctx context.Context) error {
	return w.withSession(ctx, w.token, func(session *mcp.ClientSession) error {
		return w.call(ctx, session, "notes__search_notes", `{"query":"friday"}`)
	})
}

func (w *walk) call(ctx context.Context, session *mcp.ClientSession, tool, arguments string) error {
	result, err := session.CallTool(ctx, &mcp.CallToolParams{Name: tool, Arguments: json.RawMessage(arguments)})
	if err != nil {
		return err
	}
	w.say("tools/call %s %s", tool, arguments)
	w.say("  -> %s", textOf(result))
	if result.IsError {
		return fmt.Errorf("%s failed", tool)
	}
	return nil
}

func textOf(result *mcp.CallToolResult) string {
	var texts []string
	for _, content := range result.Content {
		if text, ok := content.(*mcp.TextContent); ok {
			texts = append(texts, text.Text)
		}
	}
	return strings.Join(texts, "\n")
}
