package catalog

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// helloWait is all that a handshake waits for servers that have never been reached.
const helloWait = time.Second

// List is the merged list of one kind.
type List struct {
	Items []*Item
	// JSON is the array of their definitions.
	JSON wire.Raw
	// Problems names each server that failed, and each item that was withheld.
	Problems []string
}

type merged struct {
	List
	from []state
}

// List asks all servers at once, each within its own deadline, and returns what answered.
func (c *Catalog) List(ctx context.Context, client upstream.Client, kind Kind, revision wire.Revision) List {
	lineup := c.lineup.Load()
	states := c.gather(ctx, lineup.sources, client, kind)
	cache := &c.merged[kind][0]
	if revision.Modern() {
		cache = &c.merged[kind][1]
	}
	cached := cache.Load()
	if cached == nil || !slices.Equal(cached.from, states) {
		cached = &merged{List: lineup.merge(states, kind, revision), from: states}
		cache.Store(cached)
	}
	return cached.List
}

func (c *Catalog) gather(ctx context.Context, sources []*Source, client upstream.Client, kind Kind) []state {
	now, states := c.set.Now(), make([]state, len(sources))
	var waits []func()
	for i, source := range sources {
		slot := source.slot(client, kind)
		known, r := slot.look(now, c.set.Limits.ListTTL)
		if states[i] = known; r != nil && r.needed {
			waits = append(waits, func() { states[i] = slot.finish(ctx, r) })
		} else if r != nil {
			waits = append(waits, func() { states[i] = slot.await(ctx, r, shortWait) })
		}
	}
	for _, wait := range waits {
		wait()
	}
	return states
}

func (l *lineup) merge(states []state, kind Kind, revision wire.Revision) List {
	var (
		list        List
		definitions []wire.Raw
		taken       = map[string]bool{}
	)
	for i, source := range l.sources {
		if err := states[i].err; err != nil {
			list.Problems = append(list.Problems, err.Error())
		}
		if states[i].list == nil {
			continue
		}
		withheld := slices.Clone(states[i].list.withheld)
		for _, item := range states[i].list.items {
			if owner := l.prefixOwner(kind, item.Name); taken[item.Name] || owner != nil && owner != source {
				withheld = append(withheld, fmt.Sprintf("%.80q: the name belongs to another server; set a prefix", item.Name))
				continue
			}
			taken[item.Name] = true
			list.Items = append(list.Items, item)
			if definitions = append(definitions, item.legacy); revision.Modern() {
				definitions[len(definitions)-1] = item.Definition
			}
		}
		for _, reason := range withheld {
			list.Problems = append(list.Problems, fmt.Sprintf("Withheld from the server %q: %s", source.Spec.Slug, reason))
		}
	}
	list.JSON = wire.Array(definitions)
	return list
}

// Refresh renews in the background the lists that clients have read, so that listeners hear of changes that a server does not announce.
func (c *Catalog) Refresh() {
	now := c.set.Now()
	for _, source := range c.Sources() {
		for kind, slot := range source.shared {
			if Kind(kind) == Tools || slot.known() != (state{}) {
				slot.look(now, c.set.Limits.ListTTL)
			}
		}
	}
}

// Offer is what the workspace tells a client about itself.
type Offer struct {
	Capabilities wire.Raw
	Instructions string
}

// Offer merges what the servers said of themselves. One that has not been reached may turn out to have anything.
func (c *Catalog) Offer(ctx context.Context) Offer {
	sources := c.Sources()
	c.Refresh()
	for _, source := range sources {
		if _, r := source.shared[Tools].look(c.set.Now(), c.set.Limits.ListTTL); r != nil && r.needed && source.Info() == nil {
			source.shared[Tools].await(ctx, r, helloWait)
		}
	}
	offers := func(path ...string) bool {
		return slices.ContainsFunc(sources, func(s *Source) bool { return s.Info() == nil || s.Info().Offers(path...) })
	}
	changing := wire.Object{wire.Field("listChanged", wire.True)}
	resources := changing
	if offers("resources", "subscribe") {
		resources = resources.With("subscribe", wire.True)
	}
	capabilities := wire.Object{wire.Field("tools", changing.Raw())}
	for _, capability := range []wire.Member{
		wire.Field("prompts", changing.Raw()), wire.Field("resources", resources.Raw()),
		wire.Field("completions", wire.EmptyObject), wire.Field("logging", wire.EmptyObject),
	} {
		if offers(capability.Key) {
			capabilities = append(capabilities, capability)
		}
	}
	return Offer{Capabilities: capabilities.Raw(), Instructions: instructions(sources)}
}

func instructions(sources []*Source) string {
	var parts []string
	for _, source := range sources {
		switch info := source.Info(); {
		case info == nil || info.Instructions == "":
		case source.prefix == "":
			parts = append(parts, info.Instructions)
		default:
			parts = append(parts, fmt.Sprintf("## %s (its tools and prompts start with %s)\n\n%s", source.Spec.Slug, withPrefix(source.prefix, ""), info.Instructions))
		}
	}
	return strings.Join(parts, "\n\n")
}
