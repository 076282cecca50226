//go:build !unix

package egress

import "net"

// Here only a goroutine that waits on a connection learns that it was closed, so net/http does all the work.
const canWatchIdle = false

func idleWatcher(net.Conn) (stillOpen func() bool) { return func() bool { return false } }
