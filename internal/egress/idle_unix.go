//go:build unix

package egress

import (
	"errors"
	"net"
	"syscall"
)

const canWatchIdle = true

// idleWatcher returns a test that reads without waiting. On a sound idle connection there is nothing to read.
func idleWatcher(socket net.Conn) (stillOpen func() bool) {
	var raw syscall.RawConn
	if direct, ok := socket.(syscall.Conn); ok {
		raw, _ = direct.SyscallConn() // Without one, the connection is not used again.
	}
	var (
		scratch [1]byte
		quiet   bool
	)
	read := func(fd uintptr) bool {
		_, err := syscall.Read(int(fd), scratch[:])
		quiet = errors.Is(err, syscall.EAGAIN)
		return true
	}
	return func() bool { return raw != nil && raw.Read(read) == nil && quiet }
}
