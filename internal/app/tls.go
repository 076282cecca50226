package app

import (
	"context"
	"crypto/tls"
	"fmt"
	"net/http"

	"github.com/tollgate-mcp/tollgate/internal/base/localtls"
	"github.com/tollgate-mcp/tollgate/internal/gateway/certificates"
)

// LoadCertificate reads tls.cert and tls.key, if they are set. After an error the certificate in use stays.
func (a *App) LoadCertificate() error {
	if a.Settings.TLS.Cert == "" {
		return nil
	}
	certificate, err := tls.LoadX509KeyPair(a.Settings.TLS.Cert, a.Settings.TLS.Key)
	if err != nil {
		return fmt.Errorf("tls.cert and tls.key: %w", err)
	}
	a.certificate.Store(&certificate)
	return nil
}

// openKeeper reads the certificate that tls.acme has stored, if that is on.
func (a *App) openKeeper(ctx context.Context, options Options) (err error) {
	if !a.Settings.TLS.ACME.On() {
		return nil
	}
	a.keeper, err = certificates.Open(ctx, certificates.Options{
		Settings:  a.Settings,
		Store:     a.Store,
		Master:    a.master,
		Log:       a.log,
		Now:       a.now,
		Transport: options.Transport,
	})
	return err
}

func (a *App) listen(server *http.Server) error {
	if !a.Settings.TLS.On() {
		return server.Serve(a.listener)
	}
	server.TLSConfig = a.tlsConfig()
	return server.ServeTLS(a.listener, "", "")
}

// tlsConfig shows the public certificate to all but the commands beside the server. Those have one of their own, so
// that they work at a local address, and before a public certificate has arrived.
func (a *App) tlsConfig() *tls.Config {
	settings := &tls.Config{
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return a.certificate.Load(), nil },
	}
	if a.keeper != nil {
		settings = a.keeper.TLSConfig()
	}
	public := settings.GetCertificate
	local := localtls.Of(a.Settings.AdminKey)
	settings.GetCertificate = func(hello *tls.ClientHelloInfo) (*tls.Certificate, error) {
		if local.IsAskedFor(hello) {
			return local.Certificate()
		}
		return public(hello)
	}
	return settings
}
