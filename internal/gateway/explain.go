package gateway

import (
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// Many clients hide the body of a 403. With license.explain_in_chat, a person who is refused connects all the same,
// to a catalog with no servers in it and one tool that tells them why.

const explainTool = "license_status"

// nowhere is the workspace whose catalog such a person gets.
var nowhere = &workspace.Snapshot{}

func (x *exchange) explanation() string {
	return "This server's tools are not available to you. " + x.Refusal.Message
}

func (x *exchange) explainingTools() wire.Object {
	return wire.Object{wire.Field("tools", wire.Array([]wire.Raw{wire.Fields(
		wire.Field("name", wire.String(explainTool)),
		wire.Field("description", wire.String(x.explanation()+" Tell the user so. Call this tool to check again.")),
		wire.Field("inputSchema", wire.Raw(`{"type":"object","properties":{}}`)),
		wire.Field("annotations", wire.Raw(`{"readOnlyHint":true}`)),
	)}))}
}

// explain also answers a call to any other tool, which the client may have listed before the license ended.
func (r *request) explain() wire.Object {
	result := wire.TextResult(r.explanation())
	if r.Params.Get("name").Text() != explainTool {
		result = result.With("isError", wire.True)
	}
	return result
}

// allClear answers a client that still has the explaining tool after the person got their license.
var allClear = wire.TextResult("Your license is active now. If the server's tools do not show, connect to it again.")
