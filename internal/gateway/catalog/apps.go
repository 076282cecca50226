package catalog

import (
	"context"
	"slices"

	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// An MCP App is a web page that a server hands to the client. It calls its server's tools through that client, by the
// names that it was written with, which have no prefix.

func showsApp(tool wire.Object) bool {
	return slices.ContainsFunc(appPaths, func(path []string) bool { return tool.Get(path[0]).At(path[1:]...).IsString() })
}

// isVisibleTo reads a tool's visibility, which includes both "app" and "model" unless it says otherwise.
func isVisibleTo(tool wire.Object, who string) bool {
	visibility := tool.Meta().Get("ui").At("visibility")
	if !visibility.IsArray() {
		return true
	}
	return slices.ContainsFunc(visibility.Array(), func(named wire.Raw) bool { return named.Text() == who })
}

// appTool returns the tool that an app of this server calls by this name, or nil.
func (l *listing) appTool(own string) *Item {
	if l == nil || !l.hasApp {
		return nil
	}
	for _, tool := range l.items {
		if tool.Own == own && tool.forApps {
			return tool
		}
	}
	return nil
}

// FindForApp returns the tool that an app means by a name without a prefix, or nil. The caller's rules hold as for
// the exposed name. A call does not say which app it comes from, so a name that two servers with apps have is refused.
func (v View) FindForApp(ctx context.Context, client upstream.Client, own string) (*Item, error) {
	l := v.current()
	var found *Item
	for _, known := range v.toolsForApps(ctx, l, client) {
		tool := known.list.appTool(own)
		if tool == nil || !v.permits(ctx, l, client, Tools, tool) {
			continue
		}
		if found != nil {
			return nil, wire.Errorf(wire.CodeInvalidParams,
				"Two servers have the tool %.200s. Call it as %s or as %s", own, found.Name, tool.Name)
		}
		found = tool
	}
	return found, nil
}

// toolsForApps waits for the servers only for a client that shows apps. Any other has more likely misspelt a name.
func (v View) toolsForApps(ctx context.Context, l *lineup, client upstream.Client) []state {
	if client.Capabilities.HasApps() {
		return v.gather(ctx, l.sources, client, Tools)
	}
	states := make([]state, len(l.sources))
	for i, source := range l.sources {
		states[i] = source.shared[Tools].known()
		// The shared list stands in for an own one that could not be read.
		if own, ok := source.private.Peek(privateKey{client: client, kind: Tools}); ok && own.known().list != nil {
			states[i] = own.known()
		}
	}
	return states
}

// appsExtension returns what the workspace declares of MCP Apps, or nil if none of its servers has or may have any.
func appsExtension(sources []*Source) wire.Raw {
	var declared wire.Raw
	for _, source := range sources {
		info := source.Info()
		if info != nil && info.Offers("extensions", wire.ExtensionApps) {
			return info.Capabilities.At("extensions", wire.ExtensionApps)
		}
		if source.mayOffer("extensions", wire.ExtensionApps) {
			declared = wire.EmptyObject
		}
	}
	return declared
}
