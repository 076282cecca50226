package function

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"
	"sync"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/hosted/function/worker"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// keptPrograms is how many functions one worker keeps compiled.
const keptPrograms = 16

// process is the parent's end of one worker.
type process struct {
	// owner is the only workspace that it ever runs code for.
	owner     string
	limits    config.Limits
	cmd       *exec.Cmd
	reports   *wire.LineReader
	lastWords lastWords
	programs  map[string]bool
	idleSince time.Time
	// alive ends, with the reason as its cause, when the process has been killed.
	alive context.Context
	kill  context.CancelCauseFunc

	sending sync.Mutex // Guards orders.
	orders  io.Writer
}

// lastWords keeps the start of what a worker prints, which is only ever the reason why it crashed.
type lastWords []byte

func (w *lastWords) Write(text []byte) (int, error) {
	const most = 1024
	*w = append(*w, text[:min(len(text), most-len(*w))]...)
	return len(text), nil
}

func startProcess(executable, owner string, limits config.Limits) (*process, error) {
	p := &process{owner: owner, limits: limits, programs: map[string]bool{}}
	p.alive, p.kill = context.WithCancelCause(context.Background())
	p.cmd = exec.CommandContext(p.alive, executable, worker.Command)
	p.cmd.Env, p.cmd.Dir, p.cmd.Stderr = []string{}, os.TempDir(), &p.lastWords
	orders, inErr := p.cmd.StdinPipe()
	reports, outErr := p.cmd.StdoutPipe()
	if err := errors.Join(inErr, outErr); err != nil {
		return nil, err
	}
	p.orders, p.reports = orders, wire.NewLineReader(reports, int(limits.UpstreamMessage))
	return p, p.cmd.Start()
}

// send puts no line break after the order, so a failure proves that the worker did not get all of it.
func (p *process) send(order worker.Order) error {
	text, err := json.Marshal(order)
	if err != nil {
		return err
	}
	p.sending.Lock()
	defer p.sending.Unlock()
	_, err = p.orders.Write(text)
	return err
}

// errDiedIdle tells that a job did not run, and may go to another worker.
var errDiedIdle = errors.New("the worker ended while it was idle")

// run has the worker do a job, and hands on its reports up to the last. After an error the process has ended.
func (p *process) run(ctx context.Context, job *worker.Job, hear func(worker.Report)) (worker.Report, error) {
	spare := context.AfterFunc(ctx, func() { p.kill(context.Cause(ctx)) })
	defer func() {
		if !spare() {
			p.kill(context.Cause(ctx))
		}
	}()
	if p.programs[job.Fingerprint] {
		job.Code = ""
	} else if job.Forget = len(p.programs) == keptPrograms; job.Forget {
		clear(p.programs)
	}
	p.programs[job.Fingerprint] = true
	// For a new worker that has ended, the next read finds the reason.
	if err := p.send(worker.Order{Job: job}); err != nil && !p.idleSince.IsZero() && ctx.Err() == nil {
		p.end()
		return worker.Report{}, errDiedIdle
	}
	for {
		var report worker.Report
		line, err := p.reports.Next()
		if errors.Is(err, wire.ErrTooLarge) {
			p.kill(fmt.Errorf("the function returned or sent more than %s (limits.upstream_message)", p.limits.UpstreamMessage))
		} else if err == nil && json.Unmarshal(line, &report) != nil {
			p.kill(errors.New("the function's result cannot be read; it may nest too deeply"))
		}
		if err != nil || p.alive.Err() != nil {
			return report, p.causeOfDeath()
		} else if report.Done {
			return report, nil
		}
		hear(report)
	}
}

var outOfMemory = regexp.MustCompile(`out of memory|cannot allocate memory|stack exceeds|stack overflow|len out of range|too large`)

func (p *process) causeOfDeath() error {
	_ = p.cmd.Wait() // The exit code is read below.
	defer p.kill(nil)
	switch code := p.cmd.ProcessState.ExitCode(); {
	case p.alive.Err() != nil:
		return context.Cause(p.alive)
	case code == worker.ExitTimeout:
		return timeoutError(p.limits)
	case code == worker.ExitMemory || outOfMemory.Match(p.lastWords):
		return fmt.Errorf("the function used more than %s of memory (limits.function_memory)", p.limits.FunctionMemory)
	}
	return errors.New("the function's process ended before it had a result")
}

// end kills the process, and waits until it is gone.
func (p *process) end() {
	if p.kill(nil); p.cmd.ProcessState == nil {
		_ = p.cmd.Wait() // It was killed.
	}
}
