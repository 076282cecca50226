//go:build unix

package egress

import (
	"errors"
	"net"
	"syscall"
	"time"
)

const canSendDirectly = true

// A connection that has carried many requests, the last a moment ago, is not looked at: had its server closed it
// since, the news could as well still be on its way.
const provenAfter, justUsed = 16, 500 * time.Microsecond

// sender writes requests to one socket.
type sender struct {
	raw syscall.RawConn
	// step is its method of that name, bound once.
	step func(fd uintptr) bool

	write func() error
	// sent counts the earlier requests.
	sent        int
	busy, begun bool
	err         error
}

func newSender(socket net.Conn, write func() error) (*sender, error) {
	direct, ok := socket.(syscall.Conn)
	if !ok {
		return nil, errors.New("the dialer's connection is no socket")
	}
	raw, err := direct.SyscallConn()
	s := &sender{raw: raw, write: write}
	s.step = s.takeStep
	return s, err
}

// send writes a request, and waits until there is something to read. It reports errStale, with nothing written, if the
// server has closed a connection that was idle or sent something on it.
//
// A plain Read after the write would first ask the kernel for a reply that cannot be there yet. Here that call is
// made before the write instead, where it tells whether the connection is sound.
func (s *sender) send(idleFor time.Duration) error {
	s.busy, s.begun, s.err = s.sent >= provenAfter && idleFor < justUsed, false, nil
	err := s.raw.Read(s.step)
	s.sent++
	return errors.Join(s.err, err)
}

func (s *sender) takeStep(fd uintptr) (done bool) {
	if s.begun {
		return true
	}
	var scratch [1]byte
	if s.begun = true; s.sent > 0 && !s.busy {
		if _, err := syscall.Read(int(fd), scratch[:]); !errors.Is(err, syscall.EAGAIN) {
			s.err = errStale
			return true
		}
	}
	s.err = s.write()
	// What came on a new connection before the wait began would never end it.
	return s.err != nil || s.sent == 0
}
