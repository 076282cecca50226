//go:build unix

package egress

import (
	"errors"
	"net"
	"syscall"
	"time"
)

// canSendDirectly is true where a socket can be asked, without waiting, whether its server has closed it.
const canSendDirectly = true

// A connection that has carried many requests, the last a moment ago, is not checked before the next. Had its server
// closed it in that moment, the news could as well still be on its way.
const (
	provenAfter = 16
	justUsed    = 2 * time.Millisecond
)

// sender writes requests to one socket.
type sender struct {
	raw   syscall.RawConn
	write func() error
	// step is takeStep, bound once so that no request allocates it.
	step func(fd uintptr) bool
	// sent counts the earlier requests.
	sent int

	// The fields below belong to the send that is under way.
	checkFirst bool
	begun      bool
	err        error
}

func newSender(socket net.Conn, write func() error) (*sender, error) {
	direct, ok := socket.(syscall.Conn)
	if !ok {
		return nil, errors.New("the dialer's connection is no socket")
	}
	raw, err := direct.SyscallConn()
	if err != nil {
		return nil, err
	}
	s := &sender{raw: raw, write: write}
	s.step = s.takeStep
	return s, nil
}

// send writes a request, and waits until there is something to read. It reports errStale, with nothing written, if the
// server has closed a connection that was idle or sent something on it.
//
// A plain Read after the write would first ask the kernel for a reply that cannot be there yet. Here that call is
// made before the write instead, where it tells whether the connection is sound.
func (s *sender) send(idleFor time.Duration) error {
	trusted := s.sent >= provenAfter && idleFor < justUsed
	s.checkFirst = s.sent > 0 && !trusted
	s.begun = false
	s.err = nil

	err := s.raw.Read(s.step)
	s.sent++
	return errors.Join(s.err, err)
}

// takeStep is called by raw.Read: once at the start, and if it returns false, again when the socket has something to read.
func (s *sender) takeStep(fd uintptr) (done bool) {
	if s.begun {
		return true
	}
	s.begun = true
	if s.checkFirst && !isQuiet(fd) {
		s.err = errStale
		return true
	}
	s.err = s.write()
	// A new connection was not checked, and what came on it before the wait began would never end that wait.
	isNew := s.sent == 0
	return s.err != nil || isNew
}

// isQuiet reports whether a socket is open and has nothing to read, as an idle one should. It does not wait.
func isQuiet(fd uintptr) bool {
	var scratch [1]byte
	_, err := syscall.Read(int(fd), scratch[:])
	return errors.Is(err, syscall.EAGAIN)
}
