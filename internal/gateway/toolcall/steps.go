package toolcall

import (
	"cmp"
	"context"
	"errors"

	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/gateway/visit"
	"github.com/tollgate-mcp/tollgate/internal/hosted"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// hostedCaller lets a function or skill act for the caller of outer.
func (s *Service) hostedCaller(v *visit.Visit, outer Call) hosted.Caller {
	inner := steps{service: s, visit: v, outer: outer}
	return hosted.Caller{
		Email:    v.Caller.Person.Email,
		Accounts: s.Door.Gate.Accounts(&v.Pass),
		Source:   cmp.Or(outer.Source, hosted.SourceCall),
		Find:     inner.find,
		Call:     inner.call,
	}
}

// steps are the calls that a skill makes within one call to it.
type steps struct {
	service *Service
	visit   *visit.Visit
	outer   Call
}

func (s steps) find(ctx context.Context, name string) (hosted.Runner, error) {
	tool, err := s.visit.Find(ctx, s.outer.Client.Upstream, catalog.Tools, name)
	if err != nil || tool.Source.Tool == nil {
		return nil, asFault(withoutURL(err))
	}
	return tool.Source.Tool.Runner()
}

// call goes through the gate again, so that no step starts after its caller has lost the right to it.
func (s steps) call(ctx context.Context, name string, arguments wire.Raw) (wire.Object, error) {
	v, err := s.service.Door.Renew(ctx, s.visit)
	if err != nil {
		return nil, asFault(err)
	}
	result, err := s.service.Call(ctx, v, Call{
		Name:      name,
		Arguments: arguments,
		Source:    s.outer.Source,
		Client:    s.outer.Client,
		isStep:    true,
	})
	return result, asFault(withoutURL(err))
}

// withoutURL keeps a caller's own URL out of a step's error, which managers can read in the record of the run.
func withoutURL(err error) error {
	failure, ok := errors.AsType[*upstream.Failure](err)
	if !ok || failure.URL == "" {
		return err
	}
	plain := *failure
	plain.URL = ""
	return &plain
}
