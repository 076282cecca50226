package hosted

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"sync"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/wire"
	"github.com/tollgate-mcp/tollgate/internal/wire/validate"
)

// Tool is a function or skill, ready to run.
type Tool struct {
	// Runner prepares the tool's Runner on first use, and returns that one from then on.
	Runner func() (Runner, error)

	spec   Spec
	runs   *Runs
	log    *slog.Logger
	schema func() (*validate.Schema, error)
	// secrets returns every spelling of the spec's secrets.
	secrets func() []string
}

// Tool returns the tool of a spec. It is cheap, since nothing is compiled before the first run.
func (h *Host) Tool(spec Spec) *Tool {
	return &Tool{
		Runner:  sync.OnceValues(func() (Runner, error) { return h.Engines[spec.Kind].Prepare(spec) }),
		spec:    spec,
		runs:    h.Runs,
		log:     h.Log,
		schema:  sync.OnceValues(func() (*validate.Schema, error) { return compileSchema(spec.Definition) }),
		secrets: sync.OnceValue(func() []string { return spellings(spec.Secrets) }),
	}
}

// Definition returns the tool as MCP lists it.
func (t *Tool) Definition() wire.Raw {
	return wire.Fields(
		wire.Field("name", wire.String(ToolName)),
		wire.Field("description", wire.String(t.spec.Description)),
		wire.Field("inputSchema", schemaOf(t.spec.Definition)),
	)
}

// Run runs the tool for the Caller in ctx, and records the run. A failure is a result with isError, so that a model
// can read it and try again. The error is set only if ctx has ended.
func (t *Tool) Run(
	ctx context.Context, arguments wire.Raw, progress func(done, total int, message string),
) (wire.Object, error) {
	return t.RunCall(ctx, &Call{Arguments: arguments, Progress: progress})
}

// RunCall is Run for those who want to read call.Record afterwards.
func (t *Tool) RunCall(ctx context.Context, call *Call) (wire.Object, error) {
	call.Caller = CallerIn(ctx)
	if call.Arguments.IsNull() {
		call.Arguments = wire.EmptyObject
	}

	began := time.Now()
	result, err := t.run(ctx, call)
	call.Record.Micros = time.Since(began).Microseconds()
	if err != nil {
		call.Record.Error = t.hide(Explain(ctx, err))
		result = wire.ErrorResult(call.Record.Error)
	}

	t.record(call)
	return result, context.Cause(ctx)
}

// record completes the record of a run that has ended, and hands it over to be kept.
func (t *Tool) record(call *Call) {
	record := &call.Record
	record.ServerID = t.spec.ServerID
	record.WorkspaceID = t.spec.WorkspaceID
	record.Actor = call.Caller.Email
	record.Source = call.Caller.Source
	for i, line := range record.Logs {
		record.Logs[i] = t.hide(line)
	}
	t.runs.Record(*record)
}

var errPanicked = errors.New("the run met a flaw in Tollgate, which its log describes")

func (t *Tool) run(ctx context.Context, call *Call) (_ wire.Object, err error) {
	// A run works on a tenant's input, and not always under an HTTP handler that would recover.
	defer func() {
		if cause := recover(); cause != nil {
			t.log.ErrorContext(ctx, "a run panicked",
				"server", t.spec.ServerID,
				"cause", t.hide(fmt.Sprint(cause)),
				"stack", string(debug.Stack()))
			err = errPanicked
		}
	}()

	schema, err := t.schema()
	if err != nil {
		return nil, err
	}
	if err := schema.Check(call.Arguments); err != nil {
		return nil, err
	}
	runner, err := t.Runner()
	if err != nil {
		return nil, err
	}
	return runner.Run(ctx, call)
}

// Explain returns what a caller may be told of an error. The cause behind a fault.Error is left out.
func Explain(ctx context.Context, err error) string {
	if refusal, ok := errors.AsType[*fault.Error](err); ok {
		return refusal.Message
	}
	if ctx.Err() != nil {
		return "The run was cancelled"
	}
	return err.Error()
}
