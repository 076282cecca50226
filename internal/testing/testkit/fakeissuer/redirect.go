package fakeissuer

import (
	"fmt"
	"net"
	"net/url"
	"slices"
	"strings"
)

// registrable reports whether a code may be sent to uri (RFC 8252, section 7).
func registrable(uri string) bool {
	u, err := url.Parse(uri)
	if err != nil || u.User != nil || strings.Contains(uri, "#") {
		return false
	}
	switch u.Scheme {
	case "https":
		return u.Host != ""
	case "http":
		return isLoopback(u)
	case "", "about", "blob", "data", "file", "ftp", "javascript", "vbscript", "ws", "wss":
		return false // A browser would handle these itself.
	default:
		return true // It is an app's own scheme.
	}
}

// redirectFor returns where to answer a request that asked for uri, which a
// client with only one may leave out (OAuth 2.1, section 4.1.1).
func (c client) redirectFor(uri string) (*url.URL, error) {
	if uri == "" && len(c.RedirectURIs) == 1 {
		uri = c.RedirectURIs[0]
	}
	matches := func(registered string) bool { return withoutLoopbackPort(registered) == withoutLoopbackPort(uri) }
	if !slices.ContainsFunc(c.RedirectURIs, matches) {
		return nil, fmt.Errorf("the app did not register the redirect_uri %q", uri)
	}
	return url.Parse(uri)
}

// withoutLoopbackPort lets a native app listen on whichever port is free (RFC 8252, section 7.3).
func withoutLoopbackPort(uri string) string {
	u, err := url.Parse(uri)
	if err != nil || !isLoopback(u) {
		return uri
	}
	u.Host = strings.TrimSuffix(u.Host, ":"+u.Port())
	return u.String()
}

// isLoopback reports whether a URL is plain http that stays on this machine.
func isLoopback(u *url.URL) bool {
	host := u.Hostname()
	isLocal := host == "localhost" || net.ParseIP(host).IsLoopback()
	return u.Scheme == "http" && isLocal
}
