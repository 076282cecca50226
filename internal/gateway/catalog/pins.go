package catalog

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// pinnedMembers are what a model reads of a tool, and what read_only trusts.
var pinnedMembers = []string{"title", "description", "inputSchema", "outputSchema", "annotations"}

// canonical gives one spelling to definitions that differ only in the order of keys, spacing or escapes.
// It is indented, to be compared by eye.
func canonical(definition wire.Object) string {
	var pinned wire.Object
	for _, key := range pinnedMembers {
		pinned = append(pinned, wire.Field(key, definition.Get(key)))
	}
	asWritten := pinned.Raw()

	var decoded map[string]any
	decoder := json.NewDecoder(bytes.NewReader(asWritten))
	decoder.UseNumber()
	if decoder.Decode(&decoded) != nil {
		return string(asWritten)
	}

	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	if encoder.Encode(decoded) != nil {
		return string(asWritten)
	}
	return text.String()
}

// isPinned is false while a server is locked, since its one tool is then Tollgate's own.
func (s *Source) isPinned() bool { return s.Spec.Pin && !s.Spec.Locked() }

// pinFirstSeen makes sure that a pinned server has pins before any of its tools is served.
func (s *Source) pinFirstSeen(ctx context.Context, list *listing) error {
	if s.firstPins.Load() != nil || s.catalog.probing {
		return nil
	}
	seen := store.Pins{Place: s.Spec.Place, Tools: map[string]string{}}
	for _, tool := range list.items {
		seen.Tools[tool.Own] = tool.canonical
	}
	pins, err := s.catalog.set.PinFirstSeen(ctx, seen)
	if err != nil {
		return errors.Join(upstream.Problem("is pinned, and its tools could not be recorded; try again shortly"), err)
	}
	s.firstPins.Store(&pins)
	return nil
}

// approved returns a tool's pinned definition, or "". Right after the first listing, the snapshot has no pins yet.
func (p *policy) approved(tool *Item) string {
	if first := tool.Source.firstPins.Load(); p.pins == nil && first != nil {
		return (*first)[tool.Own]
	}
	return p.pins[tool.Own]
}

func (p *policy) withholds(tool *Item) bool {
	return tool.Source.isPinned() && p.approved(tool) != tool.canonical
}

// Change is a tool of a pinned server that waits for approval, or a REST API's base URL.
type Change struct {
	Tool string
	// Before is the approved definition, and is empty for a new tool. After is what the server lists now.
	Before string
	After  string
}

// Changes are all of one server's tools that wait for approval.
type Changes []Change

// Fingerprint stands for exactly these changes, so that an approval covers only what its giver has seen.
func (c Changes) Fingerprint() string {
	hash := sha256.Sum256(fmt.Appendf(nil, "%q", c))
	return hex.EncodeToString(hash[:16])
}

// describe says why tools are withheld. It names none, since even a name is the server's text.
func (c Changes) describe() string {
	if c[0].Tool == workspace.BaseURLPin {
		return "all tools, until the new base URL in its document is approved"
	}
	return fmt.Sprintf("%d new or changed tools, until they are approved", len(c))
}

func (l *lineup) changes(source *Source, list *listing) (changes Changes) {
	p := l.policies[source]
	if p == nil || list == nil {
		return nil
	}
	changes = p.move(source, list)
	for _, tool := range list.items {
		if p.withholds(tool) {
			changes = append(changes, Change{Tool: tool.Own, Before: p.approved(tool), After: tool.canonical})
		}
	}
	return changes
}

// Changes returns the tools of the server with this slug that wait for approval, as the viewer is shown them.
func (v View) Changes(ctx context.Context, slug string) (Changes, error) {
	l := v.current()
	source := l.bySlug(slug)
	if source == nil {
		return nil, nil
	}
	known := v.gather(ctx, []*Source{source}, upstream.Self, Tools)[0]
	return l.changes(source, known.list), known.err
}
