package starter

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
)

// Sell makes a server the one that the shop sells, if it answers and has tools.
func (s *Shop) Sell(ctx context.Context, network http.RoundTripper, server Server) error {
	resolved, err := server.resolve()
	if err != nil {
		return err
	}
	tools, err := probe(ctx, network, resolved)
	if err != nil {
		return err
	}
	s.Server = server
	s.Tools = tools
	s.Listen = listenBeside(resolved.URL)
	return nil
}

// probe lists an MCP server's tools as the gateway does. It returns the names that clients will see, which are made
// of A-Z a-z 0-9 _ - whatever the server sent.
func probe(ctx context.Context, network http.RoundTripper, server config.Server) ([]string, error) {
	catalogs := catalog.NewSet(catalog.Options{
		Limits: config.Default().Limits,
		Open:   network,
		Now:    time.Now,
		Log:    slog.New(slog.DiscardHandler),
	})
	defer catalogs.Close()

	tools, err := catalogs.Probe(ctx, workspace.DeclaredLink(server).Target)
	if err != nil {
		return nil, explain(err, server)
	}
	if len(tools) == 0 {
		return nil, errors.New("the server speaks MCP, but lists no tools. Give it one, " +
			"or pass --header if it shows them only to those with a key")
	}
	for i, tool := range tools {
		tools[i] = catalogs.ExposedName(&server, tool)
	}
	return tools, nil
}

// explain adds the way on to a failure. It does not quote the URL, which may hold a key.
func explain(err error, server config.Server) error {
	status, _ := errors.AsType[upstream.StatusError](err)
	refuses := status == http.StatusUnauthorized || status == http.StatusForbidden
	switch {
	case errors.Is(err, context.Canceled):
		return err
	case refuses && len(server.Headers) > 0:
		return fmt.Errorf("the server refused the credentials (%w). Check the name and the value of each --header", status)
	case refuses:
		return fmt.Errorf("the server wants credentials (%w). Put its key in the variable API_KEY, and add --header %s. "+
			"The single quotes keep the key out of the file", status, exampleHeader)
	}
	what := upstream.Describe(err)
	if failure, ok := errors.AsType[*upstream.Failure](err); ok {
		what = failure.What
	}
	return fmt.Errorf("the server %s. Check that it is running, and that the URL is that of its MCP endpoint, "+
		"which often ends in /mcp", what)
}
