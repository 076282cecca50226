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

// spaceOutCollections leaves the collector alone if the operator has tuned it.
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
	debug.SetGCPercent(int(100 + 100*extraGarbage/max(live[0].Value.Uint64(), smallestHeap)))
	runtime.AddCleanup(new([32]byte), paceCollector, struct{}{})
}

func startProfile(path string) (stop func(), _ error) {
	if path == "" {
		return func() {}, nil
	}
	file, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	return func() {
		pprof.StopCPUProfile()
		_ = file.Close() // Every write has been made.
	}, pprof.StartCPUProfile(file)
}
