package gateway

import (
	"context"
	"strings"
	"sync"

	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// With tool_search, a client is shown two tools in place of hundreds of schemas: one finds the others, and one calls them.

const (
	searchTool  = "search_tools"
	wrapperTool = "call_tool"

	usualMatches, mostMatches = 5, 50
)

var searchTools = sync.OnceValue(func() catalog.List {
	definitions := []wire.Raw{
		wire.Raw(`{"name":"` + searchTool + `","description":"Finds this server's tools by what they do, and returns their names and schemas. ` +
			`Search before you decide that something cannot be done, and try other words if nothing fits. Then use ` + wrapperTool + `.",` +
			`"inputSchema":{"type":"object","properties":{"query":{"type":"string","description":"A few words for the task, such as: create github issue"},` +
			`"limit":{"type":"integer","minimum":1,"maximum":50,"description":"How many tools to return; 5 unless given"}},"required":["query"]},"annotations":{"readOnlyHint":true}}`),
		wire.Raw(`{"name":"` + wrapperTool + `","description":"Calls a tool that ` + searchTool + ` has found.","inputSchema":{"type":"object","properties":{` +
			`"name":{"type":"string","description":"The tool's exact name"},"arguments":{"type":"object","description":"Its arguments, as its inputSchema describes them"}},"required":["name"]}}`),
	}
	list := catalog.List{JSON: wire.Array(definitions)}
	for _, definition := range definitions {
		list.Items = append(list.Items, &catalog.Item{Name: definition.At("name").Text(), Definition: definition})
	}
	return list
})

// listOf is the list that a client is shown.
func (x *exchange) listOf(ctx context.Context, client upstream.Client, kind catalog.Kind, revision wire.Revision) catalog.List {
	if kind == catalog.Tools && x.Workspace.ToolSearch {
		x.catalog.Refresh()
		return searchTools()
	}
	return x.catalog.List(ctx, client, kind, revision)
}

func (r *request) search(ctx context.Context) wire.Object {
	arguments := r.Params.Get("arguments").Object()
	query, given := arguments.Get("query").Text(), arguments.Get("limit")
	limit, whole := given.Int()
	switch {
	case strings.TrimSpace(query) == "":
		return wire.ErrorResult("query is required: a few words for the task")
	case given.IsNull():
		limit = usualMatches
	case !whole || limit < 1:
		return wire.ErrorResult("limit must be a whole number, 1 or more")
	}
	var definitions []wire.Raw
	for _, tool := range r.catalog.Search(ctx, r.client, query, int(min(limit, mostMatches))) {
		definitions = append(definitions, tool.Definition)
	}
	return wire.ValueResult(wire.Fields(wire.Field("tools", wire.Array(definitions))))
}

// unwrap makes a call to call_tool the call that it names.
func (r *request) unwrap() error {
	inner := r.Params.Get("arguments").Object()
	if err := inner.CheckKeys(); err != nil {
		return invalidParams("in arguments, " + err.Error())
	}
	r.Params, r.unwrapped = r.Params.With("name", inner.Get("name")).With("arguments", inner.Get("arguments")), true
	return nil
}
