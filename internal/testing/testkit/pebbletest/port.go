package pebbletest

import (
	"context"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"testing"
)

// Port stands for port 80 or 443 of every host. It passes connections on, as a load balancer would.
type Port struct {
	listener *net.TCPListener
	target   atomic.Pointer[string]
}

func openPort(t testing.TB) *Port {
	t.Helper()
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	p := &Port{listener: listener}
	var running sync.WaitGroup
	running.Go(func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			running.Go(func() { p.pass(t.Context(), conn) })
		}
	})
	t.Cleanup(func() {
		listener.Close()
		running.Wait()
	})
	return p
}

// LeadTo passes later connections to a listener on loopback. Until then, the port hangs up on them.
func (p *Port) LeadTo(address string) { p.target.Store(&address) }

func (p *Port) number() int { return p.listener.Addr().(*net.TCPAddr).Port }

func (p *Port) pass(ctx context.Context, from net.Conn) {
	defer from.Close()
	target := p.target.Load()
	if target == nil {
		return
	}
	to, err := new(net.Dialer).DialContext(ctx, "tcp", *target)
	if err != nil {
		return
	}
	stop := context.AfterFunc(ctx, func() { to.Close() })
	defer stop()

	var sending sync.WaitGroup
	sending.Go(func() {
		_, _ = io.Copy(to, from) // Either end may hang up.
		to.Close()
	})
	_, _ = io.Copy(from, to)
	from.Close()
	sending.Wait()
}
