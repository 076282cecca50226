package cli

import (
	"os"
	"runtime/pprof"
)

// ballast is never touched, so it takes no memory. The collector counts it as live, and so lets that much more garbage
// gather between runs. A gateway keeps little and discards much, and would otherwise collect many times a second.
var ballast []byte

// spaceOutCollections leaves the collector alone if the operator has tuned it.
func spaceOutCollections() {
	if os.Getenv("GOGC") == "" && os.Getenv("GOMEMLIMIT") == "" && ballast == nil {
		ballast = make([]byte, 12<<20)
	}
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
