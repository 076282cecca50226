package gateway

import (
	"context"
	"errors"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/catalog"
	"github.com/tollgate-mcp/tollgate/internal/meter"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// callTool is the one way that a tool is called, so that no face of the gateway can skip the allowance or the record.
func (r *request) callTool(ctx context.Context) (wire.Object, error) {
	if arguments := r.Params.Get("arguments"); !arguments.IsObject() && !arguments.IsNull() {
		return nil, invalidParams("arguments must be an object")
	}
	tool, err := r.find(ctx, catalog.Tools, "tool", r.Params.Get("name"))
	if err != nil && r.ExplainInChat && r.Params.Get("name").Text() == explainTool {
		return allClear, nil
	} else if err != nil {
		return nil, err
	}
	if err := r.checkParamHeaders(tool.Headers); err != nil {
		return nil, err
	}
	payer, allowance, err := r.Gate.Allowance(ctx, r.Pass)
	if err != nil {
		return nil, err
	}
	charge, err := r.Quota.Take(ctx, payer, allowance)
	if err != nil {
		return nil, err
	}
	began := time.Now()
	result, err := r.relay(ctx, catalog.Location{Source: tool.Source}, r.Params.With("name", tool.OwnJSON), tool.Headers)
	// A call that takes several rounds counts once, with its last.
	if wire.NeedsInput(result) {
		return result, r.Quota.Refund(ctx, charge)
	}
	call := store.Call{
		WorkspaceID: r.Workspace.ID, Tool: tool.Name, Server: tool.Source.Spec.Slug, Member: r.Caller.Person.Email,
		Micros: time.Since(began).Microseconds(), Outcome: outcomeOf(result, err),
	}
	if r.Caller.Token != nil {
		call.TokenID = r.Caller.Token.ID
	}
	r.Recorder.Record(call)
	return result, err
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
