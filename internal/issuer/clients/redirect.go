package clients

import (
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/base/names"
	"github.com/tollgate-mcp/tollgate/internal/issuer/oautherror"
)

const maxRedirectURI = 1024

// loopbackURI splits a URI around its port. A program takes whichever port is free (RFC 8252, section 7.3).
var loopbackURI = regexp.MustCompile(`^(http://(?:localhost|127\.0\.0\.1|\[::1\]))(?::\d{1,5})?([/?].*)?$`)

// IsLoopback reports whether a redirect URI leads to a program on the person's own device.
func IsLoopback(uri string) bool { return loopbackURI.MatchString(uri) }

func withoutLoopbackPort(uri string) string { return loopbackURI.ReplaceAllString(uri, "$1$2") }

// RedirectURI returns where to send the answer to a request that names this URI, or none.
// Apart from a port on loopback, it must be a registered one letter for letter (RFC 9700, section 2.1).
func (c Client) RedirectURI(named string) (string, error) {
	if named == "" && len(c.RedirectURIs) == 1 {
		return c.RedirectURIs[0], nil
	}
	for _, registered := range c.RedirectURIs {
		if withoutLoopbackPort(registered) == withoutLoopbackPort(named) {
			return named, nil
		}
	}
	return "", oautherror.New(oautherror.InvalidRedirectURI, "The client has not registered the redirect_uri %.200q. "+
		"Remove the server from your client and add it again", named)
}

// checkRedirectURI refuses a URI that a client names for itself, unless a code can safely go there.
func (d *Directory) checkRedirectURI(uri string) error {
	refuse := func(problem string) error {
		return oautherror.New(oautherror.InvalidRedirectURI, "The redirect URI %.200q %s", uri, problem)
	}
	parsed, err := url.Parse(uri)
	switch {
	case err != nil || len(uri) > maxRedirectURI || !isPlainURL(uri):
		return refuse(fmt.Sprintf("must be a URI of up to %d ASCII characters", maxRedirectURI))
	case parsed.User != nil || strings.Contains(uri, "#"):
		return refuse("must have no user and no fragment")
	case isHTTPS(uri) || IsLoopback(uri) || slices.Contains(d.Settings.RedirectSchemes, parsed.Scheme):
		return nil
	}
	return refuse("must be https, http on loopback, or have a scheme that sign_in.redirect_schemes lists")
}

// isPlainURL refuses the characters that browsers read otherwise than url.Parse does.
func isPlainURL(text string) bool {
	return !strings.ContainsFunc(text, func(letter rune) bool { return letter <= ' ' || letter > '~' || letter == '\\' })
}

func isHTTPS(text string) bool {
	parsed, ok := names.ParseURL(text)
	return ok && parsed.Scheme == "https" && parsed.User == nil && isPlainURL(text)
}
