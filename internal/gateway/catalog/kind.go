package catalog

import "github.com/tollgate-mcp/tollgate/internal/wire"

// Kind is one of the things that servers list.
type Kind int

// The kinds.
const (
	Tools Kind = iota
	Prompts
	Resources
	Templates
	kindCount
)

var kinds = [kindCount]struct {
	method, capability, notice string
	// field holds the list in a result, and key is the member that names an item.
	field, key string
}{
	Tools:     {wire.MethodListTools, "tools", wire.NoticeToolsChanged, "tools", "name"},
	Prompts:   {wire.MethodListPrompts, "prompts", wire.NoticePromptsChanged, "prompts", "name"},
	Resources: {wire.MethodListResources, "resources", wire.NoticeResourcesChanged, "resources", "uri"},
	Templates: {wire.MethodListTemplates, "resources", wire.NoticeResourcesChanged, "resourceTemplates", "uriTemplate"},
}

// Field returns the member of a list result that holds the items.
func (k Kind) Field() string { return kinds[k].field }

// Item is a tool, prompt, resource or template.
type Item struct {
	Source *Source
	// Name is the name or URI that clients see, and Own is the server's.
	Name, Own string
	// OwnJSON is Own as the server wrote it.
	OwnJSON wire.Raw
	// Definition is the server's own, with Name in it.
	Definition wire.Raw
	// legacy is Definition less what would make an older client refuse the whole list.
	legacy   wire.Raw
	readOnly bool
	// canonical is set for a tool of a pinned server.
	canonical string
	Headers   []wire.ParamHeader
}
