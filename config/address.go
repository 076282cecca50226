package config

import (
	"net"
	"net/mail"
	"net/url"
	"strconv"
	"strings"
)

var defaultPorts = map[string]string{"http": "80", "https": "443"}

func isHostPort(text string) bool {
	host, port, err := net.SplitHostPort(text)
	return err == nil && !strings.ContainsAny(host, "/ ") && isPort(port)
}

func isPort(text string) bool {
	_, err := strconv.ParseUint(text, 10, 16)
	return err == nil
}

// parseURL accepts a URL that has a scheme and a host. It drops the error of
// url.Parse, which quotes the URL, password and all.
func parseURL(text string) (*url.URL, bool) {
	u, err := url.Parse(text)
	if err != nil || u.Scheme == "" || u.Hostname() == "" {
		return nil, false
	}
	return u, u.Port() == "" || isPort(u.Port())
}

func isHTTPURL(text string) bool {
	u, ok := parseURL(text)
	return ok && (u.Scheme == "http" || u.Scheme == "https")
}

// isPostgresURL leaves the rest to pgx, which takes forms that url.Parse refuses.
func isPostgresURL(text string) bool {
	return strings.HasPrefix(text, "postgres://") || strings.HasPrefix(text, "postgresql://")
}

// canonicalOrigin returns an origin as a browser sends it: in lower case, with
// no default port and no final slash.
func canonicalOrigin(text string) (string, bool) {
	u, ok := parseURL(text)
	if !ok || u.User != nil || u.Path != "" && u.Path != "/" || strings.ContainsAny(text, "?#*") {
		return "", false
	}
	host := strings.TrimSuffix(u.Host, ":"+defaultPorts[u.Scheme])
	return u.Scheme + "://" + strings.ToLower(strings.TrimSuffix(host, ":")), true
}

// isEmail accepts a bare address, with no display name.
func isEmail(text string) bool {
	address, err := mail.ParseAddress(text)
	return err == nil && address.Address == text
}
