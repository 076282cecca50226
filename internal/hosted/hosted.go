// Package hosted is what functions and skills have in common: each is a server with one tool, whose arguments are
// checked against a schema and whose runs are recorded.
package hosted

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// ToolName is the own name of every function's and skill's tool.
const ToolName = "run"

// Spec is a function or skill as one workspace has it.
type Spec struct {
	store.Definition
	Kind, ServerID, Slug string
	// WorkspaceID is empty for an author's own trial.
	WorkspaceID string
	// Secrets are the injected ones by name, and Headers the same in the form that a URL gets them.
	Secrets, Headers map[string]string
}

// Engine runs one kind.
type Engine interface {
	// Check refuses a definition that could never run, and says where the fault is.
	Check(ctx context.Context, spec Spec) error
	Prepare(spec Spec) (Runner, error)
}

// Runner makes one run. Its error is shown to the caller.
type Runner interface {
	Run(ctx context.Context, call *Call) (wire.Object, error)
}

// Call is one run under way.
type Call struct {
	Caller    Caller
	Arguments wire.Raw
	Progress  func(done, total int, message string)
	// Record takes the logs and the steps' outcomes.
	Record store.Run
}

// Caller is whom a run is for, and their way to the workspace's other tools.
type Caller struct {
	Email string
	// Accounts are those whose share of the workers the run takes: the caller's, and the workspace's owner's.
	// An empty id stands for someone who has no bound.
	Accounts []string
	// Source says what started the run.
	Source string
	// Find returns a tool's Runner if it is hosted and else nil, or an error if the caller has no such tool.
	Find func(ctx context.Context, tool string) (Runner, error)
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

// CallerIn returns whom the runs under ctx are for.
func CallerIn(ctx context.Context) Caller {
	caller, _ := ctx.Value(callerKey{}).(Caller)
	return caller
}

// Host makes tools of specs.
type Host struct {
	// Engines holds one for each kind.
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

// Tool is a function or skill, ready to run.
type Tool struct {
	spec    Spec
	runs    *Runs
	log     *slog.Logger
	schema  func() (*jsonschema.Schema, error)
	secrets func() []string
	// Runner prepares it on first use.
	Runner func() (Runner, error)
}

// Tool returns a spec's.
func (h *Host) Tool(spec Spec) *Tool {
	return &Tool{
		spec: spec, runs: h.Runs, log: h.Log,
		schema:  sync.OnceValues(func() (*jsonschema.Schema, error) { return compileSchema(spec.Definition) }),
		secrets: sync.OnceValue(func() []string { return spellings(spec.Secrets) }),
		Runner:  sync.OnceValues(func() (Runner, error) { return h.Engines[spec.Kind].Prepare(spec) }),
	}
}

// Definition returns the tool as MCP lists it.
func (t *Tool) Definition() wire.Raw {
	return wire.Fields(wire.Field("name", wire.String(ToolName)), wire.Field("description", wire.String(t.spec.Description)), wire.Field("inputSchema", schemaOf(t.spec.Definition)))
}

// Run gives a failure as a result with isError, so that a model can read it and try again.
func (t *Tool) Run(ctx context.Context, arguments wire.Raw, progress func(done, total int, message string)) (wire.Object, error) {
	return t.RunCall(ctx, &Call{Arguments: arguments, Progress: progress})
}

// RunCall is Run for a caller who wants the record too.
func (t *Tool) RunCall(ctx context.Context, call *Call) (wire.Object, error) {
	call.Caller = CallerIn(ctx)
	if call.Arguments.IsNull() {
		call.Arguments = wire.EmptyObject
	}
	began := time.Now()
	result, err := t.run(ctx, call)
	record := &call.Record
	record.ServerID, record.WorkspaceID, record.Actor, record.Source = t.spec.ServerID, t.spec.WorkspaceID, call.Caller.Email, call.Caller.Source
	if record.Micros = time.Since(began).Microseconds(); err != nil {
		record.Error = t.hide(Explain(ctx, err))
		result = wire.ErrorResult(record.Error)
	}
	for i, line := range record.Logs {
		record.Logs[i] = t.hide(line)
	}
	t.runs.Record(*record)
	return result, context.Cause(ctx)
}

var errPanicked = errors.New("the run met a flaw in Tollgate, which its log describes")

func (t *Tool) run(ctx context.Context, call *Call) (_ wire.Object, err error) {
	// A run works on a tenant's input, and not always under an HTTP handler that would recover.
	defer func() {
		if cause := recover(); cause != nil {
			t.log.ErrorContext(ctx, "a run panicked", "server", t.spec.ServerID, "cause", t.hide(fmt.Sprint(cause)), "stack", string(debug.Stack()))
			err = errPanicked
		}
	}()
	schema, err := t.schema()
	if err == nil {
		err = checkArguments(schema, call.Arguments)
	}
	if err != nil {
		return nil, err
	}
	runner, err := t.Runner()
	if err != nil {
		return nil, err
	}
	return runner.Run(ctx, call)
}

// Explain returns what a caller may be told of an error.
func Explain(ctx context.Context, err error) string {
	if refusal, ok := errors.AsType[*fault.Error](err); ok {
		return refusal.Message
	} else if ctx.Err() != nil {
		return "The run was cancelled"
	}
	return err.Error()
}

// maxLine bounds an error or a line of a log.
const maxLine = 2000

// hide takes the injected secrets out of a text, and makes it fit to be stored.
func (t *Tool) hide(text string) string {
	for _, secret := range t.secrets() {
		text = strings.ReplaceAll(text, secret, "[hidden]")
	}
	return strings.ToValidUTF8(strings.ReplaceAll(text[:min(len(text), maxLine)], "\x00", ""), "")
}

// spellings returns each secret as it is, in JSON, and in JSON within JSON. The longest come first, since one may hold another.
func spellings(secrets map[string]string) (all []string) {
	for _, secret := range secrets {
		if secret = strings.TrimSpace(secret); len(secret) >= 4 {
			all = append(all, secret, escaped(secret), escaped(escaped(secret)))
		}
	}
	slices.SortFunc(all, func(a, b string) int { return len(b) - len(a) })
	return slices.Compact(all)
}

// onlyGoEscapes undoes the escapes that JavaScript does not make. Its first pair steps over an escaped backslash.
var onlyGoEscapes = strings.NewReplacer(`\\`, `\\`, `\u003c`, "<", `\u003e`, ">", `\u0026`, "&", `\u2028`, "\u2028", `\u2029`, "\u2029")

// escaped writes a text as JSON.stringify does, less the quotes.
func escaped(text string) string {
	quoted, _ := json.Marshal(text) // Every Go string encodes.
	return onlyGoEscapes.Replace(string(quoted[1 : len(quoted)-1]))
}
