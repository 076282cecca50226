package app

import (
	"crypto/tls"
	"fmt"
	"net/http"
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

func (a *App) listen(server *http.Server) error {
	if a.certificate.Load() == nil {
		return server.Serve(a.listener)
	}
	server.TLSConfig = &tls.Config{
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return a.certificate.Load(), nil },
	}
	return server.ServeTLS(a.listener, "", "")
}
