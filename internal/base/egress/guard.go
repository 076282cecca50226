package egress

import (
	"context"
	"errors"
	"net"
	"net/http"
	"net/netip"
	"slices"
)

// ErrInward refuses an address that is not on the public internet.
var ErrInward = errors.New("the address is loopback, private or link-local, and not in network.allow")

// Guard is a transport for tenants' URLs, which reaches only public addresses and the allowed ones.
// It has connections of its own, so it never borrows one that it did not judge.
type Guard struct {
	network Network
	allow   []netip.Prefix
	// direct dials through the Guard. proxied does not, since the proxy itself may well have a private address.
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
	_, allPass, err := g.judge(request.Context(), request.URL.Hostname())
	if err == nil && !allPass {
		err = dialError(ErrInward)
	}
	if err != nil {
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
	permitted, _, err := g.judge(ctx, host)
	if err != nil {
		return nil, err
	}
	var lastErr error
	for _, ip := range permitted {
		conn, err := g.network.Dial(ctx, network, net.JoinHostPort(ip.String(), port))
		if err == nil {
			return conn, nil
		}
		lastErr = err
	}
	return nil, lastErr
}

// judge returns the host's addresses that may be reached, and whether those are all that it has. It fails if none may be.
func (g *Guard) judge(ctx context.Context, host string) (permitted []netip.Addr, allPass bool, _ error) {
	addresses, err := g.resolve(ctx, host)
	if err != nil {
		return nil, false, dialError(err)
	}
	for _, ip := range addresses {
		// No range matches an IPv4 address in its IPv6 form, or an address with a zone.
		ip = ip.Unmap().WithZone("")
		if g.permits(ip) {
			permitted = append(permitted, ip)
		}
	}
	if len(permitted) == 0 {
		return nil, false, dialError(ErrInward)
	}
	return permitted, len(permitted) == len(addresses), nil
}

// resolve returns the addresses of a host, which may itself be one.
func (g *Guard) resolve(ctx context.Context, host string) ([]netip.Addr, error) {
	if literal, err := netip.ParseAddr(host); err == nil {
		return []netip.Addr{literal}, nil
	}
	return g.network.Resolve(ctx, host)
}

func (g *Guard) permits(ip netip.Addr) bool {
	holdsIt := func(allowed netip.Prefix) bool { return allowed.Contains(ip) }
	return isPublic(ip) || slices.ContainsFunc(g.allow, holdsIt)
}

// dialError gives err the form of a failed dial, which tells the sender that nothing was sent.
func dialError(err error) error { return &net.OpError{Op: "dial", Net: "tcp", Err: err} }
