package app

import (
	"net/http"

	"github.com/tollgate-mcp/tollgate/internal/base/egress"
)

// network is how the parts reach other hosts.
type network struct {
	// open reaches what the settings and administrators name, and guarded what tenants do.
	open, guarded http.RoundTripper
	// pools hold the connections. A transport that was handed in keeps its own.
	pools []connectionPool
}

type connectionPool interface {
	Sweep()
	CloseIdleConnections()
}

func newNetwork(options Options) network {
	if options.Transport != nil {
		return network{open: options.Transport, guarded: options.Transport}
	}
	system := egress.System()
	open := system.Open()
	guarded := system.Guarded(options.Settings.Network.Allow)
	return network{open: open, guarded: guarded, pools: []connectionPool{open, guarded}}
}

func (n network) sweep() {
	for _, pool := range n.pools {
		pool.Sweep()
	}
}

func (n network) close() {
	for _, pool := range n.pools {
		pool.CloseIdleConnections()
	}
}
