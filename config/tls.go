package config

// letsEncrypt is the directory of Let's Encrypt's production service.
const letsEncrypt = "https://acme-v02.api.letsencrypt.org/directory"

// TLS says where the listener's certificate comes from: PEM files, or ACME. With neither, the listener serves HTTP.
type TLS struct {
	// Cert is a PEM file with the certificate chain.
	Cert string `yaml:"cert"`
	// Key is a PEM file with the certificate's private key.
	Key string `yaml:"key"`
	// ACME has Tollgate get and renew the certificate for PublicURL.
	ACME ACME `yaml:"acme"`
}

// On reports whether the listener serves HTTPS.
func (t TLS) On() bool { return t.Cert != "" || t.ACME.On() }

// ACME names the certificate authority, and the account there (RFC 8555).
type ACME struct {
	// Email is the account's contact. It switches ACME on, and accepts the authority's terms.
	Email string `yaml:"email"`
	// Directory is the URL of the authority's ACME directory.
	Directory string `yaml:"directory"`
	// CAFile is a PEM file with the roots that the directory's own certificate is checked against.
	CAFile string `yaml:"ca_file"`
	// HTTPListen is a host:port where plain HTTP is redirected, and HTTP-01 challenges are answered.
	HTTPListen string `yaml:"http_listen"`
}

// On reports whether Tollgate gets its certificate by itself.
func (a ACME) On() bool { return a.Email != "" }
