package worker

import (
	"encoding/json"
	"io"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"sync"
	"time"
)

const watchEvery = 5 * time.Millisecond

// worker serves one job at a time.
type worker struct {
	out      *json.Encoder
	orders   chan Order
	programs map[string]compiled
	// lastFetch numbers the fetches of all jobs, so that a late answer cannot pass for the next job's.
	lastFetch int
}

// Serve runs jobs until its input ends, and then ends the process, whatever the code is doing.
func Serve(in io.Reader, out io.Writer) {
	w := &worker{out: json.NewEncoder(out), orders: make(chan Order), programs: map[string]compiled{}}
	w.out.SetEscapeHTML(false)
	go func() {
		for decoder := json.NewDecoder(in); ; {
			var order Order
			if decoder.Decode(&order) != nil {
				os.Exit(0)
			}
			w.orders <- order
		}
	}()
	var limit sync.Once
	for order := range w.orders {
		if job := order.Job; job != nil {
			limit.Do(func() { limitMemory(job.Memory) })
			stop := watch(job)
			report := w.run(job)
			stop()
			w.send(report)
		}
	}
}

func (w *worker) send(report Report) {
	_ = w.out.Encode(report) // It fails only if the parent is gone, and then the input ends too.
}

func (w *worker) run(job *Job) Report {
	if job.Forget {
		clear(w.programs)
	}
	if job.Code != "" {
		w.programs[job.Fingerprint] = compile(job.Code)
	}
	code := w.programs[job.Fingerprint]
	var value json.RawMessage
	err := code.err
	if err == nil {
		value, err = newCall(w, job).run(code.program)
	}
	if err != nil {
		return Report{Done: true, Error: err.Error()}
	}
	return Report{Done: true, Value: value}
}

func limitMemory(limit int64) {
	// Garbage is collected well before it could count against the limit.
	debug.SetMemoryLimit(limit * 3 / 4)
	debug.SetMaxStack(int(limit / 2))
	limitAddressSpace(limit)
}

// watch ends the process if the job passes a limit. The parent keeps the time too; this is for when the parent has died.
func watch(job *Job) (stop func()) {
	began, done := time.Now(), make(chan struct{})
	timer := time.AfterFunc(watchEvery, func() {
		used := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}, {Name: "/memory/classes/heap/stacks:bytes"}}
		for {
			if metrics.Read(used); used[0].Value.Uint64()+used[1].Value.Uint64() > uint64(job.Memory) {
				os.Exit(ExitMemory)
			} else if time.Since(began) > job.Timeout {
				os.Exit(ExitTimeout)
			}
			select {
			case <-done:
				return
			case <-time.After(watchEvery):
			}
		}
	})
	return func() {
		timer.Stop()
		close(done)
	}
}
