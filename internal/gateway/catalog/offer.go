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
		source.awaitHello(ctx)
	}
	return Offer{
		Capabilities: capabilities(l.sources),
		Instructions: instructions(v.reached(ctx, l, client, l.sources)),
	}
}

// awaitHello gives a server that has never been reached a moment to say what it is.
func (s *Source) awaitHello(ctx context.Context) {
	set := s.catalog.set
	tools := s.shared[Tools]
	_, reading := tools.look(set.Now(), set.Limits.ListTTL)
	if reading != nil && reading.needed && s.Info() == nil {
		tools.await(ctx, reading, helloWait)
	}
}

// mayOffer reports whether the server has a capability, or has not yet had the chance to say.
func (s *Source) mayOffer(path ...string) bool {
	info := s.Info()
	return info == nil || s.Spec.Locked() || info.Offers(path...)
}

func capabilities(sources []*Source) wire.Raw {
	offered := func(path ...string) bool {
		return slices.ContainsFunc(sources, func(s *Source) bool { return s.mayOffer(path...) })
	}
	changing := wire.Object{wire.Field("listChanged", wire.True)}
	resources := changing
	if offered("resources", "subscribe") {
		resources = resources.With("subscribe", wire.True)
	}
	optional := []wire.Member{
		wire.Field("prompts", changing.Raw()),
		wire.Field("resources", resources.Raw()),
		wire.Field("completions", wire.EmptyObject),
		wire.Field("logging", wire.EmptyObject),
	}
	all := wire.Object{wire.Field("tools", changing.Raw())}
	for _, capability := range optional {
		if offered(capability.Key) {
			all = append(all, capability)
		}
	}
	if apps := appsExtension(sources); apps != nil {
		all = append(all, wire.Field("extensions", wire.Fields(wire.Field(wire.ExtensionApps, apps))))
	}
	return all.Raw()
}

// instructions joins the servers' own, each under a heading that tells a model how the server's names have changed.
func instructions(sources []*Source) string {
	var parts []string
	for _, source := range sources {
		info := source.Info()
		if info == nil || info.Instructions == "" {
			continue
		}
		if source.prefix != "" {
			heading := fmt.Sprintf("## %s (its tools and prompts start with %s)", source.Spec.Slug, source.barePrefix())
			parts = append(parts, heading)
		}
		parts = append(parts, info.Instructions)
	}
	return strings.Join(parts, "\n\n")
}
