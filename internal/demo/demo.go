// Package demo runs the real server with a local OAuth issuer and two sample MCP servers, and walks through
// it as a client would. Everything listens on loopback, and lives in a temporary folder.
package demo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"syscall"
	"time"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/app"
	"github.com/tollgate-mcp/tollgate/internal/demo/issuer"
	"github.com/tollgate-mcp/tollgate/internal/demo/samples"
	"github.com/tollgate-mcp/tollgate/internal/gateway/edge"
)

const anyLoopbackPort = "127.0.0.1:0"

// Options says how to run the demo.
type Options struct {
	// Listen is the gateway's address. Empty means the usual one, or a free port if that is taken.
	Listen string
	// Once ends the demo after the walk.
	Once bool
	Out  io.Writer
	Log  *slog.Logger
}

// Run walks through the demo, and then serves until ctx ends.
func Run(ctx context.Context, options Options) (err error) {
	if _, _, malformed := net.SplitHostPort(options.Listen); options.Listen != "" && (malformed != nil || !edge.IsLoopback(options.Listen)) {
		return fmt.Errorf("--listen %s: the demo's issuer signs in anyone, so it takes a loopback address only, such as 127.0.0.1:9090", options.Listen)
	}
	settings := config.Default()
	settings.Listen, settings.ShutdownTimeout = cmp.Or(options.Listen, settings.Listen), 2*time.Second
	if settings.DataDir, err = os.MkdirTemp("", "tollgate-demo-"); err != nil {
		return err
	}
	defer os.RemoveAll(settings.DataDir)
	helpers := sidecars{log: options.Log}
	defer helpers.close()
	if err := helpers.start(ctx, &settings); err != nil {
		return err
	}
	server, err := app.New(ctx, app.Options{Settings: settings, Log: options.Log})
	if errors.Is(err, syscall.EADDRINUSE) && options.Listen == "" {
		settings.Listen = anyLoopbackPort
		server, err = app.New(ctx, app.Options{Settings: settings, Log: options.Log})
	}
	if err != nil {
		return err
	}
	serving, stop := context.WithCancel(ctx)
	defer stop()
	served := make(chan error, 1)
	go func() { served <- server.Serve(serving) }()
	w := newWalk(server.Settings, options.Out)
	if err = w.run(ctx); err == nil && !options.Once {
		err = w.invite(ctx)
	}
	if err != nil || options.Once {
		stop()
	}
	return errors.Join(err, <-served)
}

// sidecars are the servers around the gateway.
type sidecars struct {
	log     *slog.Logger
	servers []*http.Server
}

// start runs the issuer and the samples, and points the settings at them.
func (s *sidecars) start(ctx context.Context, settings *config.Config) (err error) {
	settings.OAuth.Issuer, err = s.serve(ctx, func(url string) (http.Handler, error) { return issuer.New(issuer.Options{URL: url}) })
	if err != nil {
		return err
	}
	var workspace config.Workspace
	for _, sample := range []struct {
		slug    string
		server  *mcp.Server
		options mcp.StreamableHTTPOptions
	}{
		// One of each era: the first keeps sessions and answers in events, the second keeps none and answers in JSON.
		{"notes", samples.Notes(), mcp.StreamableHTTPOptions{SessionTimeout: time.Hour}},
		{"clock", samples.Clock(), mcp.StreamableHTTPOptions{Stateless: true, JSONResponse: true}},
	} {
		url, err := s.serve(ctx, func(string) (http.Handler, error) {
			return mcp.NewStreamableHTTPHandler(func(*http.Request) *mcp.Server { return sample.server }, &sample.options), nil
		})
		if err != nil {
			return err
		}
		workspace.Servers = append(workspace.Servers, config.Server{Slug: sample.slug, URL: url + "/mcp"})
	}
	settings.Workspaces = map[string]config.Workspace{config.DefaultWorkspace: workspace}
	return nil
}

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
	server := &http.Server{Handler: handler, ReadHeaderTimeout: 10 * time.Second, ErrorLog: slog.NewLogLogger(s.log.Handler(), slog.LevelWarn)}
	s.servers = append(s.servers, server)
	go func() { _ = server.Serve(listener) }() // It returns when it is closed.
	return url, nil
}

func (s *sidecars) close() {
	for _, server := range s.servers {
		_ = server.Close() // The process is about to end.
	}
}
