package egress

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"os"

	"github.com/tollgate-mcp/tollgate/internal/base/textfile"
)

// Certificates names the PEM files of one server's own TLS settings. Each may be empty.
type Certificates struct {
	// CAFile holds the authorities that may vouch for the server, in place of the machine's.
	CAFile string
	// CertFile and KeyFile are the client certificate that the server is shown.
	CertFile string
	KeyFile  string
}

// TLS reads the files. The client certificate is read again for each connection, so that a renewed one is taken up.
func (c Certificates) TLS() (*tls.Config, error) {
	settings := &tls.Config{}
	if c.CAFile != "" {
		authorities, err := readAuthorities(c.CAFile)
		if err != nil {
			return nil, fmt.Errorf("ca_file: %w", err)
		}
		settings.RootCAs = authorities
	}
	if c.CertFile != "" {
		if _, err := c.readClientCertificate(nil); err != nil {
			return nil, err
		}
		settings.GetClientCertificate = c.readClientCertificate
	}
	return settings, nil
}

func readAuthorities(file string) (*x509.CertPool, error) {
	text, err := readPEM(file)
	if err != nil {
		return nil, err
	}
	authorities := x509.NewCertPool()
	if !authorities.AppendCertsFromPEM(text) {
		return nil, fmt.Errorf("%s holds no certificate in PEM form", file)
	}
	return authorities, nil
}

// CertificateError means that the client certificate could not be read, so that nothing was sent.
type CertificateError struct{ cause error }

func (e CertificateError) Error() string { return "cert_file and key_file: " + e.cause.Error() }

func (c Certificates) readClientCertificate(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
	chain, err := readPEM(c.CertFile)
	if err != nil {
		return nil, CertificateError{err}
	}
	key, err := readPEM(c.KeyFile)
	if err != nil {
		return nil, CertificateError{err}
	}
	certificate, err := tls.X509KeyPair(chain, key)
	if err != nil {
		return nil, CertificateError{err}
	}
	return &certificate, nil
}

// readPEM takes a file as Windows tools save it too: with a byte-order mark, or in UTF-16.
func readPEM(file string) ([]byte, error) {
	data, err := os.ReadFile(file)
	if err != nil {
		return nil, err
	}
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, fmt.Errorf("%s is not in PEM form: %w", file, err)
	}
	return []byte(text), nil
}
