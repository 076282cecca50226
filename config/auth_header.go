package config

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"
)

const maxAuthHeader = 128

// reservedHeaders cannot carry a secret. A name that ends in a hyphen stands for all that start with it.
var reservedHeaders = []struct {
	names  []string
	reason string
}{
	{
		// RFC 9110, §7.6.1 and §11.7.
		names:  []string{"connection", "http2-settings", "keep-alive", "proxy-", "te", "trailer", "transfer-encoding", "upgrade"},
		reason: "is for one hop, and may never reach the server",
	},
	{
		names:  []string{"accept", "accept-encoding", "content-", "expect", "host"},
		reason: "HTTP needs for the request itself",
	},
	{
		names:  []string{"last-event-id", "mcp-", "origin"},
		reason: "belongs to MCP",
	},
	{
		names:  []string{"tollgate-", "traceparent", "tracestate", "user-agent", "x-mcp-secret-", "x-request-id"},
		reason: "Tollgate uses itself",
	},
}

// CheckAuthHeader returns why a header of this name cannot carry a server's secret, or nil if it can. The error reads
// on from the setting's name. It does not quote a malformed name, which is often a whole header with its secret.
func CheckAuthHeader(name string) error {
	if len(name) > maxAuthHeader || !httpguts.ValidHeaderFieldName(name) {
		return fmt.Errorf("must be only the name of a header, such as X-Api-Key, in at most %d characters", maxAuthHeader)
	}
	lower := strings.ToLower(name)
	covers := func(reserved string) bool {
		if strings.HasSuffix(reserved, "-") {
			return strings.HasPrefix(lower, reserved)
		}
		return lower == reserved
	}
	for _, reserved := range reservedHeaders {
		if slices.ContainsFunc(reserved.names, covers) {
			return errors.New("cannot be " + name + ", which " + reserved.reason)
		}
	}
	return nil
}
