// Package collector paces Go's garbage collector for a process that keeps little and discards much.
package collector

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// extraGarbage is how much more than usual may gather between collections. A gateway would otherwise collect many
// times a second. A fixed GOGC that did this would multiply a large heap too.
const extraGarbage = 9 << 20

// SpaceOut makes the garbage collector run less often, unless the administrator has tuned it.
func SpaceOut() {
	if os.Getenv("GOGC") == "" && os.Getenv("GOMEMLIMIT") == "" {
		pace(struct{}{})
	}
}

// pace sets GOGC for the heap as it is, and runs again after the next collection.
func pace(struct{}) {
	const smallestHeap = 4 << 20 // The runtime's own, which GOGC scales as well.
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	heap := max(live[0].Value.Uint64(), smallestHeap)
	debug.SetGCPercent(int(100 + 100*extraGarbage/heap))
	// Nothing refers to this array, so the next collection frees it, and runs the cleanup.
	runtime.AddCleanup(new([32]byte), pace, struct{}{})
}
