// Package pipenet is a network that lives in memory. It opens no socket, so it works inside testing/synctest.
package pipenet

import (
	"context"
	"errors"
	"net"
	"net/http"
	"sync"
	"testing"
)

// Network is a set of hosts. As a RoundTripper it reaches those, and nothing else.
type Network struct {
	*http.Transport
	t testing.TB

	mu    sync.Mutex // Guards hosts.
	hosts map[string]*listener
}

// New returns a Network with no hosts, which is shut down when the test ends.
func New(t testing.TB) *Network {
	n := &Network{t: t, hosts: map[string]*listener{}}
	n.Transport = &http.Transport{DialContext: n.dial}
	t.Cleanup(n.CloseIdleConnections)
	return n
}

// Listen adds a host, such as "mcp.test", on port 80.
func (n *Network) Listen(host string) net.Listener {
	l := &listener{address: address(host + ":80"), arrivals: make(chan net.Conn), closed: make(chan struct{})}
	n.mu.Lock()
	defer n.mu.Unlock()
	n.hosts[l.address.String()] = l
	return l
}

// Serve adds a host with a handler, and returns its URL.
func (n *Network) Serve(host string, handler http.Handler) string {
	server := &http.Server{Handler: handler}
	l := n.Listen(host)
	go func() { _ = server.Serve(l) }() // It returns when the server is closed.
	n.t.Cleanup(func() { _ = server.Close() })
	return "http://" + host
}

func (n *Network) dial(ctx context.Context, _, hostAndPort string) (net.Conn, error) {
	n.mu.Lock()
	l := n.hosts[hostAndPort]
	n.mu.Unlock()
	refused := &net.OpError{Op: "dial", Net: "pipe", Err: errors.New("connection refused")}
	if l == nil {
		return nil, refused
	}
	client, server := net.Pipe()
	select {
	case l.arrivals <- server:
		return client, nil
	case <-l.closed:
		return nil, refused
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

type listener struct {
	address  address
	arrivals chan net.Conn
	closed   chan struct{}
	once     sync.Once
}

func (l *listener) Accept() (net.Conn, error) {
	select {
	case conn := <-l.arrivals:
		return conn, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (l *listener) Close() error {
	l.once.Do(func() { close(l.closed) })
	return nil
}

func (l *listener) Addr() net.Addr { return l.address }

type address string

func (a address) Network() string { return "pipe" }

func (a address) String() string { return string(a) }
