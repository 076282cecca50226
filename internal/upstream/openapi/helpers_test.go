package openapi

import (
	"fmt"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

const base = "https://api.example/v1"

// documentOf returns one of OpenAPI 3.0 in YAML. more may add its components.
func documentOf(paths string, more ...string) string {
	return fmt.Sprintf("openapi: 3.0.3\nservers: [{url: %s}]\npaths: %s\n%s", base, paths, strings.Join(more, "\n"))
}

func parsed(t *testing.T, document string, options ...Options) *API {
	t.Helper()
	api, err := Parse([]byte(document), append(options, Options{})[0])
	if err != nil {
		t.Fatalf("the document %v:\n%s", err, document)
	}
	return api
}

// only returns a document's one operation.
func only(t *testing.T, document string, options ...Options) *Operation {
	t.Helper()
	api := parsed(t, document, options...)
	if len(api.Operations) != 1 {
		t.Fatalf("got %d operations, want one; withheld: %q", len(api.Operations), api.Withheld)
	}
	return api.Operations[0]
}

func namesOf(api *API) string {
	var names []string
	for _, operation := range api.Operations {
		names = append(names, operation.Name)
	}
	return strings.Join(names, " ")
}

func requestFor(t *testing.T, o *Operation, arguments string) Request {
	t.Helper()
	request, err := o.Request(wire.Raw(arguments))
	if err != nil {
		t.Fatalf("%s: %v", arguments, err)
	}
	return request
}

func wantRefused(t *testing.T, o *Operation, arguments, want string) {
	t.Helper()
	if _, err := o.Request(wire.Raw(arguments)); err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("%s gives %v, want an error with %q", arguments, err, want)
	}
}

func wantEqual(t *testing.T, what, got, want string) {
	t.Helper()
	if got != want {
		t.Errorf("%s\n got %s\nwant %s", what, got, want)
	}
}
