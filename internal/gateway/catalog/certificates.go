package catalog

import (
	"errors"
	"net/http"
	"sync"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/egress"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
)

// ownTLS is the way to a server that has an authority or a client certificate of its own.
type ownTLS struct {
	files   egress.Certificates
	network egress.Network

	mu sync.Mutex // Guards transport.
	// transport is nil until the files have been read. Until then each request tries again.
	transport *egress.Transport
}

// ownTLSFor returns nil for a server that needs none. Only the settings file can name such files.
func (s *Set) ownTLSFor(spec workspace.Server) *ownTLS {
	files := CertificatesOf(spec.Server)
	if files == (egress.Certificates{}) || spec.Guarded {
		return nil
	}
	return &ownTLS{files: files, network: egress.System()}
}

// CertificatesOf returns the files that a server's settings name.
func CertificatesOf(server config.Server) egress.Certificates {
	return egress.Certificates{CAFile: server.CAFile, CertFile: server.CertFile, KeyFile: server.KeyFile}
}

func (o *ownTLS) RoundTrip(request *http.Request) (*http.Response, error) {
	transport, err := o.open()
	if err != nil {
		problem := upstream.Problem("cannot be reached: its ca_file, cert_file or key_file cannot be read")
		return nil, errors.Join(problem, err)
	}
	return transport.RoundTrip(request)
}

func (o *ownTLS) open() (*egress.Transport, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.transport == nil {
		settings, err := o.files.TLS()
		if err != nil {
			return nil, err
		}
		o.network.TLS = settings
		o.transport = o.network.Open()
	}
	return o.transport, nil
}

// close may be called on nil.
func (o *ownTLS) close() { o.ifOpen((*egress.Transport).CloseIdleConnections) }

// sweep may be called on nil.
func (o *ownTLS) sweep() { o.ifOpen((*egress.Transport).Sweep) }

func (o *ownTLS) ifOpen(do func(*egress.Transport)) {
	if o == nil {
		return
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.transport != nil {
		do(o.transport)
	}
}
