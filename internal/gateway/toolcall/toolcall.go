// Package toolcall is the one way that a tool is called. MCP, plain HTTP, the management API, triggers and a skill's
// steps all end in Service.Call, so none of them can skip the rules, the allowance or the record.
package toolcall

import (
	"context"
	"errors"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/gateway/visit"
	"github.com/tollgate-mcp/tollgate/internal/hosted"
	"github.com/tollgate-mcp/tollgate/internal/telemetry"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// Service calls tools.
type Service struct {
	Door     *visit.Door
	Work     *visit.Tracker
	Quota    *meter.Quota
	Recorder *meter.Recorder
	Metrics  *telemetry.Metrics
	// AnswerTimeout is how long a client may take over a server's questions.
	AnswerTimeout time.Duration
	// ExplainInChat is the setting of that name.
	ExplainInChat bool
}

// Call asks for one tool to be run. Only Name and Client.Upstream are required.
type Call struct {
	// Name is the tool's exposed name.
	Name      string
	Arguments wire.Raw
	// Source says what started the call, for the record of a function's or skill's run. Empty means a caller's request.
	Source string
	Client Client
	// Carrier takes the call to its server. Nil sends the name and the arguments, and waits for the result.
	Carrier Carrier
	// Unwrapped is set once call_tool has given way to the tool that it names.
	Unwrapped bool

	isStep bool
}

// Client is the program that waits for a call.
type Client struct {
	Upstream upstream.Client
	// LogLevel is the least severe that it wants, if it chose one.
	LogLevel wire.LogLevel
	// Peer gets what the server says and asks during the call. It is nil if nobody listens.
	Peer upstream.Peer
	// Modern is set for a client of 2026-07-28, which cannot be asked anything while its call runs.
	Modern bool
}

// Carrier is for an MCP client, whose call has more to it than a name and arguments.
type Carrier interface {
	// Begin makes the checks that need the tool, and reports whether this is a later round of a call that is paid for.
	Begin(call Call, tool *catalog.Item) (paid bool, _ error)
	// Carry sends the call to the tool's server. receipt is nil for a later round.
	Carry(ctx context.Context, tool *catalog.Item, receipt *Receipt) (wire.Object, error)
	// ShowURL answers the call by having the client open a URL. It gives ErrCannotShow if the client has no way to.
	ShowURL(source *catalog.Source, message, url string) (wire.Object, error)
}

// Call runs a tool for a caller who has passed the gate, and has been counted against their rate limit.
// A *wire.Error, Tollgate's own or the server's, is fit to be passed on as it is.
func (s *Service) Call(ctx context.Context, v *visit.Visit, call Call) (wire.Object, error) {
	if v.Refusal != nil {
		return explain(v, call.Name), nil
	}
	// A skill names the workspace's tools directly.
	if v.Workspace.ToolSearch && !call.isStep {
		if err := call.unwrap(); err != nil {
			return nil, err
		}
		if call.Name == searchTool {
			return search(ctx, v, call), nil
		}
	}
	if !call.Arguments.IsObject() && !call.Arguments.IsNull() {
		return nil, wire.InvalidParams("arguments must be an object")
	}
	tool, err := v.Find(ctx, call.Client.Upstream, catalog.Tools, call.Name)
	if err != nil {
		return s.answerUnknown(ctx, v, call, err)
	}
	if tool.Source.Spec.Locked() {
		return s.offerToConnect(v, call, tool.Source)
	}
	result, err := s.run(ctx, v, call, tool)
	if errors.Is(err, oauthclient.ErrAuthorizationEnded) {
		return s.offerToConnect(v, call, tool.Source)
	}
	return result, err
}

// answerUnknown has an answer for Tollgate's own tools, which a client may still list after their purpose is served,
// and for those of a larger plan.
func (s *Service) answerUnknown(ctx context.Context, v *visit.Visit, call Call, err error) (wire.Object, error) {
	switch {
	case s.ExplainInChat && call.Name == explainTool:
		return allClear, nil
	case v.Catalog.Connected(call.Name):
		return connected, nil
	}
	if offer, ok := s.offerUpgrade(ctx, v, call); ok {
		return offer, nil
	}
	return nil, err
}

// run charges the call to its payer, and carries it out.
func (s *Service) run(ctx context.Context, v *visit.Visit, call Call, tool *catalog.Item) (wire.Object, error) {
	if tool.Source.Tool != nil {
		ctx = hosted.WithCaller(ctx, s.hostedCaller(v, call))
	}
	if call.Carrier != nil {
		paid, err := call.Carrier.Begin(call, tool)
		if err != nil {
			return nil, err
		}
		if paid {
			return call.Carrier.Carry(ctx, tool, nil)
		}
	}
	bill, err := s.Door.Gate.Bill(ctx, &v.Pass, tool.Names())
	if err != nil {
		return nil, err
	}
	charge, err := s.Quota.Take(ctx, bill)
	if err != nil {
		return nil, s.withWayOut(v, err)
	}
	receipt := s.newReceipt(v, tool, charge)
	result, err := s.carry(ctx, call, tool, receipt)
	switch {
	case receipt.kept:
		// The call goes on, and is recorded when it ends.
	case wire.NeedsInput(result):
		// A modern server is called anew for each round, and the call counts once, with its last.
		return result, s.Quota.Refund(ctx, charge)
	default:
		receipt.Record(result, err)
	}
	return result, err
}
