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
	// Open reaches any address. It is only for the URLs that an administrator gave.
	Open http.RoundTripper
	// Guarded refuses loopback and private addresses. It is for all other URLs, and for every fetch that code makes.
	Guarded http.RoundTripper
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
	call := &hosted.Call{Caller: hosted.CallerIn(ctx)}
	_, err := e.runner(spec).runCode(ctx, call, loadOnly)
	if err == nil || ctx.Err() != nil {
		return err
	}
	// A fault, such as having no worker to spare, says nothing about the code.
	if _, isFault := errors.AsType[*fault.Error](err); isFault {
		return err
	}
	return fault.New(fault.Invalid, "code: %s", err.Error())
}

// Prepare returns the function's Runner.
func (e *Engine) Prepare(spec hosted.Spec) (hosted.Runner, error) { return e.runner(spec), nil }

// runner runs one function.
type runner struct {
	*Engine
	spec hosted.Spec
	// fingerprint names this version of the code to the workers, which keep it compiled.
	fingerprint string
}

// mode says how far a worker goes with the code.
type mode int

const (
	loadAndCall mode = iota
	loadOnly
)

func (e *Engine) runner(spec hosted.Spec) *runner {
	return &runner{Engine: e, spec: spec, fingerprint: spec.Fingerprint()}
}

// Run runs the function's code, or posts the arguments to its URL.
func (r *runner) Run(ctx context.Context, call *hosted.Call) (wire.Object, error) {
	var (
		value wire.Raw
		err   error
	)
	if r.spec.Code != "" {
		value, err = r.runCode(ctx, call, loadAndCall)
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

// timeoutError reports that a run passed function_timeout. It is a type, so that only a run that does pays for the text.
type timeoutError config.Limits

func (e timeoutError) Error() string {
	return fmt.Sprintf("the function ran for more than %s (limits.function_timeout)", e.FunctionTimeout)
}

func (r *runner) runCode(ctx context.Context, call *hosted.Call, how mode) (wire.Raw, error) {
	for {
		value, err := r.runInWorker(ctx, call, how)
		// The loop ends: each errDiedIdle uses up an idle worker, and when none is left a new one is started.
		if !errors.Is(err, errDiedIdle) {
			return value, err
		}
	}
}

func (r *runner) runInWorker(ctx context.Context, call *hosted.Call, how mode) (wire.Raw, error) {
	// A trial belongs to no workspace, so it shares a worker only with other trials of the same function.
	owner := cmp.Or(r.spec.WorkspaceID, r.spec.ServerID)
	wanted := newClaim(owner, call.Caller.Accounts)
	child, err := r.pool.acquire(ctx, wanted)
	if err != nil {
		return nil, err
	}
	defer r.pool.release(wanted, child)

	// On the way out, fetches are first cancelled and then awaited, so that none outlives the run's hold on the worker.
	ctx, cancel := r.withTimeout(ctx)
	fetches := &fetcher{Engine: r.Engine, ctx: ctx, process: child}
	defer fetches.running.Wait()
	defer cancel()

	job := &worker.Job{
		Fingerprint: r.fingerprint,
		Code:        r.spec.Code,
		CheckOnly:   how == loadOnly,
		Arguments:   json.RawMessage(call.Arguments),
		Secrets:     r.spec.Secrets,
		Timeout:     r.Limits.FunctionTimeout,
		Memory:      int64(r.Limits.FunctionMemory),
	}
	done, err := child.run(ctx, job, func(report worker.Report) {
		switch {
		case report.Fetch != nil:
			fetches.start(*report.Fetch)
		case report.Log != nil && len(call.Record.Logs) < worker.MaxLogLines:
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
