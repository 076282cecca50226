package openapi

import (
	"crypto/sha256"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// methods are the keys of a path item that hold operations. TRACE would show a caller the secrets that were sent.
var methods = strings.Fields("get put post delete options head patch query")

// entry is an operation that has been found, and not yet read.
type entry struct {
	method, path string
	// item is the path item, and members are the operation's own.
	item, members wire.Object
	name          string
}

// entries lists the operations, in the document's order.
func (d *document) entries(api *API) (entries []*entry) {
	for _, path := range d.members(d.root.Get("paths")) {
		if strings.HasPrefix(path.Key, "x-") {
			continue
		}
		item, err := d.resolve(path.Value)
		if err != nil {
			api.Withheld = append(api.Withheld, fmt.Sprintf("the path %.120q: %s", path.Key, err))
		}
		if item.Get("trace") != nil {
			api.Withheld = append(api.Withheld, fmt.Sprintf("TRACE %.120s: it would show the secrets that are sent", path.Key))
		}
		var seen []string
		for _, member := range item {
			method := strings.ToLower(member.Key)
			if !slices.Contains(methods, method) || slices.Contains(seen, method) || !member.Value.IsObject() {
				continue
			}
			seen = append(seen, method)
			entries = append(entries, &entry{
				method:  strings.ToUpper(method),
				path:    path.Key,
				item:    item,
				members: d.members(member.Value),
			})
		}
	}
	return entries
}

func (e *entry) hasTag(tag string) bool {
	return slices.ContainsFunc(e.members.Get("tags").Array(), func(own wire.Raw) bool {
		return strings.EqualFold(textOf(own), tag)
	})
}

var (
	notInName   = regexp.MustCompile(`[^A-Za-z0-9_-]+`)
	placeholder = regexp.MustCompile(`\{([^{}]*)\}`)
)

func asName(text string) string { return strings.Trim(notInName.ReplaceAllString(text, "_"), "_") }

// wantedName is the operationId, in the letters that a tool's name can have, or else one such as get_pets_by_id.
// It reports whether that is the operationId exactly.
func (e *entry) wantedName() (name string, isExact bool) {
	id := textOf(e.members.Get("operationId"))
	if id != "" && !notInName.MatchString(id) {
		return id, true
	}
	if name := asName(id); name != "" {
		return name, false
	}
	return asName(strings.ToLower(e.method) + "/" + placeholder.ReplaceAllString(e.path, "by_$1")), false
}

// nameEntries gives each a name of its own. Where several want one, each gets a hash of its method and path, so that
// no name passes to another operation when the document's order changes. An exact operationId keeps its name.
func nameEntries(entries []*entry) {
	type claim struct{ all, exact int }
	claims := map[string]claim{}
	for _, e := range entries {
		name, isExact := e.wantedName()
		counted := claims[name]
		counted.all++
		if isExact {
			counted.exact++
		}
		claims[name] = counted
	}
	for _, e := range entries {
		name, isExact := e.wantedName()
		hasBestClaim := isExact && claims[name].exact == 1
		if claims[name].all > 1 && !hasBestClaim {
			name = e.withHash(name)
		}
		e.name = name
	}
}

func (e *entry) withHash(name string) string {
	hash := sha256.Sum256([]byte(e.method + " " + e.path))
	return fmt.Sprintf("%s_%x", name, hash[:3])
}
