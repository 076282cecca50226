// Package wellformed holds the forms of names and URLs that the settings take, for whatever reads or writes them.
package wellformed

import (
	"net/url"
	"regexp"
	"strconv"
)

const (
	// MaxPrefix is the length of the longest prefix.
	MaxPrefix = 32
	// PrefixRule tells a reader what Prefix takes.
	PrefixRule = "1 to 32 of A-Z a-z 0-9 _ -, with no __ and no _ at the end"
)

var (
	prefix  = regexp.MustCompile(`^(_?[A-Za-z0-9-])+$`)
	envName = regexp.MustCompile(`^[^=:\s\x00]+$`)
)

// Prefix reports whether text can be a server's slug or prefix: the first __ in prefix__tool must be the separator.
func Prefix(text string) bool { return len(text) <= MaxPrefix && prefix.MatchString(text) }

// EnvName reports whether text can name a variable of a command's environment.
func EnvName(text string) bool { return envName.MatchString(text) }

// Port reports whether text is a port's number.
func Port(text string) bool {
	_, err := strconv.ParseUint(text, 10, 16)
	return err == nil
}

// ParseURL accepts a URL that has a scheme and a host. It drops the error of url.Parse, which quotes the URL, password and all.
func ParseURL(text string) (*url.URL, bool) {
	u, err := url.Parse(text)
	if err != nil || u.Scheme == "" || u.Hostname() == "" {
		return nil, false
	}
	return u, u.Port() == "" || Port(u.Port())
}

// HTTPURL reports whether text is an http or https URL.
func HTTPURL(text string) bool {
	u, ok := ParseURL(text)
	return ok && (u.Scheme == "http" || u.Scheme == "https")
}
