package catalog

import (
	"bytes"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// uriPaths are the places where a result names a resource. "*" stands for every element of an array.
var uriPaths = map[string][][]string{
	wire.MethodCallTool: {
		{"content", "*", "uri"},
		{"content", "*", "resource", "uri"},
	},
	wire.MethodGetPrompt: {
		{"messages", "*", "content", "uri"},
		{"messages", "*", "content", "resource", "uri"},
	},
	wire.MethodReadResource:    {{"contents", "*", "uri"}},
	wire.NoticeResourceUpdated: {{"uri"}},
}

// appPaths are the places where a tool names the resource that shows its results.
var appPaths = [][]string{
	{"_meta", "ui", "resourceUri"},
	{"_meta", "ui/resourceUri"},
	{"_meta", "openai/outputTemplate"},
}

// ExposeURIs makes the resources that a result or notice names readable through Tollgate.
// The one that the client asked for, if any, keeps the client's spelling.
func (l Location) ExposeURIs(method string, members wire.Object) wire.Object {
	if l.Source.prefix == "" {
		return members
	}
	for _, path := range uriPaths[method] {
		// Most results name no resource, and are spared the parsing.
		mayHoldURI := len(path) == 1 || bytes.Contains(members.Get(path[0]), []byte(`"uri"`))
		if mayHoldURI {
			members, _ = l.rewriteIn(members, path)
		}
	}
	return members
}

func (s *Source) exposeAppURIs(tool wire.Object) wire.Object {
	for _, path := range appPaths {
		tool, _ = Location{Source: s}.rewriteIn(tool, path)
	}
	return tool
}

func (l Location) rewriteIn(members wire.Object, path []string) (_ wire.Object, changed bool) {
	value, changed := l.rewrite(members.Get(path[0]), path[1:])
	if changed {
		members = members.With(path[0], value)
	}
	return members, changed
}

// rewrite leaves the bytes of whatever holds no URI as they are.
func (l Location) rewrite(value wire.Raw, path []string) (_ wire.Raw, changed bool) {
	switch {
	case len(path) == 0:
		own := value.Text()
		exposed := exposeURI(l.Source.prefix, own)
		if own == l.Own {
			exposed = l.Asked
		}
		if own != "" && exposed != own {
			return wire.String(exposed), true
		}
	case path[0] == "*":
		elements := value.Array()
		for i := range elements {
			if element, ok := l.rewrite(elements[i], path[1:]); ok {
				elements[i] = element
				changed = true
			}
		}
		if changed {
			return wire.Array(elements), true
		}
	default:
		if members, changed := l.rewriteIn(value.Object(), path); changed {
			return members.Raw(), true
		}
	}
	return value, false
}
