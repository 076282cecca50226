// Package hosted is what functions and skills have in common: each is a server with one tool, whose arguments are
// checked against a schema and whose runs are recorded.
package hosted

import (
	"context"
	"log/slog"

	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// ToolName is the name of every function's and skill's tool, before the server's prefix is added.
const ToolName = "run"

// Spec is a function or skill as one workspace has it.
type Spec struct {
	store.Definition
	// Kind says whether it is a function or a skill, and so picks its Engine.
	Kind     string
	ServerID string
	// Slug is the prefix of its tool's name.
	Slug string
	// WorkspaceID is empty for an author's own trial.
	WorkspaceID string
	// Secrets holds the workspace's secrets that it is given, by name.
	Secrets map[string]string
	// Headers holds the same secrets as HTTP headers, for a function that is a URL.
	Headers map[string]string
}

// Engine runs one kind of hosted tool: functions, or skills.
type Engine interface {
	// Check refuses a definition that could never run, and says where the fault is.
	Check(ctx context.Context, spec Spec) error
	// Prepare does the work that all runs of a spec share.
	Prepare(spec Spec) (Runner, error)
}

// Runner runs one function or skill. It is safe for concurrent use.
type Runner interface {
	// Run returns the result of an MCP tool call. Its error is shown to the caller.
	Run(ctx context.Context, call *Call) (wire.Object, error)
}

// Call is one run under way.
type Call struct {
	Caller    Caller
	Arguments wire.Raw
	// Progress tells the caller how far the run has come.
	Progress func(done, total int, message string)
	// Record is what will be kept of the run. The Runner adds the logs and the steps' outcomes.
	Record store.Run
}

// Caller is whom a run is for, and their way to the workspace's other tools.
type Caller struct {
	Email string
	// Accounts are those whose share of the workers the run takes: the caller's, and the workspace's owner's.
	// An empty id stands for someone whose share has no bound.
	Accounts []string
	// Source says what started the run, such as SourceCall.
	Source string
	// Find looks up a tool, and fails if the caller has none of that name. The Runner is nil unless the tool is hosted.
	Find func(ctx context.Context, tool string) (Runner, error)
	// Call calls a tool with the caller's own rights.
	Call func(ctx context.Context, tool string, arguments wire.Raw) (wire.Object, error)
}

// What can start a run.
const (
	SourceCall     = "call"
	SourceTrial    = "trial"
	SourceSchedule = "schedule"
	SourceWebhook  = "webhook"
)

type callerKey struct{}

// WithCaller says whom the runs under ctx are for.
func WithCaller(ctx context.Context, caller Caller) context.Context {
	return context.WithValue(ctx, callerKey{}, caller)
}

// CallerIn returns whom the runs under ctx are for, or the zero Caller.
func CallerIn(ctx context.Context) Caller {
	caller, _ := ctx.Value(callerKey{}).(Caller)
	return caller
}

// Host turns specs into tools that can be called.
type Host struct {
	// Engines holds an Engine for each Spec.Kind.
	Engines map[string]Engine
	Runs    *Runs
	Log     *slog.Logger
}

// Check refuses a definition that could never run.
func (h *Host) Check(ctx context.Context, spec Spec) error {
	if err := CheckSchema(spec.Definition); err != nil {
		return err
	}
	return h.Engines[spec.Kind].Check(ctx, spec)
}
