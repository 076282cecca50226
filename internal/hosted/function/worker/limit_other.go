//go:build !linux

package worker

// limitAddressSpace does nothing here, so the watcher alone keeps the limit.
func limitAddressSpace(int64) {}
