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

// Sell makes a server the one that the shop sells, if it answers and has tools. Its URL may also be the file or the URL
// of an OpenAPI document.
func (s *Shop) Sell(ctx context.Context, network http.RoundTripper, server Server) error {
	if server.meansDocument() {
		return s.sellDocument(ctx, network, server)
	}
	resolved, err := server.resolve()
	if err != nil {
		return err
	}
	found, err := inspect(ctx, network, resolved)
	switch {
	case err != nil && s.sellDocument(ctx, network, server) == nil:
		return nil // A document can be at any URL.
	case err != nil:
		return explain(err, resolved)
	case len(found.Tools) == 0:
		return errors.New("the server speaks MCP, but lists no tools. Give it one, " +
			"or pass --header if it shows them only to those with a key")
	}
	s.Server = server
	s.Tools = found.Tools
	s.Listen = listenBeside(resolved.URL)
	return nil
}

// inspect lists a server's tools as the gateway does. It returns the names that clients will see, which are made
// of A-Z a-z 0-9 _ - whatever the server sent.
func inspect(ctx context.Context, network http.RoundTripper, server config.Server) (catalog.Inspection, error) {
	catalogs := catalog.NewSet(catalog.Options{
		Limits: config.Default().Limits,
		Open:   network,
		Now:    time.Now,
		Log:    slog.New(slog.DiscardHandler),
	})
	defer catalogs.Close()

	found, err := catalogs.Inspect(ctx, workspace.DeclaredLink(server).Target)
	for _, tools := range [][]string{found.Tools, found.ReadOnly} {
		for i, tool := range tools {
			tools[i] = catalogs.ExposedName(&server, tool)
		}
	}
	return found, err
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
