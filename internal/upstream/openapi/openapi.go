// Package openapi turns the operations of an OpenAPI document into tools, a tool's arguments into an HTTP request, and
// its response into a result. It sends no request of a tool: package upstream does.
//
// A document stays JSON text (document.go), and each operation is read from it alone, into the types of kin-openapi
// (outline.go). That library's loader is not used, since one bad schema or reference makes it refuse a whole document.
// Schemas become JSON Schema 2020-12 (schema.go), and each tool gets its own copy of those that it needs (bundle.go).
package openapi

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
)

// MaxDocument bounds a document as it is read, and maxTools all the definitions that are made of it.
const (
	MaxDocument = 32 << 20
	maxTools    = 64 << 20
)

// maxWithheld bounds the reasons that are kept, since each is logged and shown.
const maxWithheld = 500

// Options is what the settings say of a server, beside its document.
type Options struct {
	// Location is the document's file or URL.
	Location string
	// BaseURL, unless empty, takes the place of the document's own server.
	BaseURL string
	// Tags, unless empty, leaves out the operations that have none of them.
	Tags []string
	// Headers names those that Tollgate supplies, and Cookies the cookies. Neither can be an argument.
	Headers, Cookies []string
}

// API is one version of a document. It never changes.
type API struct {
	// BaseURL is where the operations are sent. It has no user or password, and no query.
	BaseURL    string
	Operations []*Operation
	// Withheld names each operation that cannot be served, and says why.
	Withheld []string
}

// Error is a fault of a whole document. Its text continues the sentence "The document …", and names no address.
type Error string

func (e Error) Error() string { return string(e) }

func errorf(format string, args ...any) Error { return Error(fmt.Sprintf(format, args...)) }

// ErrNotADocument is for JSON or YAML that is something else.
const ErrNotADocument Error = `is not an OpenAPI document: it has no "openapi" or "swagger" field`

// Parse reads a document in JSON or YAML. Any error is an Error.
func Parse(content []byte, options Options) (*API, error) {
	doc, err := readDocument(content)
	if err != nil {
		return nil, err
	}
	site, err := doc.siteFor(options)
	if err != nil {
		return nil, err
	}
	api := &API{BaseURL: site.String()}
	entries := doc.entries(api)
	nameEntries(entries)
	entries = api.choose(entries, options.Tags)

	size := 0
	for _, entry := range entries {
		operation, err := doc.operation(entry, site)
		if doc.overspent() != nil || size > maxTools {
			return nil, errEndless
		}
		if err != nil {
			api.Withheld = append(api.Withheld, fmt.Sprintf("%.80q (%s %.120s): %s", entry.name, entry.method, entry.path, err))
			continue
		}
		size += len(operation.Definition)
		api.Operations = append(api.Operations, operation)
	}
	if more := len(api.Withheld) - maxWithheld; more > 0 {
		api.Withheld = append(slices.Clone(api.Withheld[:maxWithheld]), fmt.Sprintf("and %d more", more))
	}
	return api, doc.overspent()
}

// choose keeps the entries that have one of the tags, in any case, and reports a tag that none has.
func (api *API) choose(entries []*entry, tags []string) []*entry {
	if len(tags) == 0 {
		return entries
	}
	for _, tag := range tags {
		if !slices.ContainsFunc(entries, func(e *entry) bool { return e.hasTag(tag) }) {
			api.Withheld = append(api.Withheld, fmt.Sprintf("the tag %.80q: no operation has it", tag))
		}
	}
	return slices.DeleteFunc(entries, func(e *entry) bool { return !slices.ContainsFunc(tags, e.hasTag) })
}

// IsURL tells a document's URL from a file's name.
func IsURL(location string) bool {
	scheme, _, ok := strings.Cut(strings.ToLower(location), "://")
	return ok && (scheme == "http" || scheme == "https")
}

// SameOrigin reports whether two URLs reach the same server, so that a secret for one may go to the other.
func SameOrigin(a, b *url.URL) bool {
	hostOf := func(u *url.URL) string {
		usualPort := map[string]string{"http": ":80", "https": ":443"}[u.Scheme]
		return strings.TrimSuffix(strings.ToLower(u.Host), usualPort)
	}
	return a.Scheme == b.Scheme && hostOf(a) == hostOf(b)
}
