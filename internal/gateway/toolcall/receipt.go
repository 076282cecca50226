package toolcall

import (
	"context"
	"errors"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/gateway/visit"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// Receipt stands for a call that is paid for, and still has to be recorded.
type Receipt struct {
	service *Service
	visit   *visit.Visit
	tool    *catalog.Item
	charge  meter.Charge
	began   time.Time
	kept    bool
}

func (s *Service) newReceipt(v *visit.Visit, tool *catalog.Item, charge meter.Charge) *Receipt {
	return &Receipt{
		service: s,
		visit:   v,
		tool:    tool,
		charge:  charge,
		began:   time.Now(),
	}
}

// Keep is for a Carrier whose call goes on after Carry has returned. It must then call Record itself.
func (r *Receipt) Keep() { r.kept = true }

// Record notes how the call has ended, for the analytics and the metrics. One that never reached its server is free.
func (r *Receipt) Record(result wire.Object, err error) {
	if failure, ok := errors.AsType[*upstream.Failure](err); ok && failure.Unsent {
		// This fails only if the count has left memory since the call began, and the store is down too.
		_ = r.service.Quota.Refund(context.Background(), r.charge)
	}
	took := time.Since(r.began)
	server := &r.tool.Source.Spec
	call := store.Call{
		WorkspaceID: r.visit.Workspace.ID,
		Tool:        r.tool.Name,
		Server:      server.Slug,
		Member:      r.visit.Caller.Person.Email,
		Micros:      took.Microseconds(),
		Outcome:     outcomeOf(result, err),
	}
	if token := r.visit.Caller.Token; token != nil {
		call.TokenID = token.ID
	}
	r.service.Recorder.Record(call)
	r.service.Metrics.ToolCalled(server.Label(), call.Outcome, took)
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
