package catalog

import (
	"errors"
	"unicode/utf8"

	"github.com/tollgate-mcp/tollgate/internal/tenant/plan"
	"github.com/tollgate-mcp/tollgate/internal/upstream/openapi"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// Item is a tool, prompt, resource or template.
type Item struct {
	Source *Source
	// Name is the name or URI that clients see.
	Name string
	// Own is the name or URI that the server uses, and OwnJSON is that as the server wrote it.
	Own     string
	OwnJSON wire.Raw
	// Definition is the server's own, with Name in it.
	Definition wire.Raw
	// Headers are the arguments that a tool wants repeated in HTTP headers.
	Headers []wire.ParamHeader
	// Operation is set for a tool of a REST API.
	Operation *openapi.Operation
	// FullName is set for such a tool if its Name is cut, or has a hash. It is Name without that.
	FullName string

	// legacy is Definition less what would make an older client refuse the whole list.
	legacy   wire.Raw
	readOnly bool
	// showsApp is set for a tool whose results an MCP App shows, and forApps for one that such an app may call.
	showsApp bool
	forApps  bool
	// forModels is false for a tool that only apps should call.
	forModels bool
	// otherNames are those that an operation has in the versions of its document with and without a namesake.
	otherNames []string
	// canonical is set for a tool of a pinned server.
	canonical string
}

// Names returns all that a plan's costs may know the tool by.
func (item *Item) Names() plan.ToolNames {
	names := plan.ToolNames{Exposed: item.Name, Own: item.Own}
	if item.FullName != "" {
		names.Full = []string{item.FullName, item.Operation.WantedName}
	}
	return names
}

// FullNames lists those of the tools that have one.
func FullNames(tools []*Item) (names []string) {
	for _, tool := range tools {
		if tool.FullName != "" {
			names = append(names, tool.FullName)
		}
	}
	return names
}

// IsForModels is false for a tool that only MCP Apps should call.
func (item *Item) IsForModels() bool { return item.forModels }

// definitionFor returns the definition that a client of this revision is shown.
func (item *Item) definitionFor(revision wire.Revision) wire.Raw {
	if revision.Modern() {
		return item.Definition
	}
	return item.legacy
}

// expose turns a server's definition into the one that clients see.
func (s *Source) expose(kind Kind, definition wire.Raw) (*Item, error) {
	key := kinds[kind].key
	members := definition.Object()
	item := &Item{Source: s, OwnJSON: members.Get(key), Own: members.Get(key).Text()}
	if item.Own == "" || !members.Get("name").IsString() || !utf8.Valid(definition) {
		return nil, errors.New("it has no " + key + " or no name, or is not UTF-8")
	}
	members, err := checkDefinition(members)
	if err != nil {
		return nil, err
	}
	if kind == Tools {
		members, err = s.exposeTool(item, members)
		if err != nil {
			return nil, err
		}
	}

	item.Name = s.exposedName(kind, item.Own)
	if item.Name != item.Own {
		members = members.With(key, wire.String(item.Name))
	}
	item.Definition = members.Raw()
	item.legacy = item.Definition
	// Before 2026-07-28 an output schema had to describe an object.
	if output := members.Get("outputSchema"); output != nil && output.At("type").Text() != "object" {
		item.legacy = members.Without("outputSchema").Raw()
	}
	return item, nil
}

// exposeTool fills in what only a tool has, and returns its mended definition.
func (s *Source) exposeTool(tool *Item, members wire.Object) (wire.Object, error) {
	// MCP 2025-11-25, Tasks, "Tool-Level Negotiation": such a tool refuses a plain call.
	if members.Get("execution").At("taskSupport").Text() == "required" {
		return nil, errors.New("it runs only as a task, which Tollgate does not relay")
	}
	members, headers, err := checkTool(s.exposeAppURIs(members))
	if err != nil {
		return nil, err
	}
	tool.Headers = headers
	tool.showsApp = showsApp(members)
	tool.forApps = isVisibleTo(members, "app")
	tool.forModels = isVisibleTo(members, "model")
	tool.readOnly = members.Get("annotations").At("readOnlyHint").IsTrue()
	if s.Spec.Pin {
		tool.canonical = canonical(members)
	}
	return members, nil
}

func (s *Source) exposedName(kind Kind, own string) string {
	switch kind {
	case Tools:
		return s.catalog.set.ExposedName(&s.Spec.Server, own)
	case Prompts:
		return withPrefix(s.prefix, own)
	}
	return exposeURI(s.prefix, own)
}
