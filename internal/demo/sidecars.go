package demo

import (
	"context"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/demo/samples"
)

const (
	anyLoopbackPort = "127.0.0.1:0"
	headerTimeout   = 10 * time.Second
)

// sidecars are the two sample servers behind the gateway.
type sidecars struct {
	log     *slog.Logger
	servers []*http.Server
}

// start runs the samples, and points the settings at them.
func (s *sidecars) start(ctx context.Context, settings *config.Config) error {
	// The samples differ as real servers do. This one keeps MCP sessions, and answers in events.
	notesURL, err := s.serveMCP(ctx, samples.Notes(), mcp.StreamableHTTPOptions{SessionTimeout: time.Hour})
	if err != nil {
		return err
	}
	// This one keeps none, and answers in JSON.
	clockURL, err := s.serveMCP(ctx, samples.Clock(), mcp.StreamableHTTPOptions{Stateless: true, JSONResponse: true})
	if err != nil {
		return err
	}

	servers := []config.Server{
		{Slug: "notes", URL: notesURL + "/mcp"},
		{Slug: "clock", URL: clockURL + "/mcp"},
	}

	settings.Workspaces = map[string]config.Workspace{config.DefaultWorkspace: {Servers: servers}}
	return nil
}

// serveMCP runs a server on a free port.
func (s *sidecars) serveMCP(
	ctx context.Context, sample *mcp.Server, options mcp.StreamableHTTPOptions,
) (url string, _ error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", anyLoopbackPort)
	if err != nil {
		return "", err
	}
	server := &http.Server{
		Handler:           mcp.NewStreamableHTTPHandler(func(*http.Request) *mcp.Server { return sample }, &options),
		ReadHeaderTimeout: headerTimeout,
		ErrorLog:          slog.NewLogLogger(s.log.Handler(), slog.LevelWarn),
	}
	s.servers = append(s.servers, server)
	go func() { _ = server.Serve(listener) }() // It returns when it is closed.
	return "http://" + listener.Addr().String(), nil
}

func (s *sidecars) close() {
	for _, server := range s.servers {
		_ = server.Close() // The process is about to end.
	}
}
