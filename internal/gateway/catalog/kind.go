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

// kinds says how MCP spells each kind.
var kinds = [kindCount]struct {
	method     string
	capability string
	notice     string
	// field holds the list in a result, and key is the member that names an item.
	field string
	key   string
}{
	Tools: {
		method:     wire.MethodListTools,
		capability: "tools",
		notice:     wire.NoticeToolsChanged,
		field:      "tools",
		key:        "name",
	},
	Prompts: {
		method:     wire.MethodListPrompts,
		capability: "prompts",
		notice:     wire.NoticePromptsChanged,
		field:      "prompts",
		key:        "name",
	},
	Resources: {
		method:     wire.MethodListResources,
		capability: "resources",
		notice:     wire.NoticeResourcesChanged,
		field:      "resources",
		key:        "uri",
	},
	Templates: {
		method:     wire.MethodListTemplates,
		capability: "resources",
		notice:     wire.NoticeResourcesChanged,
		field:      "resourceTemplates",
		key:        "uriTemplate",
	},
}

// Field returns the member of a list result that holds the items.
func (k Kind) Field() string { return kinds[k].field }
