package worker

import (
	"fmt"
	"os"
	"syscall"
)

// limitAddressSpace has the kernel refuse one huge allocation, which could fill memory before the watcher next looks.
// The runtime reserves addresses 64 MiB at a time and does not reuse all that it frees, hence the margin.
func limitAddressSpace(limit int64) {
	const margin = 256 << 20
	statm, _ := os.ReadFile("/proc/self/statm") // Without it, the watcher is alone.
	var pages uint64
	if _, err := fmt.Sscan(string(statm), &pages); err != nil {
		return
	}
	inUse := pages * uint64(os.Getpagesize())
	most := inUse + 2*uint64(limit) + margin
	// This fails only where a lower limit holds already.
	_ = syscall.Setrlimit(syscall.RLIMIT_AS, &syscall.Rlimit{Cur: most, Max: most})
}
