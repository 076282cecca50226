//go:build !unix

package egress

import (
	"errors"
	"net"
	"time"
)

// canSendDirectly is false here, since only a goroutine that waits on a connection learns that it was closed.
// So net/http does all the work, and sender is never used.
const canSendDirectly = false

type sender struct{}

func newSender(net.Conn, func() error) (*sender, error) { return nil, errors.ErrUnsupported }

func (*sender) send(time.Duration) error { return errors.ErrUnsupported }
