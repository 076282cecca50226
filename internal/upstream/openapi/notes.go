package openapi

import (
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/getkin/kin-openapi/openapi3"
)

// notesOn returns what a model needs to know of a success beside its body.
func (o *Operation) notesOn(reply Reply) (notes []string) {
	if reply.CutAt > 0 && reply.isText() {
		const words = "The result was cut after %s (limits.openapi_result). Ask for less, as with a filter or a smaller page."
		notes = append(notes, fmt.Sprintf(words, reply.CutAt))
	}
	if next := o.resolve(reply, nextLink(reply.Header.Values("Link"))); next != nil {
		notes = append(notes, "There is a next page: "+next.String()+o.argumentsFor(next, reply.URL))
	}
	if location := o.resolve(reply, reply.Header.Get("Location")); location != nil {
		notes = append(notes, fmt.Sprintf("The API answered %s, and points to %s", reply.statusLine(), location))
	}
	return notes
}

// linkPattern finds each link of a Link header, with its parameters (RFC 8288, section 3).
var (
	linkPattern = regexp.MustCompile(`<([^>]*)>((?:[^,"]|"[^"]*")*)`)
	relPattern  = regexp.MustCompile(`(?i);\s*rel\s*=\s*(?:"([^"]*)"|([^\s;]*))`)
)

func nextLink(headers []string) string {
	for _, header := range headers {
		for _, link := range linkPattern.FindAllStringSubmatch(header, -1) {
			rel := relPattern.FindStringSubmatch(link[2])
			if rel != nil && slices.Contains(strings.Fields(strings.ToLower(rel[1]+rel[2])), "next") {
				return link[1]
			}
		}
	}
	return ""
}

// resolve makes a link whole, and takes out of it the parameters that Tollgate supplies. It gives nil for no link.
func (o *Operation) resolve(reply Reply, link string) *url.URL {
	if link == "" {
		return nil
	}
	target, err := reply.URL.Parse(link)
	if err != nil {
		return nil
	}
	pairs := slices.DeleteFunc(strings.Split(target.RawQuery, "&"), func(pair string) bool {
		name, _, _ := strings.Cut(pair, "=")
		plain, _ := url.QueryUnescape(name) // A malformed name is none of those.
		return o.site.supplies(openapi3.ParameterInQuery, plain)
	})
	target.RawQuery = strings.Join(pairs, "&")
	return target
}

// argumentsFor says how to get a next page, since a model cannot follow the link itself.
func (o *Operation) argumentsFor(next, current *url.URL) string {
	after := next.Query()
	before := current.Query()
	var changes []string
	for _, p := range o.parameters {
		isChanged := after.Has(p.name) && after.Get(p.name) != before.Get(p.name)
		if p.in == openapi3.ParameterInQuery && isChanged {
			changes = append(changes, p.argument+" set to "+after.Get(p.name))
		}
	}
	if len(changes) == 0 {
		return ""
	}
	return "\nTo get it, call this tool again with " + strings.Join(changes, " and ")
}
