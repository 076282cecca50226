package toolcall

import (
	"context"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/gateway/visit"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// With tool_search, a client is shown two tools in place of hundreds of schemas: one finds the others, and one calls them.

const (
	searchTool  = "search_tools"
	wrapperTool = "call_tool"

	usualMatches = 5
	mostMatches  = 50
)

const searchDefinition = `{"name":"` + searchTool + `",` +
	`"description":"Finds this server's tools by what they do, and returns their names and schemas. ` +
	`Search before you decide that something cannot be done, and try other words if nothing fits. ` +
	`Then use ` + wrapperTool + `.",` +
	`"inputSchema":{"type":"object","properties":{` +
	`"query":{"type":"string","description":"A few words for the task, such as: create github issue"},` +
	`"limit":{"type":"integer","minimum":1,"maximum":50,"description":"How many tools to return; 5 unless given"}},` +
	`"required":["query"]},` +
	`"annotations":{"readOnlyHint":true}}`

const wrapperDefinition = `{"name":"` + wrapperTool + `",` +
	`"description":"Calls a tool that ` + searchTool + ` has found.",` +
	`"inputSchema":{"type":"object","properties":{` +
	`"name":{"type":"string","description":"The tool's exact name"},` +
	`"arguments":{"type":"object","description":"Its arguments, as its inputSchema describes them"}},` +
	`"required":["name"]}}`

var searchTools = catalog.List{
	JSON: wire.Raw("[" + searchDefinition + "," + wrapperDefinition + "]"),
	Items: []*catalog.Item{
		{Name: searchTool, Definition: wire.Raw(searchDefinition)},
		{Name: wrapperTool, Definition: wire.Raw(wrapperDefinition)},
	},
}

// List returns the tools that a client of this revision is shown.
func List(ctx context.Context, v *visit.Visit, client upstream.Client, revision wire.Revision) catalog.List {
	if v.Workspace.ToolSearch {
		v.Catalog.Refresh() // A search is likely to follow.
		return searchTools
	}
	return v.Catalog.List(ctx, client, catalog.Tools, revision)
}

// Exists reports whether a caller who speaks no MCP has a tool of this name.
func Exists(ctx context.Context, v *visit.Visit, name string) (bool, error) {
	if v.Workspace.ToolSearch && (name == searchTool || name == wrapperTool) {
		return true, nil
	}
	tool, err := v.Catalog.Find(ctx, v.Client(""), catalog.Tools, name)
	return tool != nil, err
}

func search(ctx context.Context, v *visit.Visit, call Call) wire.Object {
	arguments := call.Arguments.Object()
	query := arguments.Get("query").Text()
	if strings.TrimSpace(query) == "" {
		return wire.ErrorResult("query is required: a few words for the task")
	}
	limit := int64(usualMatches)
	if given := arguments.Get("limit"); !given.IsNull() {
		var whole bool
		limit, whole = given.Int()
		if !whole || limit < 1 {
			return wire.ErrorResult("limit must be a whole number, 1 or more")
		}
	}
	var definitions []wire.Raw
	for _, tool := range v.Catalog.Search(ctx, call.Client.Upstream, query, int(min(limit, mostMatches))) {
		definitions = append(definitions, tool.Definition)
	}
	return wire.ValueResult(wire.Fields(wire.Field("tools", wire.Array(definitions))))
}

// unwrap makes a call to call_tool the call that it names. It leaves any other as it is.
func (c *Call) unwrap() error {
	if c.Name != wrapperTool {
		return nil
	}
	inner := c.Arguments.Object()
	if err := inner.CheckKeys(); err != nil {
		return wire.InvalidParams("in arguments, " + err.Error())
	}
	name := inner.Get("name")
	if !name.IsString() {
		return ErrNoName
	}
	c.Name = name.Text()
	c.Arguments = inner.Get("arguments")
	c.Unwrapped = true
	return nil
}

// ErrNoName refuses a call whose name is missing, or is no text.
var ErrNoName = wire.InvalidParams("name must be a string that names a tool")
