package demo

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/demo/issuer"
	"github.com/tollgate-mcp/tollgate/internal/demo/samples"
)

const (
	anyLoopbackPort = "127.0.0.1:0"
	headerTimeout   = 10 * time.Second
)

// sidecars are the servers around the gateway: the issuer and the two samples.
type sidecars struct {
	log     *slog.Logger
	servers []*http.Server
}

// start runs the issuer and the samples, and points the settings at them.
func (s *sidecars) start(ctx context.Context, settings *config.Config) error {
	issuerURL, err := s.serve(ctx, func(url string) (http.Handler, error) {
		return issuer.New(issuer.Options{URL: url})
	})
	if err != nil {
		return err
	}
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
	settings.OAuth.Issuer = issuerURL
	settings.Workspaces = map[string]config.Workspace{config.DefaultWorkspace: {Servers: servers}}
	return nil
}

func (s *sidecars) serveMCP(
	ctx context.Context, server *mcp.Server, options mcp.StreamableHTTPOptions,
) (url string, _ error) {
	handler := mcp.NewStreamableHTTPHandler(func(*http.Request) *mcp.Server { return server }, &options)
	return s.serve(ctx, func(string) (http.Handler, error) { return handler, nil })
}

// serve runs a handler on a free port. The handler is built once its URL is known, since an issuer needs its own.
func (s *sidecars) serve(ctx context.Context, build func(url string) (http.Handler, error)) (url string, _ error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", anyLoopbackPort)
	if err != nil {
		return "", err
	}
	url = "http://" + listener.Addr().String()
	handler, err := build(url)
	if err != nil {
		return "", errors.Join(err, listener.Close())
	}

	server := &http.Server{
		Handler:           handler,
		ReadHeaderTimeout: headerTimeout,
		ErrorLog:          slog.NewLogLogger(s.log.Handler(), slog.LevelWarn),
	}
	s.servers = append(s.servers, server)
	go func() { _ = server.Serve(listener) }() // It returns when it is closed.
	return url, nil
}

func (s *sidecars) close() {
	for _, server := range s.servers {
		_ = server.Close() // The process is about to end.
	}
}
