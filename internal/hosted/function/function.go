// Package function runs functions: code in a pool of child processes, or a plain HTTP endpoint.
package function

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/hosted"
	"github.com/tollgate-mcp/tollgate/internal/hosted/function/worker"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// Options is what an Engine needs.
type Options struct {
	Limits config.Limits
	// Executable is the tollgate binary. Empty means the running one.
	Executable string
	// Open reaches the URLs that an installation admin gave, and Guarded all else.
	Open, Guarded http.RoundTripper
}

// Engine runs functions.
type Engine struct {
	Options
	pool *pool
}

// New returns an Engine. It starts no process until there is code to run.
func New(options Options) *Engine {
	return &Engine{Options: options, pool: newPool(options.Executable, options.Limits)}
}

// Sweep ends the workers that have been idle for long. It must be called at intervals.
func (e *Engine) Sweep() { e.pool.sweep(idleWorkerLife) }

// Close ends the workers. No run may be under way.
func (e *Engine) Close() { e.pool.sweep(0) }

// Check loads the code in a worker, since even reading a tenant's code can be made to take all memory.
func (e *Engine) Check(ctx context.Context, spec hosted.Spec) error {
	if spec.Code == "" {
		return nil
	}
	_, err := e.runner(spec).runCode(ctx, &hosted.Call{Caller: hosted.CallerIn(ctx)}, true)
	if err != nil && ctx.Err() == nil && !errors.As(err, new(*fault.Error)) {
		return fault.New(fault.Invalid, "code: %s", err.Error())
	}
	return err
}

// Prepare returns the function's Runner.
func (e *Engine) Prepare(spec hosted.Spec) (hosted.Runner, error) { return e.runner(spec), nil }

type runner struct {
	*Engine
	spec        hosted.Spec
	fingerprint string
}

func (e *Engine) runner(spec hosted.Spec) *runner {
	return &runner{Engine: e, spec: spec, fingerprint: spec.Fingerprint()}
}

func (r *runner) Run(ctx context.Context, call *hosted.Call) (wire.Object, error) {
	var (
		value wire.Raw
		err   error
	)
	if r.spec.Code != "" {
		value, err = r.runCode(ctx, call, false)
	} else {
		value, err = r.post(ctx, call.Arguments)
	}
	if err != nil {
		return nil, err
	}
	return wire.ValueResult(value), nil
}

func (e *Engine) withTimeout(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeoutCause(ctx, e.Limits.FunctionTimeout, timeoutError(e.Limits))
}

type timeoutError config.Limits

func (e timeoutError) Error() string {
	return fmt.Sprintf("the function ran for more than %s (limits.function_timeout)", e.FunctionTimeout)
}

func (r *runner) runCode(ctx context.Context, call *hosted.Call, checkOnly bool) (wire.Raw, error) {
	for {
		// Each such failure uses up an idle worker, so in the end a new one is started.
		if value, err := r.runInWorker(ctx, call, checkOnly); !errors.Is(err, errDiedIdle) {
			return value, err
		}
	}
}

func (r *runner) runInWorker(ctx context.Context, call *hosted.Call, checkOnly bool) (wire.Raw, error) {
	// A trial belongs to no workspace, and shares a process with nothing but the same function's.
	wanted := newClaim(cmp.Or(r.spec.WorkspaceID, r.spec.ServerID), call.Caller.Accounts)
	p, err := r.pool.acquire(ctx, wanted)
	if err != nil {
		return nil, err
	}
	defer r.pool.release(wanted, p)
	ctx, cancel := r.withTimeout(ctx)
	fetches := &fetcher{Engine: r.Engine, ctx: ctx, process: p}
	defer fetches.running.Wait()
	defer cancel()
	job := &worker.Job{
		Fingerprint: r.fingerprint, Code: r.spec.Code, CheckOnly: checkOnly, Arguments: json.RawMessage(call.Arguments), Secrets: r.spec.Secrets,
		Timeout: r.Limits.FunctionTimeout, Memory: int64(r.Limits.FunctionMemory),
	}
	done, err := p.run(ctx, job, func(report worker.Report) {
		if report.Fetch != nil {
			fetches.start(*report.Fetch)
		} else if report.Log != nil && len(call.Record.Logs) < worker.MaxLogLines {
			call.Record.Logs = append(call.Record.Logs, *report.Log)
		}
	})
	switch {
	case err != nil:
		return nil, err
	case done.Error != "":
		return nil, errors.New(done.Error)
	case done.Value == nil:
		return nil, nil
	}
	return wire.ParseRaw(done.Value, r.Limits.JSONDepth)
}
