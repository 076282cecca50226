package openapi

import (
	"cmp"
	"encoding/json"
	"net/url"
	"slices"
	"strings"
)

// keysIn returns what hides the parameters of a query that are long enough to be keys, or nil if none is.
func keysIn(query string) *strings.Replacer {
	const shortest = 6
	var changes []string
	for pair := range strings.SplitSeq(query, "&") {
		name, written, _ := strings.Cut(pair, "=")
		value, _ := url.QueryUnescape(written)
		if len(written) < shortest {
			continue
		}
		for _, spelling := range append(Spellings(cmp.Or(value, written)), written) {
			changes = append(changes, name+"="+spelling, name+"=[hidden]")
		}
	}
	if len(changes) == 0 {
		return nil
	}
	return strings.NewReplacer(changes...)
}

// Spellings lists the ways in which a server may repeat a secret: as it is, in a URL, and in JSON.
func Spellings(secret string) []string {
	quoted, _ := json.Marshal(secret) // Any text can be written.
	inJSON := string(quoted[1 : len(quoted)-1])
	return slices.Compact([]string{
		secret,
		url.QueryEscape(secret),
		url.PathEscape(secret),
		inJSON,
		strings.ReplaceAll(inJSON, "/", `\/`),
	})
}
