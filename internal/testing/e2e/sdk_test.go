package e2e

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"os/signal"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/modelcontextprotocol/go-sdk/mcp"
	"golang.org/x/oauth2"

	"github.com/tollgate-mcp/tollgate/config"
)

// childRole makes the test binary an MCP server on stdio, or a browser.
const childRole = "TOLLGATE_TEST_CHILD"

func say(format string, args ...any) *mcp.CallToolResult {
	return &mcp.CallToolResult{Content: []mcp.Content{&mcp.TextContent{Text: fmt.Sprintf(format, args...)}}}
}

func textOf(result *mcp.CallToolResult) string { return result.Content[0].(*mcp.TextContent).Text }

// What the fixture asks its clients.
var (
	nameForm = &mcp.ElicitParams{
		Message:         "Who?",
		RequestedSchema: json.RawMessage(`{"type":"object","properties":{"name":{"type":"string"}}}`),
	}
	greeting = []*mcp.SamplingMessage{{Role: "user", Content: &mcp.TextContent{Text: "Hi"}}}
)

// newSDKServer has one of everything.
func newSDKServer() *mcp.Server {
	server := mcp.NewServer(&mcp.Implementation{Name: "fixture", Version: "1"}, &mcp.ServerOptions{
		Instructions:       "Be brief.",
		PageSize:           2,
		SubscribeHandler:   func(context.Context, *mcp.SubscribeRequest) error { return nil },
		UnsubscribeHandler: func(context.Context, *mcp.UnsubscribeRequest) error { return nil },
		CompletionHandler: func(_ context.Context, r *mcp.CompleteRequest) (*mcp.CompleteResult, error) {
			values := []string{r.Params.Ref.Name + r.Params.Ref.URI}
			return &mcp.CompleteResult{Completion: mcp.CompletionResultDetails{Values: values}}, nil
		},
	})
	addFixtureTools(server)
	server.AddPrompt(&mcp.Prompt{Name: "docs"}, func(_ context.Context, r *mcp.GetPromptRequest) (*mcp.GetPromptResult, error) {
		text := &mcp.TextContent{Text: "About " + r.Params.Arguments["topic"]}
		return &mcp.GetPromptResult{Messages: []*mcp.PromptMessage{{Role: "user", Content: text}}}, nil
	})
	read := func(_ context.Context, r *mcp.ReadResourceRequest) (*mcp.ReadResourceResult, error) {
		contents := &mcp.ResourceContents{URI: r.Params.URI, Blob: []byte("\x00\xff" + r.Params.URI)}
		return &mcp.ReadResourceResult{Contents: []*mcp.ResourceContents{contents}}, nil
	}
	server.AddResource(&mcp.Resource{Name: "app", URI: "ui://x/app.html"}, read)
	server.AddResourceTemplate(&mcp.ResourceTemplate{Name: "note", URITemplate: "note:///{id}"}, read)
	return server
}

func addFixtureTools(server *mcp.Server) {
	add := func(name string, handler mcp.ToolHandler) {
		server.AddTool(&mcp.Tool{Name: name, InputSchema: json.RawMessage(`{"type":"object"}`)}, handler)
	}
	add("echo", func(_ context.Context, r *mcp.CallToolRequest) (*mcp.CallToolResult, error) {
		return say("%s", r.Params.Arguments), nil
	})
	add("revision", func(_ context.Context, r *mcp.CallToolRequest) (*mcp.CallToolResult, error) {
		return say("%s", r.ProtocolVersion()), nil
	})
	add("report", func(ctx context.Context, r *mcp.CallToolRequest) (*mcp.CallToolResult, error) {
		return say("done"), errors.Join(
			r.Session.Log(ctx, &mcp.LoggingMessageParams{Level: "debug", Data: "noise"}),
			r.Session.Log(ctx, &mcp.LoggingMessageParams{Level: "error", Data: "trouble"}),
			r.Session.NotifyProgress(ctx, &mcp.ProgressNotificationParams{ProgressToken: r.Params.GetProgressToken(), Progress: 1}))
	})
	// The SDK turns these rounds into requests of its own for a client with a handshake.
	add("ask", func(_ context.Context, r *mcp.CallToolRequest) (*mcp.CallToolResult, error) {
		switch answers := r.Params.InputResponses; {
		case answers["who"] != nil:
			name := answers["who"].(*mcp.ElicitResult).Content["name"]
			return &mcp.CallToolResult{RequestState: fmt.Sprint(name), InputRequests: mcp.InputRequestMap{
				"roots": &mcp.ListRootsParams{},
				"model": &mcp.CreateMessageParams{MaxTokens: 5, Messages: greeting},
			}}, nil
		case answers["roots"] != nil:
			return say("%s %s %s", r.Params.RequestState, answers["roots"].(*mcp.ListRootsResult).Roots[0].URI,
				answers["model"].(*mcp.CreateMessageWithToolsResult).Model), nil
		}
		return &mcp.CallToolResult{InputRequests: mcp.InputRequestMap{"who": nameForm}}, nil
	})
	add("ask_old", func(ctx context.Context, r *mcp.CallToolRequest) (*mcp.CallToolResult, error) {
		who, err := r.Session.Elicit(ctx, nameForm)
		if err != nil {
			return nil, err
		}
		roots, err := r.Session.ListRoots(ctx, nil)
		if err != nil {
			return nil, err
		}
		sample, err := r.Session.CreateMessage(ctx, &mcp.CreateMessageParams{MaxTokens: 5, Messages: greeting})
		if err != nil {
			return nil, err
		}
		return say("%s %s %s", who.Content["name"], roots.Roots[0].URI, sample.Model), nil
	})
	add("link", func(context.Context, *mcp.CallToolRequest) (*mcp.CallToolResult, error) {
		return &mcp.CallToolResult{Content: []mcp.Content{&mcp.ResourceLink{Name: "note", URI: "note:///7"}}}, nil
	})
	add("touch", func(ctx context.Context, _ *mcp.CallToolRequest) (*mcp.CallToolResult, error) {
		return say("touched"), server.ResourceUpdated(ctx, &mcp.ResourceUpdatedNotificationParams{URI: "ui://x/app.html"})
	})
	add("grow", func(context.Context, *mcp.CallToolRequest) (*mcp.CallToolResult, error) {
		add("grown", func(context.Context, *mcp.CallToolRequest) (*mcp.CallToolResult, error) { return say("new"), nil })
		return say("grew"), nil
	})
	add("pid", func(context.Context, *mcp.CallToolRequest) (*mcp.CallToolResult, error) {
		return say("%d", os.Getpid()), nil
	})
	add("env", func(context.Context, *mcp.CallToolRequest) (*mcp.CallToolResult, error) {
		return say("%s", strings.Join(os.Environ(), "\n")), nil
	})
	add("wait", func(ctx context.Context, r *mcp.CallToolRequest) (*mcp.CallToolResult, error) {
		_ = r.Session.NotifyProgress(ctx, &mcp.ProgressNotificationParams{ProgressToken: r.Params.GetProgressToken(), Progress: 1})
		<-ctx.Done()
		fmt.Fprintln(os.Stderr, "the wait was cancelled")
		return nil, ctx.Err()
	})
}

// runChild is the test binary in its childRole: "browser:EMAIL", "server", or "stubborn" for a server that ignores
// SIGTERM and stays after its input has ended.
func runChild(role string) {
	if email, ok := strings.CutPrefix(role, "browser:"); ok {
		_ = signInAs(email, os.Args[1])
		return
	}
	server := newSDKServer()
	die := &mcp.Tool{Name: "die", InputSchema: json.RawMessage(`{"type":"object"}`)}
	server.AddTool(die, func(context.Context, *mcp.CallToolRequest) (*mcp.CallToolResult, error) {
		os.Exit(3)
		return nil, nil
	})
	fmt.Println("Starting up, with a banner on stdout")
	fmt.Fprintln(os.Stderr, "my key is", os.Getenv("API_KEY"))
	if role == "stubborn" {
		signal.Ignore(syscall.SIGTERM, syscall.SIGPIPE)
		defer time.Sleep(5 * time.Minute)
	}
	_ = server.Run(context.Background(), &mcp.StdioTransport{})
}

// child returns the settings of the fixture on stdio, as "up". protocol may be empty.
func child(protocol string) config.Server {
	return config.Server{
		Slug:     "up",
		Command:  must(exec.LookPath(os.Args[0])),
		Protocol: protocol,
		// The race detector would otherwise sleep for a second at each exit.
		Env: map[string]string{childRole: "server", "GORACE": "atexit_sleep_ms=0"},
	}
}

// overHTTP serves an SDK server until the test ends, and returns its settings.
func overHTTP(t *testing.T, slug string, server *mcp.Server, options mcp.StreamableHTTPOptions) config.Server {
	t.Cleanup(func() {
		for session := range server.Sessions() {
			finishes(t, "the session to close", func() { _ = session.Close() })
		}
	})
	handler := mcp.NewStreamableHTTPHandler(func(*http.Request) *mcp.Server { return server }, &options)
	return config.Server{Slug: slug, URL: serve(t, handler)}
}

// upstreamKinds starts the fixture, as "up", in each way that a server can be reached.
var upstreamKinds = []struct {
	name, revision string
	start          func(*testing.T) config.Server
}{
	{"modern HTTP", modern, func(t *testing.T) config.Server {
		return overHTTP(t, "up", newSDKServer(), mcp.StreamableHTTPOptions{Stateless: true})
	}},
	{"HTTP with sessions", "2025-11-25", func(t *testing.T) config.Server {
		return overHTTP(t, "up", newSDKServer(), mcp.StreamableHTTPOptions{})
	}},
	{"HTTP+SSE", "2025-11-25", func(t *testing.T) config.Server {
		server := newSDKServer()
		return config.Server{Slug: "up", URL: serve(t, mcp.NewSSEHandler(func(*http.Request) *mcp.Server { return server }, nil))}
	}},
	{"modern stdio", modern, func(*testing.T) config.Server {
		server := child("")
		server.Shared = true
		return server
	}},
	{"old stdio", "2025-06-18", func(*testing.T) config.Server { return child("2025-06-18") }},
}

// sdkClient is the official client, which answers every question and reports what it is told.
type sdkClient struct {
	*mcp.ClientSession
	progress, logs, updates, changes chan string
}

// sdk connects the official client, with this client's URL and credential.
func (c *client) sdk(revision string) *sdkClient {
	c.t.Helper()
	token := oauth2.StaticTokenSource(&oauth2.Token{AccessToken: c.bearer})
	withBearer := &http.Client{Transport: &oauth2.Transport{Base: web.Transport, Source: token}}
	if strings.HasSuffix(c.url, "/sse") {
		return connectSDK(c.t, &mcp.SSEClientTransport{Endpoint: c.url, HTTPClient: withBearer}, revision)
	}
	return connectSDK(c.t, &mcp.StreamableClientTransport{Endpoint: c.url, HTTPClient: withBearer}, revision)
}

func connectSDK(t *testing.T, transport mcp.Transport, revision string) *sdkClient {
	t.Helper()
	const room = 99
	s := &sdkClient{
		progress: make(chan string, room),
		logs:     make(chan string, room),
		updates:  make(chan string, room),
		changes:  make(chan string, room),
	}
	official := mcp.NewClient(&mcp.Implementation{Name: "test", Version: "1"}, &mcp.ClientOptions{
		ElicitationHandler: func(context.Context, *mcp.ElicitRequest) (*mcp.ElicitResult, error) {
			return &mcp.ElicitResult{Action: "accept", Content: map[string]any{"name": "Ana"}}, nil
		},
		CreateMessageHandler: func(context.Context, *mcp.CreateMessageRequest) (*mcp.CreateMessageResult, error) {
			return &mcp.CreateMessageResult{Role: "assistant", Model: "tiny", Content: &mcp.TextContent{Text: "Hello"}}, nil
		},
		ProgressNotificationHandler: func(_ context.Context, r *mcp.ProgressNotificationClientRequest) {
			tell(s.progress, fmt.Sprint(r.Params.ProgressToken))
		},
		LoggingMessageHandler:  func(_ context.Context, r *mcp.LoggingMessageRequest) { tell(s.logs, fmt.Sprint(r.Params.Data)) },
		ResourceUpdatedHandler: func(_ context.Context, r *mcp.ResourceUpdatedNotificationRequest) { tell(s.updates, r.Params.URI) },
		ToolListChangedHandler: func(context.Context, *mcp.ToolListChangedRequest) { tell(s.changes, "tools") },
	})
	official.AddRoots(&mcp.Root{URI: "file:///project"})
	ctx, cancel := context.WithTimeout(context.Background(), longestRequest)
	session, err := official.Connect(ctx, transport, &mcp.ClientSessionOptions{ProtocolVersion: revision})
	t.Cleanup(sync.OnceFunc(func() {
		if err == nil {
			finishes(t, "the client to close", func() { _ = session.Close() })
		}
		cancel()
	}))
	if err != nil {
		t.Fatal(err)
	}
	s.ClientSession = session
	return s
}

func (s *sdkClient) call(t *testing.T, params mcp.CallToolParams) *mcp.CallToolResult {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	result, err := s.CallTool(ctx, &params)
	if err != nil {
		t.Fatalf("%s: %v", params.Name, err)
	}
	if result.IsError {
		t.Fatalf("%s: %s", params.Name, textOf(result))
	}
	return result
}

// signInAs does what a person does on the fake issuer's page.
func signInAs(email, page string) error {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	form := url.Values{"email": {email}}
	request := must(http.NewRequestWithContext(ctx, http.MethodPost, page, strings.NewReader(form.Encode())))
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	followsRedirects := &http.Client{Transport: web.Transport}
	reply, err := followsRedirects.Do(request)
	if err != nil {
		return err
	}
	return reply.Body.Close()
}
