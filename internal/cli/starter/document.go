package starter

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"regexp"

	"github.com/tollgate-mcp/tollgate/internal/upstream/openapi"
)

// documentName matches what is plainly no MCP endpoint: the URLs that OpenAPI documents usually have.
var documentName = regexp.MustCompile(`(?i)^[^?]*(\.json|\.ya?ml|/openapi|/swagger|/api-docs)/?(\?|$)`)

// meansDocument reports whether what was given to sell is taken for an OpenAPI document without asking it.
func (s Server) meansDocument() bool {
	_, err := os.Stat(s.URL)
	isFile := err == nil
	return s.BaseURL != "" || isFile || documentName.MatchString(s.URL)
}

// sellDocument sells a REST API. The base URL that its document names goes into the settings, so that the seller sees
// where their key is sent.
func (s *Shop) sellDocument(ctx context.Context, network http.RoundTripper, given Server) error {
	server := Server{OpenAPI: given.URL, URL: given.BaseURL, Headers: given.Headers}
	resolved, err := server.resolve()
	if err != nil {
		return err
	}
	found, err := inspect(ctx, network, resolved)
	if fault, ok := errors.AsType[openapi.Error](err); ok {
		return explainDocument(fault)
	}
	if err != nil {
		return err
	}
	if len(found.Tools) == 0 {
		return fmt.Errorf("the document has no operation that can be served%s", firstReason(found.Withheld))
	}

	if server.URL == "" {
		server.URL = found.BaseURL
	}
	server.BaseURL = found.BaseURL
	s.Server = server
	s.Tools = found.Tools
	s.ReadOnly = found.ReadOnly
	s.Withheld = found.Withheld
	s.Listen = listenBeside(found.BaseURL)
	return nil
}

func explainDocument(fault openapi.Error) error {
	if fault == openapi.ErrNoServer {
		return fmt.Errorf("the document %w. Give it with --base-url", fault)
	}
	return fmt.Errorf("the document %w", fault)
}

func firstReason(withheld []string) string {
	if len(withheld) == 0 {
		return ""
	}
	return "; the first is " + withheld[0]
}
