// Package egress makes Tollgate's outgoing HTTP requests.
//
// A [Transport] may reach any address, and is for the URLs that an administrator gave. A [Guard] is for those that anyone
// else gave, and keeps them from reaching inward: to this machine, or to a private network.
package egress

import (
	"context"
	"crypto/tls"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"time"
)

// Network is the machine's resolver, dialer and proxy settings, or stand-ins for them.
type Network struct {
	// Resolve returns a host's addresses. Only a Guard needs it.
	Resolve func(ctx context.Context, host string) ([]netip.Addr, error)
	Dial    func(ctx context.Context, network, address string) (net.Conn, error)
	// Proxy is as in http.Transport, and may be nil.
	Proxy func(*http.Request) (*url.URL, error)
	// TLS is nil for the machine's own roots.
	TLS *tls.Config
}

// System returns the machine's own Network.
func System() Network {
	dialer := &net.Dialer{Timeout: 10 * time.Second, KeepAlive: 30 * time.Second}
	return Network{
		Resolve: func(ctx context.Context, host string) ([]netip.Addr, error) {
			return net.DefaultResolver.LookupNetIP(ctx, "ip", host)
		},
		Dial:  dialer.DialContext,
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
