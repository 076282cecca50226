package config

import (
	"net"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/base/names"
)

const wantACMEEmail = "is switched on by an email: write acme: {email: ops@example.com}, or leave it out"

func (r *report) checkTLS(tls TLS, at setting) {
	if tls.Cert != "" {
		r.require(tls.Key != "", at.child("cert"), "needs tls.key, the file with its private key")
	}
	if tls.Key != "" {
		r.require(tls.Cert != "", at.child("key"), "needs tls.cert, the file with its certificate")
	}
}

// refuseACMEAsSwitch says what to write in place of "acme: true", and takes that out so that it is refused only once.
func (r *report) refuseACMEAsSwitch(root *node) {
	if root.isNull() {
		return
	}
	tls, found := find(root.entries, "tls")
	if !found {
		return
	}
	acme, _ := find(tls.value.entries, "acme") // A key that the file leaves out has a nil value.
	if acme.value.isNull() || len(acme.value.entries) > 0 {
		return
	}
	at := setting{"tls", "acme"}
	r.noteLine(at, acme.line)
	r.refuse(at, wantACMEEmail)
	acme.value.kind = nullNode
}

func (r *report) checkACME(cfg *Config) {
	at := setting{"tls", "acme"}
	acme := cfg.TLS.ACME
	if !acme.On() {
		r.require(acme == Default().TLS.ACME || acme == ACME{}, at, wantACMEEmail)
		return
	}
	email := at.child("email")
	r.require(isEmail(acme.Email), email, "must be one email, such as ops@example.com")
	r.require(cfg.TLS.Cert == "", email, "cannot go with tls.cert; remove one of the two")
	r.require(r.wasGiven(setting{"listen"}), email,
		`needs listen: ":443", where the certificate authority and clients reach Tollgate`)
	r.require(names.IsSecureURL(acme.Directory), at.child("directory"), "must be a URL that starts with https://")
	if acme.HTTPListen != "" {
		r.checkHTTPListen(acme.HTTPListen, cfg.Listen, at.child("http_listen"))
	}
	if cfg.PublicURL == "" {
		r.refuse(email, "needs public_url, such as https://mcp.example.com, whose host the certificate is for")
		return
	}
	r.checkCertifiable(cfg.PublicURL, acme)
}

func (r *report) checkHTTPListen(address, listen string, at setting) {
	r.require(isHostPort(address), at, `must be host:port, such as ":80"`)
	isAnyFreePort := strings.HasSuffix(address, ":0")
	r.require(address != listen || isAnyFreePort, at, "must differ from listen, which serves HTTPS")
}

// checkCertifiable refuses a public URL for which the authority is sure to give no certificate.
func (r *report) checkCertifiable(publicURL string, acme ACME) {
	at := setting{"public_url"}
	u, _ := names.ParseURL(publicURL) // It has been checked.
	host := u.Hostname()
	switch {
	case u.Scheme != "https":
		r.refuse(at, "must start with https://, since tls.acme is on")
	case net.ParseIP(host) != nil:
		r.refuse(at, "must have a host name, since tls.acme gets no certificate for an IP address")
	case acme.Directory != letsEncrypt:
		// A private authority has its own rules for names and ports.
	case !strings.Contains(host, "."):
		r.refuse(at, "must have a public host name, such as mcp.example.com, for Let's Encrypt to certify")
	case u.Port() != "" && acme.HTTPListen == "":
		r.refuse(at, `has a port, but Let's Encrypt calls only 443 and 80; drop it, or set tls.acme.http_listen: ":80"`)
	}
}
