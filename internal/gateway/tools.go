package gateway

import (
	"context"
	"errors"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/hosted"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// callTool is the one way that a tool is called, so that no face of the gateway can skip the rules, the allowance or the record.
func (r *request) callTool(ctx context.Context) (wire.Object, error) {
	if r.Workspace.ToolSearch && !r.isStep {
		if r.Params.Get("name").Text() == wrapperTool {
			if err := r.unwrap(); err != nil {
				return nil, err
			}
		}
		if r.Params.Get("name").Text() == searchTool {
			return r.search(ctx), nil
		}
	}
	if arguments := r.Params.Get("arguments"); !arguments.IsObject() && !arguments.IsNull() {
		return nil, invalidParams("arguments must be an object")
	}
	tool, err := r.find(ctx, catalog.Tools, "tool", r.Params.Get("name"))
	switch {
	case err != nil && r.ExplainInChat && r.Params.Get("name").Text() == explainTool:
		return allClear, nil
	case err != nil && r.catalog.Connected(r.Params.Get("name").Text()):
		return connected, nil
	case err != nil:
		return nil, err
	case tool.Source.Spec.Locked():
		return r.offerToConnect(tool.Source)
	}
	if err := r.checkParamHeaders(tool.Headers); err != nil {
		return nil, err
	}
	result, err := r.callMetered(ctx, tool)
	if err != nil && errors.Is(err, oauthclient.ErrGrantEnded) {
		return r.offerToConnect(tool.Source)
	}
	return result, err
}

func (r *request) callMetered(ctx context.Context, tool *catalog.Item) (wire.Object, error) {
	if tool.Source.Tool != nil {
		ctx = hosted.WithCaller(ctx, r.asHostedCaller())
	}
	relay := func() (wire.Object, error) {
		return r.relay(ctx, catalog.Location{Source: tool.Source}, r.Params.With("name", tool.OwnJSON), tool.Headers)
	}
	if resumes, err := r.resumesHeldCall(tool.Source); err != nil {
		return nil, err
	} else if resumes {
		return relay()
	}
	payer, allowance, err := r.Gate.Allowance(ctx, &r.Pass)
	if err != nil {
		return nil, err
	}
	charge, err := r.Quota.Take(ctx, payer, allowance)
	if err != nil {
		return nil, err
	}
	began := time.Now()
	r.record = func(result wire.Object, err error) { r.recordCall(tool, time.Since(began), outcomeOf(result, err)) }
	result, err := relay()
	switch {
	case r.record == nil:
	case wire.NeedsInput(result):
		// A modern server is called anew for each round, and the call counts once, with its last.
		return result, r.Quota.Refund(ctx, charge)
	default:
		r.record(result, err)
	}
	return result, err
}

func (x *exchange) recordCall(tool *catalog.Item, took time.Duration, outcome string) {
	call := store.Call{
		WorkspaceID: x.Workspace.ID, Tool: tool.Name, Server: tool.Source.Spec.Slug, Member: x.Caller.Person.Email, Micros: took.Microseconds(), Outcome: outcome,
	}
	if x.Caller.Token != nil {
		call.TokenID = x.Caller.Token.ID
	}
	x.Recorder.Record(call)
	x.Metrics.ToolCalled(tool.Source.Spec.Label(), outcome, took)
}

func outcomeOf(result wire.Object, err error) string {
	switch {
	case err == nil && result.Get("isError").IsTrue():
		return meter.OutcomeToolError
	case err == nil:
		return meter.OutcomeOK
	case errors.As(err, new(*upstream.Failure)):
		return meter.OutcomeUnanswered
	case errors.As(err, new(*wire.Error)):
		return meter.OutcomeError
	}
	return meter.OutcomeCancelled
}
