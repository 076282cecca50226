// Package names makes slugs, and checks the form of the names and URLs that people give.
package names

import (
	"net/netip"
	"net/url"
	"regexp"
	"strconv"
	"strings"
)

const (
	// MaxPrefix is the length of the longest prefix.
	MaxPrefix = 32
	// PrefixRule tells a reader what IsPrefix takes.
	PrefixRule = "1 to 32 of A-Z a-z 0-9 _ -, with no __ and no _ at the end"
)

var (
	prefix  = regexp.MustCompile(`^(_?[A-Za-z0-9-])+$`)
	envName = regexp.MustCompile(`^[^=:\s\x00]+$`)
)

// IsPrefix reports whether text can be a server's slug or prefix. The rule makes sure that the first __ in
// prefix__tool is the separator.
func IsPrefix(text string) bool { return len(text) <= MaxPrefix && prefix.MatchString(text) }

// IsEnvName reports whether text can name a variable of a command's environment.
func IsEnvName(text string) bool { return envName.MatchString(text) }

// IsPort reports whether text is a port's number.
func IsPort(text string) bool {
	_, err := strconv.ParseUint(text, 10, 16)
	return err == nil
}

// ParseURL accepts a URL that has a scheme and a host.
// It drops the error of url.Parse, which quotes the URL, password and all.
func ParseURL(text string) (*url.URL, bool) {
	u, err := url.Parse(text)
	if err != nil || u.Scheme == "" || u.Hostname() == "" {
		return nil, false
	}
	return u, u.Port() == "" || IsPort(u.Port())
}

// IsHTTPURL reports whether text is an http or https URL.
func IsHTTPURL(text string) bool {
	u, ok := ParseURL(text)
	return ok && (u.Scheme == "http" || u.Scheme == "https")
}

// IsLoopback reports whether a host's name, with no port or brackets, stands for this machine only.
func IsLoopback(hostname string) bool {
	if address, err := netip.ParseAddr(hostname); err == nil {
		return address.IsLoopback()
	}
	return strings.EqualFold(hostname, "localhost")
}

// IsSecureURL reports whether what is sent to a URL stays secret: it is https, or http that stays on this machine.
func IsSecureURL(text string) bool {
	u, ok := ParseURL(text)
	if !ok {
		return false
	}
	return u.Scheme == "https" || (u.Scheme == "http" && IsLoopback(u.Hostname()))
}
