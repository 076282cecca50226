package toolcall

import (
	"context"

	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/gateway/relay"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// askForProgress lets a long call keep itself alive. On the server's hop each call gets a token of its own in place of this one.
var askForProgress = wire.Field("_meta", wire.Raw(`{"progressToken":0}`))

func (s *Service) carry(ctx context.Context, call Call, tool *catalog.Item, receipt *Receipt) (wire.Object, error) {
	if call.Carrier != nil {
		return call.Carrier.Carry(ctx, tool, receipt)
	}
	client := call.Client.Upstream
	// A step cannot ask a modern client for its roots, and must not run with those of the caller's other window.
	if call.Client.Modern && tool.Source.KeepsRoots() {
		client.Capabilities = client.Capabilities.WithoutRoots()
	}
	params := wire.Object{wire.Field("name", tool.OwnJSON), wire.Field("arguments", call.Arguments), askForProgress}
	result, err := relay.Asking(ctx, tool.Source, upstream.Call{
		Client:    client,
		Method:    wire.MethodCallTool,
		Params:    params,
		LogLevel:  call.Client.LogLevel,
		Headers:   tool.Headers,
		Operation: tool.Operation,
		Peer:      bystander{call.Client},
	}, s.AnswerTimeout)
	if err != nil {
		return nil, err
	}
	return catalog.Location{Source: tool.Source}.ExposeURIs(wire.MethodCallTool, result), nil
}

// bystander is a client's part in a call that Tollgate makes for it, such as a step of a skill.
type bystander struct{ client Client }

// Notify leaves out progress, since it is Tollgate that asked for that.
func (b bystander) Notify(notice wire.Message) {
	if b.client.Peer != nil && notice.Method != wire.NoticeProgress {
		b.client.Peer.Notify(notice)
	}
}

// Ask passes a question on, if there is a client that can take it.
func (b bystander) Ask(ctx context.Context, question wire.Message) (wire.Message, error) {
	switch {
	case b.client.Peer == nil:
		return wire.Message{}, wire.Errorf(wire.CodeInternal,
			"The server asked for %s, which only an MCP client can answer", question.Method)
	case b.client.Modern:
		return wire.Message{}, wire.Errorf(wire.CodeInternal,
			"The server asked for %s, which a skill cannot pass on to a client of %s", question.Method, wire.Rev20260728)
	}
	return b.client.Peer.Ask(ctx, question)
}
