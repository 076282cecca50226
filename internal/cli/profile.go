package cli

import (
	"os"
	"runtime/pprof"
)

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
