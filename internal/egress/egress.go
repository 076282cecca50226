// Package egress makes Tollgate's outgoing connections, and keeps those that a tenant aimed from reaching inward.
package egress

import (
	"context"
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

// Open returns a transport that may reach any address, for URLs that an installation admin gave.
func (n Network) Open() *http.Transport {
	return &http.Transport{
		Proxy:                  n.Proxy,
		DialContext:            n.Dial,
		ForceAttemptHTTP2:      true,
		TLSHandshakeTimeout:    10 * time.Second,
		MaxIdleConns:           1024,
		MaxIdleConnsPerHost:    256,
		IdleConnTimeout:        time.Minute,
		MaxResponseHeaderBytes: 64 << 10,
		// Compression would cost CPU on every call, and hold events back.
		DisableCompression: true,
	}
}

// Guard is a transport for tenants' URLs. It has connections of its own, so it never borrows one that it did not judge.
type Guard struct {
	network         Network
	allow           []netip.Prefix
	direct, proxied *http.Transport
}

// Guarded returns a Guard that also lets through the given CIDR ranges, which the settings have checked.
func (n Network) Guarded(allow []string) *Guard {
	g := &Guard{network: n, proxied: n.Open()}
	for _, text := range allow {
		g.allow = append(g.allow, netip.MustParsePrefix(text))
	}
	g.direct = Network{Dial: g.dial}.Open()
	return g
}

// RoundTrip sends a request. Through a proxy it is the proxy that dials, so the name can only be judged beforehand.
func (g *Guard) RoundTrip(request *http.Request) (*http.Response, error) {
	if g.network.Proxy != nil {
		if proxy, err := g.network.Proxy(request); err != nil || proxy != nil {
			if _, err := g.judge(request.Context(), request.URL.Hostname()); err != nil {
				return nil, err
			}
			return g.proxied.RoundTrip(request)
		}
	}
	return g.direct.RoundTrip(request)
}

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
	addresses, err := g.judge(ctx, host)
	for _, ip := range addresses {
		var conn net.Conn
		if conn, err = g.network.Dial(ctx, network, net.JoinHostPort(ip.String(), port)); err == nil {
			return conn, nil
		}
	}
	return nil, err
}

// judge returns the host's addresses that may be reached, of which there is at least one.
func (g *Guard) judge(ctx context.Context, host string) ([]netip.Addr, error) {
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
	if err == nil && permitted == nil {
		err = ErrInward
	}
	if err != nil {
		return nil, &net.OpError{Op: "dial", Net: "tcp", Err: err}
	}
	return permitted, nil
}
