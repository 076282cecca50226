package config

import (
	"net"
	"net/mail"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/base/names"
)

var defaultPorts = map[string]string{"http": "80", "https": "443"}

func isHostPort(text string) bool {
	host, port, err := net.SplitHostPort(text)
	return err == nil && !strings.ContainsAny(host, "/ ") && names.IsPort(port)
}

// isPostgresURL looks only at the scheme. It leaves the rest to pgx, which takes forms that url.Parse refuses.
func isPostgresURL(text string) bool {
	return strings.HasPrefix(text, "postgres://") || strings.HasPrefix(text, "postgresql://")
}

// canonicalOrigin returns an origin as a browser sends it: in lower case, with
// no default port and no final slash.
func canonicalOrigin(text string) (string, bool) {
	u, ok := names.ParseURL(text)
	if !ok {
		return "", false
	}
	hasPath := u.Path != "" && u.Path != "/"
	if hasPath || u.User != nil || strings.ContainsAny(text, "?#*") {
		return "", false
	}
	host := strings.TrimSuffix(u.Host, ":"+defaultPorts[u.Scheme])
	host = strings.TrimSuffix(host, ":") // An empty port is the default one too.
	return u.Scheme + "://" + strings.ToLower(host), true
}

// isEmail accepts a bare address, with no display name.
func isEmail(text string) bool {
	address, err := mail.ParseAddress(text)
	return err == nil && address.Address == text
}
