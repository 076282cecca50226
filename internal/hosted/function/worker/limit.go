package worker

import (
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

// watchEvery is how often a running job's memory and time are looked at.
const watchEvery = 5 * time.Millisecond

// limitMemory sets the limits that hold for the whole process.
func limitMemory(limit int64) {
	// Garbage is collected well before it could count against the limit.
	debug.SetMemoryLimit(limit * 3 / 4)
	debug.SetMaxStack(int(limit / 2))
	limitAddressSpace(limit)
}

// watch ends the process if the job passes a limit before stop is called.
// The parent keeps the time too. The check here is for when the parent has died.
func watch(job *Job) (stop func()) {
	began := time.Now()
	done := make(chan struct{})
	// Most jobs end before the first look, and so never cost a goroutine.
	timer := time.AfterFunc(watchEvery, func() {
		for {
			if memoryInUse() > uint64(job.Memory) {
				os.Exit(ExitMemory)
			}
			if time.Since(began) > job.Timeout {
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

// memoryInUse returns the bytes of the process's objects and stacks.
func memoryInUse() uint64 {
	samples := []metrics.Sample{
		{Name: "/memory/classes/heap/objects:bytes"},
		{Name: "/memory/classes/heap/stacks:bytes"},
	}
	metrics.Read(samples)
	return samples[0].Value.Uint64() + samples[1].Value.Uint64()
}
