package worker

import (
	"encoding/json"
	"io"
	"os"
	"sync"
)

// worker serves one job at a time.
type worker struct {
	out    *json.Encoder
	orders chan Order
	// programs holds the compiled code by its fingerprint.
	programs map[string]compiled
	// lastFetch numbers the fetches of all jobs, so that a late answer cannot pass for the next job's.
	lastFetch int
}

func newWorker(out io.Writer) *worker {
	encoder := json.NewEncoder(out)
	encoder.SetEscapeHTML(false)
	return &worker{out: encoder, orders: make(chan Order), programs: map[string]compiled{}}
}

// Serve runs jobs until its input ends, and then ends the process, whatever the code is doing.
func Serve(in io.Reader, out io.Writer) {
	w := newWorker(out)
	go w.readOrders(in)

	var firstJob sync.Once
	for order := range w.orders {
		job := order.Job
		if job == nil {
			continue // It answers a fetch of a job that has ended.
		}
		firstJob.Do(func() { limitMemory(job.Memory) })
		stopWatching := watch(job)
		report := w.run(job)
		stopWatching()
		w.send(report)
	}
}

// readOrders ends the process when the input ends, which it does however the parent goes.
func (w *worker) readOrders(in io.Reader) {
	decoder := json.NewDecoder(in)
	for {
		var order Order
		if err := decoder.Decode(&order); err != nil {
			os.Exit(0)
		}
		w.orders <- order
	}
}

func (w *worker) send(report Report) {
	_ = w.out.Encode(report) // It fails only if the parent is gone, and then the input ends too.
}

// run does a job, and returns its last report.
func (w *worker) run(job *Job) Report {
	if job.Forget {
		clear(w.programs)
	}
	if job.Code != "" {
		w.programs[job.Fingerprint] = compile(job.Code)
	}
	code := w.programs[job.Fingerprint]
	if code.err != nil {
		return Report{Done: true, Error: code.err.Error()}
	}

	value, err := newCall(w, job).run(code.program)
	if err != nil {
		return Report{Done: true, Error: err.Error()}
	}
	return Report{Done: true, Value: value}
}
