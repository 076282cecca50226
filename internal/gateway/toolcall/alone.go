package toolcall

import (
	"context"
	"errors"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/gateway/relay"
	"github.com/tollgate-mcp/tollgate/internal/gateway/visit"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// This file calls tools for a caller who speaks no MCP: plain HTTP, the management API, and triggers.

// CallAlone is Call with no MCP request around it. The call ends if its caller loses access meanwhile.
func (s *Service) CallAlone(ctx context.Context, v *visit.Visit, call Call) (wire.Object, error) {
	work, err := s.Work.BeginCall(ctx, v, visit.Errand{})
	if err != nil {
		return nil, err
	}
	defer work.End()
	call.Client = Client{Upstream: v.Client("")}
	result, err := s.Call(work.Context(), v, call)
	return relay.ForOlderClient(result), err
}

// CallAs calls a workspace's tool for a caller who was identified elsewhere. All checks hold as if they had called it
// with their own token. Every error is a fault.
func (s *Service) CallAs(ctx context.Context, caller auth.Caller, workspaceRef string, call Call) (wire.Object, error) {
	v, err := s.enter(ctx, caller, workspaceRef)
	if err != nil {
		return nil, err
	}
	result, err := s.CallAlone(ctx, v, call)
	return result, asFault(err)
}

// Prepare is CallAs in two steps, for someone who has to say whether the call will start, and cannot wait for its end.
func (s *Service) Prepare(
	ctx context.Context, caller auth.Caller, workspaceRef, source, name string,
) (run func(context.Context, wire.Raw) error, _ error) {
	v, err := s.enter(ctx, caller, workspaceRef)
	if err != nil {
		return nil, err
	}
	tool, err := v.Find(ctx, v.Client(""), catalog.Tools, name)
	if err != nil {
		return nil, asFault(err)
	}
	bill, err := s.Door.Gate.Bill(ctx, &v.Pass, tool.Names())
	if err != nil {
		return nil, fault.From(err)
	}
	if err := s.Quota.Check(ctx, bill); err != nil {
		return nil, fault.From(err)
	}
	return func(ctx context.Context, arguments wire.Raw) error {
		_, err := s.CallAlone(ctx, v, Call{Name: name, Arguments: arguments, Source: source})
		return asFault(err)
	}, nil
}

func (s *Service) enter(ctx context.Context, caller auth.Caller, workspaceRef string) (*visit.Visit, error) {
	v, err := s.Door.EnterAs(ctx, caller, workspaceRef)
	if err != nil {
		return nil, fault.From(err)
	}
	if err := s.Door.Gate.Count(&v.Pass); err != nil {
		return nil, fault.From(err)
	}
	return v, nil
}

// asFault makes any error of a call one that its caller may be shown.
func asFault(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, visit.ErrCancelled) || errors.Is(err, context.Canceled):
		return fault.New(fault.Conflict, "The call was cancelled")
	}
	return fault.From(WithStatus(err))
}

// WithStatus gives an HTTP status to what MCP would say in a JSON-RPC error. Other errors stay as they are.
func WithStatus(err error) error {
	if failure, ok := errors.AsType[*upstream.Failure](err); ok {
		return &fault.Error{
			Kind:       fault.BadGateway,
			Message:    failure.ForCaller(),
			RetryAfter: failure.RetryAfter,
			Cause:      failure.Cause,
		}
	}
	failure, ok := errors.AsType[*wire.Error](err)
	switch {
	case !ok:
		return err
	case failure.Code == wire.CodeInvalidParams || failure.Code == wire.CodeMissingCapability:
		return fault.New(fault.Invalid, "%s", failure.Message)
	}
	return fault.New(fault.BadGateway, "%s", failure.Message)
}
