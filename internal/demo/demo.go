// Package demo runs the real server as a shop in front of two sample MCP servers, and walks through it as a
// customer would. Everything listens on loopback, and lives in a temporary folder.
package demo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"syscall"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/app"
	"github.com/tollgate-mcp/tollgate/internal/gateway/edge"
)

// shutdownTimeout is short, so that Ctrl-C does not wait for a client's open stream.
const shutdownTimeout = 2 * time.Second

// Options says how to run the demo.
type Options struct {
	// Listen is the gateway's address. Empty means the usual one, or a free port if that is taken.
	Listen string
	// Once ends the demo after the walk.
	Once bool
	// Out gets the account of the walk, and Log what the servers log.
	Out io.Writer
	Log *slog.Logger
}

// Run walks through the demo, and then serves until ctx ends.
func Run(ctx context.Context, options Options) error {
	if options.Listen != "" && !isLoopbackAddress(options.Listen) {
		return fmt.Errorf("--listen %s: the demo has no TLS, "+
			"so it takes a loopback address only, such as 127.0.0.1:9090", options.Listen)
	}
	dataDir, err := os.MkdirTemp("", "tollgate-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dataDir)

	settings := config.Default()
	settings.Listen = cmp.Or(options.Listen, settings.Listen)
	settings.ShutdownTimeout = shutdownTimeout
	settings.DataDir = dataDir
	if err := openShop(&settings); err != nil {
		return err
	}
	post := &mailbox{out: options.Out}

	around := sidecars{log: options.Log}
	defer around.close()
	if err := around.start(ctx, &settings); err != nil {
		return err
	}
	wiring := app.Options{Settings: settings, Log: options.Log, SendMail: post.deliver}
	server, err := newGateway(ctx, wiring, options.Listen)
	if err != nil {
		return err
	}

	serving, stop := context.WithCancel(ctx)
	defer stop()
	served := make(chan error, 1)
	go func() { served <- server.Serve(serving) }()

	err = show(ctx, newWalk(server.Settings, options.Out, post), options)
	if err != nil || options.Once {
		stop()
	}
	return errors.Join(err, <-served)
}

func isLoopbackAddress(address string) bool {
	_, _, err := net.SplitHostPort(address)
	return err == nil && edge.IsLoopback(address)
}

// newGateway falls back on a free port if the usual one is taken, unless an address was asked for.
func newGateway(ctx context.Context, options app.Options, asked string) (*app.App, error) {
	server, err := app.New(ctx, options)
	if errors.Is(err, syscall.EADDRINUSE) && asked == "" {
		options.Settings.Listen = anyLoopbackPort
		return app.New(ctx, options)
	}
	return server, err
}

// show takes the walk, and then tells the reader how to go on alone if the demo is to keep running.
func show(ctx context.Context, w *walk, options Options) error {
	if err := w.run(ctx); err != nil {
		return err
	}
	if options.Once {
		return nil
	}
	return w.handOver(ctx)
}
