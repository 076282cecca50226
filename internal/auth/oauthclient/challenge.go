package oauthclient

import (
	"context"
	"fmt"
	"net/http"
	"strings"

	"github.com/modelcontextprotocol/go-sdk/oauthex"
)

// Challenge is what a resource tells a caller that lacks a token. The zero
// value is usable: discovery then tries the well-known paths.
type Challenge struct {
	// Status is that of the reply, normally 401.
	Status int
	// MetadataURL is the resource_metadata parameter (RFC 9728, section 5.1).
	MetadataURL string
	// Scopes are those that the resource asks for.
	Scopes []string
}

// Probe sends the resource an MCP ping with no token, and reads its answer.
func Probe(ctx context.Context, client *http.Client, resourceURL string) (Challenge, error) {
	const ping = `{"jsonrpc":"2.0","id":1,"method":"ping"}`
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, resourceURL, strings.NewReader(ping))
	if err != nil {
		return Challenge{}, fmt.Errorf("probe the resource: %w", err)
	}
	req.Header.Set("Content-Type", "application/json")
	req.Header.Set("Accept", "application/json, text/event-stream")
	resp, err := client.Do(req)
	if err != nil {
		return Challenge{}, fmt.Errorf("probe the resource: %w", err)
	}
	defer func() { _ = resp.Body.Close() }()
	return ReadChallenge(resp), nil
}

// ReadChallenge reads the Bearer challenge of a reply that is already at hand.
// A malformed header counts as none, since the well-known paths may still work.
func ReadChallenge(resp *http.Response) Challenge {
	challenge := Challenge{Status: resp.StatusCode}
	for _, header := range resp.Header.Values("WWW-Authenticate") {
		offers, err := oauthex.ParseWWWAuthenticate([]string{header})
		if err != nil {
			continue
		}
		for _, offer := range offers {
			if offer.Scheme == "bearer" {
				challenge.MetadataURL = offer.Params["resource_metadata"]
				challenge.Scopes = strings.Fields(offer.Params["scope"])
				return challenge
			}
		}
	}
	return challenge
}
