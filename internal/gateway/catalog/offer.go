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

// Offer is what the workspace tells a client about itself.
type Offer struct {
	Capabilities wire.Raw
	Instructions string
}

// Offer merges what the servers said of themselves. One that has not been reached may turn out to have anything.
// Rules can change during a session, so they narrow only the instructions.
func (v View) Offer(ctx context.Context, client upstream.Client) Offer {
	ctx, cancel := context.WithTimeout(ctx, helloWait)
	defer cancel()
	l := v.current()
	v.Refresh()
	for _, source := range l.sources {
		if _, r := source.shared[Tools].look(v.set.Now(), v.set.Limits.ListTTL); r != nil && r.needed && source.Info() == nil {
			source.shared[Tools].await(ctx, r, helloWait)
		}
	}
	offers := func(path ...string) bool {
		return slices.ContainsFunc(l.sources, func(s *Source) bool { return s.Info() == nil || s.Spec.Locked() || s.Info().Offers(path...) })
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
	return Offer{Capabilities: capabilities.Raw(), Instructions: instructions(v.reached(ctx, l, client, l.sources))}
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
