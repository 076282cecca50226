package catalog

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"regexp"
	"strings"

	"github.com/tollgate-mcp/tollgate/config"
)

// separator ends a prefix. No prefix holds it or ends in half of it, so the first one in a name is the right one.
const separator = "__"

func withPrefix(prefix, name string) string {
	if prefix == "" {
		return name
	}
	return prefix + separator + name
}

// ExposedName returns the name that clients see for one of a server's tools.
func (s *Set) ExposedName(server *config.Server, own string) string {
	return toolName(server.NamePrefix(), own, server.Aliases[own], s.Limits.ToolNameLength)
}

var notInToolName = regexp.MustCompile(`[^A-Za-z0-9_-]`)

// toolName gives a tool a name that every model vendor takes. One that has to be changed or cut always gets
// a hash of the original, so that it never depends on which other tools there are.
func toolName(prefix, own, alias string, maxLength int) string {
	name := withPrefix(prefix, cmp.Or(alias, own))
	safe := notInToolName.ReplaceAllString(name, "_")
	if safe == name && len(name) <= maxLength {
		return name
	}
	hash := sha256.Sum256([]byte(own))
	suffix := "_" + hex.EncodeToString(hash[:4])
	// The prefix is never cut, since calls are routed by it.
	keep := max(maxLength-len(suffix), len(withPrefix(prefix, "")))
	return safe[:min(len(safe), keep)] + suffix
}

// schemeless stands in as the scheme of a URI or template that has none.
const schemeless = "tollgate:"

var uriScheme = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]*:/{0,3}`)

// isWeb reports whether a scheme is one that clients fetch for themselves, so that its URIs must stay as they are.
func isWeb(scheme string) bool {
	scheme = strings.ToLower(scheme)
	return strings.HasPrefix(scheme, "https://") || strings.HasPrefix(scheme, "http://")
}

// exposeURI puts the prefix after the scheme, which clients act on: ui://app/a.html becomes ui://PREFIX/app/a.html.
// An empty host stays empty, as in file:///PREFIX/a.txt, so that a client that normalizes URIs changes nothing.
func exposeURI(prefix, own string) string {
	scheme := uriScheme.FindString(own)
	switch {
	case prefix == "" || isWeb(scheme):
		return own
	case scheme == "" || scheme == schemeless:
		return schemeless + prefix + "/" + own
	}
	return scheme + prefix + "/" + own[len(scheme):]
}

// splitURI undoes exposeURI.
func splitURI(exposed string) (prefix, own string) {
	scheme := uriScheme.FindString(exposed)
	prefix, rest, ok := strings.Cut(exposed[len(scheme):], "/")
	switch {
	case !ok || scheme == "" || isWeb(scheme):
		return "", exposed
	case scheme == schemeless:
		return prefix, rest
	}
	return prefix, scheme + rest
}
