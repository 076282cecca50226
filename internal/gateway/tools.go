package gateway

import (
	"context"
	"crypto/rand"

	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/gateway/toolcall"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// callTool is MCP's way in to package toolcall.
func (r *request) callTool(ctx context.Context) (wire.Object, error) {
	name := r.param("name")
	// Someone who is refused is told so whatever they call.
	if !name.IsString() && r.visit.Refusal == nil {
		return nil, toolcall.ErrNoName
	}
	result, err := r.gateway.Tools.Call(ctx, r.visit, toolcall.Call{
		Name:      name.Text(),
		Arguments: r.param("arguments"),
		Carrier:   carrier{r},
		Client: toolcall.Client{
			Upstream: r.client,
			LogLevel: r.logLevel,
			Peer:     r,
			Modern:   r.revision.Modern(),
		},
	})
	if explained, ok := r.gateway.Tools.ExplainAllowance(r.visit, err); ok {
		return explained, nil
	}
	return result, err
}

// carrier takes an MCP client's call to its server with all of its params, in the way that the client's revision needs.
type carrier struct{ request *request }

// Begin is part of toolcall.Carrier.
func (c carrier) Begin(call toolcall.Call, tool *catalog.Item) (paid bool, _ error) {
	r := c.request
	if call.Unwrapped {
		r.message.Params = r.message.Params.With("name", wire.String(call.Name)).With("arguments", call.Arguments)
	}
	if !r.revision.Modern() {
		return false, nil
	}
	// The headers of a call to call_tool are not about the tool that it names.
	if !call.Unwrapped {
		if err := checkParamHeaders(r.header, tool.Headers, call.Arguments); err != nil {
			return false, err
		}
	}
	state, err := r.gateway.rounds.openState(r, tool.Source)
	return state.parked != "", err
}

// Carry is part of toolcall.Carrier.
func (c carrier) Carry(ctx context.Context, tool *catalog.Item, receipt *toolcall.Receipt) (wire.Object, error) {
	r := c.request
	call := r.onward(r.message.Params.With("name", tool.OwnJSON))
	call.Headers = tool.Headers
	call.Operation = tool.Operation
	return r.relay(ctx, catalog.Location{Source: tool.Source}, call, receipt)
}

// ShowURL is part of toolcall.Carrier.
// MCP 2025-11-25, Elicitation: a server may refuse a request until the user has been to a URL.
func (c carrier) ShowURL(source *catalog.Source, message, url string) (wire.Object, error) {
	r := c.request
	elicitation := wire.Object{
		wire.Field("mode", wire.String("url")),
		wire.Field("elicitationId", wire.String(rand.Text())),
		wire.Field("url", wire.String(url)),
		wire.Field("message", wire.String(message)),
	}
	canShow := r.client.Capabilities.Check(wire.Message{Method: wire.MethodElicit, Params: elicitation}) == nil
	// A client that comes back with its answer has shown the URL already, and would only go round in a circle.
	hasShown := !r.param("inputResponses").IsNull()
	if !canShow || hasShown {
		return nil, toolcall.ErrCannotShow
	}
	demand := wire.Errorf(wire.CodeURLElicitation, "%s: %s", message, url).
		WithData(wire.Field("elicitations", wire.Array([]wire.Raw{elicitation.Raw()})))
	if r.revision.Modern() {
		return r.gateway.rounds.result(r, source, wire.Message{Error: demand}, nil)
	}
	return nil, demand
}
