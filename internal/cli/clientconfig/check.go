package clientconfig

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/tollgate-mcp/tollgate/internal/base/names"
)

// check refuses what the settings would, so that one entry cannot stop the others from loading.
func (s server) check() error {
	if s.url.text != "" && !isHTTPURL(blankReferences(s.url.text)) {
		return errors.New("its url is not an http or https URL")
	}
	for i, h := range s.headers {
		if !httpguts.ValidHeaderFieldName(h.name) || !httpguts.ValidHeaderFieldValue(h.text) {
			return fmt.Errorf("the header on line %d has a character that HTTP does not allow", h.at.Line)
		}
		hasSameName := func(earlier value) bool { return strings.EqualFold(earlier.name, h.name) }
		if slices.ContainsFunc(s.headers[:i], hasSameName) {
			return fmt.Errorf("the header on line %d is given twice", h.at.Line)
		}
	}
	for _, v := range s.env {
		if !names.IsEnvName(v.name) {
			return fmt.Errorf("the variable on line %d has a name that is not allowed", v.at.Line)
		}
	}
	return nil
}

var blanks = regexp.MustCompile(blank + "+")

// isHTTPURL takes a reference for whatever would fit there: an origin, a host or a port.
func isHTTPURL(text string) bool {
	return strings.HasPrefix(text, blank) || names.IsHTTPURL(blanks.ReplaceAllString(text, "1"))
}

// mayNeedSignIn reports whether the server has a url, and nothing that could be a credential.
func (s server) mayNeedSignIn() bool {
	address := blankReferences(s.url.text)
	if address == "" || len(urlSecrets(address)) > 0 {
		return false
	}
	return !slices.ContainsFunc(s.headers, func(h value) bool { return len(h.namedSecrets()) > 0 })
}
