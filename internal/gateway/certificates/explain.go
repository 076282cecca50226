package certificates

import (
	"crypto/x509"
	"errors"
	"fmt"
	"strings"

	"github.com/mholt/acmez/v3/acme"
)

// longestCause bounds, in characters, what is kept of an error. One may hold a whole page from a wrong directory.
const longestCause = 1000

// explain returns why an attempt failed, and what to do about it, as text that either database takes.
func explain(cause error) string {
	text := fmt.Sprintf("%.*s", longestCause, cause.Error())
	text = strings.ToValidUTF8(strings.ReplaceAll(text, "\x00", ""), "?")
	if remedy := remedyFor(cause); remedy != "" {
		return text + ". " + remedy
	}
	return text
}

func remedyFor(cause error) string {
	if _, isUnknown := errors.AsType[x509.UnknownAuthorityError](cause); isUnknown {
		return "For a private authority, set tls.acme.ca_file"
	}
	problem, _ := errors.AsType[acme.Problem](cause) // Any other error leaves it zero.
	if _, isOfChallenge := problem.Resource.(acme.Authorization); isOfChallenge {
		return "Check that the host's DNS records lead to this machine, and that port 443 reaches listen " +
			"with no proxy that ends TLS"
	}
	return ""
}
