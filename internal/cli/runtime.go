package cli

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"runtime/pprof"
)

// extraGarbage is how much more than usual may gather between collections. A gateway keeps little and discards much,
// and would otherwise collect many times a second. A fixed GOGC that did this would multiply a large heap too.
const extraGarbage = 9 << 20

// spaceOutCollections makes the garbage collector run less often, unless the administrator has tuned it.
func spaceOutCollections() {
	if os.Getenv("GOGC") == "" && os.Getenv("GOMEMLIMIT") == "" {
		paceCollector(struct{}{})
	}
}

// paceCollector sets GOGC for the heap as it is, and runs again after the next collection.
func paceCollector(struct{}) {
	const smallestHeap = 4 << 20 // The runtime's own, which GOGC scales as well.
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	heap := max(live[0].Value.Uint64(), smallestHeap)
	debug.SetGCPercent(int(100 + 100*extraGarbage/heap))
	// Nothing refers to this array, so the next collection frees it, and runs the cleanup.
	runtime.AddCleanup(new([32]byte), paceCollector, struct{}{})
}

// startProfile writes a CPU profile to path until stop is called. With no path it does nothing.
func startProfile(path string) (stop func(), _ error) {
	if path == "" {
		return func() {}, nil
	}
	file, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	stop = func() {
		pprof.StopCPUProfile()
		_ = file.Close() // Every write has been made.
	}
	return stop, pprof.StartCPUProfile(file)
}
