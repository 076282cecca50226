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
	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// pinnedMembers are what a model reads of a tool, and what read_only trusts.
var pinnedMembers = []string{"title", "description", "inputSchema", "outputSchema", "annotations"}

// canonical gives one spelling to definitions that differ only in the order of keys, spacing or escapes. It is indented, to be compared by eye.
func canonical(definition wire.Object) string {
	var pinned wire.Object
	for _, key := range pinnedMembers {
		pinned = append(pinned, wire.Field(key, definition.Get(key)))
	}
	var (
		decoded map[string]any
		text    bytes.Buffer
	)
	decoder, encoder := json.NewDecoder(bytes.NewReader(pinned.Raw())), json.NewEncoder(&text)
	decoder.UseNumber()
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	if errors.Join(decoder.Decode(&decoded), encoder.Encode(decoded)) != nil {
		return string(pinned.Raw())
	}
	return text.String()
}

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
	return tool.Source.Spec.Pin && !tool.Source.Spec.Locked() && p.approved(tool) != tool.canonical
}

// Change is a tool of a pinned server that waits for approval. Before is empty for a new one.
type Change struct{ Tool, Before, After string }

// Changes are all that one server waits with.
type Changes []Change

// Revision stands for exactly these changes.
func (c Changes) Revision() string {
	hash := sha256.Sum256(fmt.Appendf(nil, "%q", c))
	return hex.EncodeToString(hash[:16])
}

func (l *lineup) changes(source *Source, list *listing) (changes Changes) {
	if p := l.policies[source]; p != nil && list != nil {
		for _, tool := range list.items {
			if p.withholds(tool) {
				changes = append(changes, Change{Tool: tool.Own, Before: p.approved(tool), After: tool.canonical})
			}
		}
	}
	return changes
}

// Changes returns what the server of this slug waits with, as the viewer's own connection to it shows.
func (v View) Changes(ctx context.Context, slug string) (Changes, error) {
	l := v.current()
	for _, source := range l.sources {
		if source.Spec.Slug == slug {
			known := v.gather(ctx, []*Source{source}, upstream.Self, Tools)[0]
			return l.changes(source, known.list), known.err
		}
	}
	return nil, nil
}
