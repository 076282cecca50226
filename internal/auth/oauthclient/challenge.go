package oauthclient

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"regexp"
	"strings"

	"github.com/modelcontextprotocol/go-sdk/oauthex"
)

// Challenge is what a resource tells a caller that lacks a token, or a scope. The zero
// value is usable: discovery then tries the well-known paths.
type Challenge struct {
	// Status is that of the reply, normally 401.
	Status int
	// Code is the error parameter, such as insufficient_scope (RFC 6750, section 3.1).
	Code string
	// MetadataURL is the resource_metadata parameter (RFC 9728, section 5.1).
	MetadataURL string
	// Scopes are those that the resource asks for.
	Scopes []string
}

const (
	ping       = `{"jsonrpc":"2.0","id":1,"method":"ping"}`
	initialize = `{"jsonrpc":"2.0","id":1,"method":"initialize","params":{"protocolVersion":"2025-11-25",` +
		`"capabilities":{},"clientInfo":{"name":"tollgate","version":"0"}}}`
)

// Probe asks the resource with no token, and reads its challenge. It sends a ping, which starts nothing. A server may
// let that pass, or refuse it before it looks for a token, and is then asked as a client of either transport begins.
func Probe(ctx context.Context, client *http.Client, resourceURL string) (Challenge, error) {
	first, err := ask(ctx, client, http.MethodPost, resourceURL, ping)
	if err != nil {
		return Challenge{}, fmt.Errorf("probe the resource: %w", err)
	}
	if first.asksForToken() {
		return first, nil
	}
	if handshake, _ := ask(ctx, client, http.MethodPost, resourceURL, initialize); handshake.asksForToken() {
		return handshake, nil
	}
	// Only HTTP+SSE begins with a GET, and its URL takes no POST.
	if first.Status == http.StatusNotFound || first.Status == http.StatusMethodNotAllowed {
		if stream, _ := ask(ctx, client, http.MethodGet, resourceURL, ""); stream.asksForToken() {
			return stream, nil
		}
	}
	return first, nil
}

func (c Challenge) asksForToken() bool {
	return c.Status == http.StatusUnauthorized || c.MetadataURL != ""
}

func ask(ctx context.Context, client *http.Client, method, resourceURL, body string) (Challenge, error) {
	req, err := http.NewRequestWithContext(ctx, method, resourceURL, strings.NewReader(body))
	if err != nil {
		return Challenge{}, err
	}
	req.Header.Set("Content-Type", "application/json")
	req.Header.Set("Accept", "application/json, text/event-stream")
	resp, err := send(client, req)
	if err != nil {
		return Challenge{}, err
	}
	defer func() { _ = resp.Body.Close() }()
	return ReadChallenge(resp), nil
}

// ReadChallenge reads the Bearer challenge of a reply that is already at hand.
func ReadChallenge(resp *http.Response) Challenge {
	for _, header := range resp.Header.Values("WWW-Authenticate") {
		if params, ok := bearerParams(header); ok {
			return Challenge{
				Status:      resp.StatusCode,
				Code:        params["error"],
				MetadataURL: params["resource_metadata"],
				Scopes:      strings.Fields(params["scope"]),
			}
		}
	}
	return Challenge{Status: resp.StatusCode}
}

// looseParam matches name="value" and name=value.
var looseParam = regexp.MustCompile(`(\w+)=(?:"([^"]*)"|([^\s,]+))`)

func bearerParams(header string) (map[string]string, bool) {
	offers, err := oauthex.ParseWWWAuthenticate([]string{header})
	for _, offer := range offers {
		if offer.Scheme == "bearer" {
			return offer.Params, true
		}
	}
	if err == nil || !strings.HasPrefix(strings.ToLower(header), "bearer ") {
		return nil, false
	}

	// Servers that write the header by hand leave out commas and quotes.
	params := map[string]string{}
	for _, match := range looseParam.FindAllStringSubmatch(header, -1) {
		params[match[1]] = cmp.Or(match[2], match[3])
	}
	return params, true
}
