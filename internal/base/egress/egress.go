// Package egress makes Tollgate's outgoing connections, and keeps those that a tenant aimed from reaching inward.
package egress

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"time"
)

// ErrInward refuses an address that is not on the public internet.
var ErrInward = errors.New("the address is loopback, private or link-local, and not in network.allow")

// Network is the machine's resolver, dialer and proxy settings, or stand-ins for them.
type Network struct {
	Resolve func(ctx context.Context, host string) ([]netip.Addr, error)
	Dial    func(ctx context.Context, network, address string) (net.Conn, error)
	Proxy   func(*http.Request) (*url.URL, error)
	// TLS is nil for the machine's own roots.
	TLS *tls.Config
}

// System returns the machine's own Network.
func System() Network {
	return Network{
		Resolve: func(ctx context.Context, host string) ([]netip.Addr, error) {
			return net.DefaultResolver.LookupNetIP(ctx, "ip", host)
		},
		Dial:  (&net.Dialer{Timeout: 10 * time.Second, KeepAlive: 30 * time.Second}).DialContext,
		Proxy: http.ProxyFromEnvironment,
	}
}

// proxies reports whether the request is to go through a proxy, or whether that cannot be told.
func (n Network) proxies(request *http.Request) bool {
	if n.Proxy == nil {
		return false
	}
	proxy, err := n.Proxy(request)
	return proxy != nil || err != nil
}

// Guard is a transport for tenants' URLs. It has connections of its own, so it never borrows one that it did not judge.
type Guard struct {
	network         Network
	allow           []netip.Prefix
	direct, proxied *Transport
}

// Guarded returns a Guard that also lets through the given CIDR ranges, which the settings have checked.
func (n Network) Guarded(allow []string) *Guard {
	g := &Guard{network: n, proxied: n.Open()}
	for _, text := range allow {
		g.allow = append(g.allow, netip.MustParsePrefix(text))
	}
	g.direct = Network{Dial: g.dial, TLS: n.TLS}.Open()
	return g
}

// RoundTrip sends a request. Through a proxy it is the proxy that dials, so the name can only be judged beforehand,
// and all of its addresses must pass.
func (g *Guard) RoundTrip(request *http.Request) (*http.Response, error) {
	if !g.network.proxies(request) {
		return g.direct.RoundTrip(request)
	}
	if _, err := g.judge(request.Context(), request.URL.Hostname(), true); err != nil {
		closeBody(request)
		return nil, err
	}
	return g.proxied.RoundTrip(request)
}

// Sweep closes the connections that have been idle too long.
func (g *Guard) Sweep() { g.direct.Sweep() }

// CloseIdleConnections closes what is not in use.
func (g *Guard) CloseIdleConnections() {
	g.direct.CloseIdleConnections()
	g.proxied.CloseIdleConnections()
}

// dial connects to the very addresses that it judged, so a name that changes its answer gains nothing.
func (g *Guard) dial(ctx context.Context, network, address string) (net.Conn, error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return nil, err
	}
	addresses, err := g.judge(ctx, host, false)
	for _, ip := range addresses {
		var conn net.Conn
		if conn, err = g.network.Dial(ctx, network, net.JoinHostPort(ip.String(), port)); err == nil {
			return conn, nil
		}
	}
	return nil, err
}

// judge returns the host's addresses that may be reached, of which there is at least one.
func (g *Guard) judge(ctx context.Context, host string, needAll bool) ([]netip.Addr, error) {
	literal, err := netip.ParseAddr(host)
	addresses := []netip.Addr{literal}
	if err != nil {
		addresses, err = g.network.Resolve(ctx, host)
	}
	var permitted []netip.Addr
	for _, ip := range addresses {
		ip = ip.Unmap().WithZone("")
		if isPublic(ip) || slices.ContainsFunc(g.allow, func(allowed netip.Prefix) bool { return allowed.Contains(ip) }) {
			permitted = append(permitted, ip)
		}
	}
	if err == nil && (permitted == nil || needAll && len(permitted) < len(addresses)) {
		err = ErrInward
	}
	if err != nil {
		return nil, &net.OpError{Op: "dial", Net: "tcp", Err: err}
	}
	return permitted, nil
}
