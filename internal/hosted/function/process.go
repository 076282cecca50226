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

// process is the parent's end of one worker. One run at a time uses it, but that run's fetches also call send.
type process struct {
	// owner is the only workspace, or function on trial, that it ever runs code for.
	owner     string
	limits    config.Limits
	cmd       *exec.Cmd
	reports   *wire.LineReader
	lastWords lastWords
	// programs holds the fingerprints of the code that the worker has compiled.
	programs map[string]bool
	// idleSince is zero until the worker has finished its first job.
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
	kept := min(len(text), most-len(*w))
	*w = append(*w, text[:kept]...)
	return len(text), nil
}

func startProcess(executable, owner string, limits config.Limits) (*process, error) {
	p := &process{owner: owner, limits: limits, programs: map[string]bool{}}
	p.alive, p.kill = context.WithCancelCause(context.Background())
	p.cmd = exec.CommandContext(p.alive, executable, worker.Command)
	p.cmd.Env = []string{} // Nil would pass on the server's environment, with its keys.
	p.cmd.Dir = os.TempDir()
	p.cmd.Stderr = &p.lastWords
	orders, inErr := p.cmd.StdinPipe()
	reports, outErr := p.cmd.StdoutPipe()
	if err := errors.Join(inErr, outErr); err != nil {
		return nil, err
	}
	p.orders = orders
	p.reports = wire.NewLineReader(reports, int(limits.UpstreamMessage))
	return p, p.cmd.Start()
}

// send writes an order to the worker. No line break follows it, so its last byte is one that the worker needs,
// and a failure proves that the worker did not act on it.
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

// run has the worker do a job. It returns the job's last report, and gives those before it to hear.
// After an error the process has ended.
func (p *process) run(ctx context.Context, job *worker.Job, hear func(worker.Report)) (worker.Report, error) {
	stopWatching := context.AfterFunc(ctx, func() { p.kill(context.Cause(ctx)) })
	defer func() {
		// The kill above may be on its way. It must have happened before the pool decides whether to keep the worker.
		if !stopWatching() {
			p.kill(context.Cause(ctx))
		}
	}()

	p.trackProgram(job)
	err := p.send(worker.Order{Job: job})
	// If it is a new worker that has ended, another would too. The next read then finds the reason.
	wasIdle := !p.idleSince.IsZero()
	if err != nil && wasIdle && ctx.Err() == nil {
		p.end()
		return worker.Report{}, errDiedIdle
	}

	for {
		report, err := p.nextReport()
		if err != nil || report.Done {
			return report, err
		}
		hear(report)
	}
}

// trackProgram takes the code out of a job if the worker has it compiled, and else makes sure that there is room for it.
func (p *process) trackProgram(job *worker.Job) {
	if p.programs[job.Fingerprint] {
		job.Code = ""
		return
	}
	if len(p.programs) == keptPrograms {
		job.Forget = true
		clear(p.programs)
	}
	p.programs[job.Fingerprint] = true
}

// nextReport waits for the worker's next report. After an error the process has ended.
func (p *process) nextReport() (worker.Report, error) {
	line, err := p.reports.Next()
	if errors.Is(err, wire.ErrTooLarge) {
		p.kill(fmt.Errorf("the function returned or sent more than %s (limits.upstream_message)", p.limits.UpstreamMessage))
	}
	if err != nil {
		return worker.Report{}, p.causeOfDeath()
	}

	var report worker.Report
	if err := json.Unmarshal(line, &report); err != nil {
		p.kill(errors.New("the function's result cannot be read; it may nest too deeply"))
	}
	if p.alive.Err() != nil {
		return worker.Report{}, p.causeOfDeath()
	}
	return report, nil
}

// outOfMemory matches what Go's runtime prints when it is refused memory or stack.
var outOfMemory = regexp.MustCompile(
	`out of memory|cannot allocate memory|stack exceeds|stack overflow|len out of range|too large`)

// causeOfDeath waits for a process that is ending, and returns why it did, in words for the function's caller.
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
	p.kill(nil)
	if p.cmd.ProcessState == nil {
		_ = p.cmd.Wait() // It was killed.
	}
}
