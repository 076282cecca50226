package egress

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/url"
	"os"
	"strings"
	"time"
)

const handshakeTimeout = 10 * time.Second

var (
	// errHandshakeTimeout has net/http's words, so that one test finds both.
	errHandshakeTimeout = errors.New("TLS handshake timeout")
	// errNeedsHTTP2 means that nothing was sent, since the server takes no HTTP/1.1 or has maxSecure connections.
	errNeedsHTTP2 = errors.New("the server does not speak HTTP/1.1")
)

// origin is what a connection leads to.
type origin struct {
	host   string
	secure bool
}

func originOf(u *url.URL) origin { return origin{host: u.Host, secure: u.Scheme == "https"} }

func addressOf(u *url.URL) string {
	usualPort := "80"
	if originOf(u).secure {
		usualPort = "443"
	}
	return net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), usualPort))
}

// socket is a network connection that can play dry. A read through the layers above it then shows what they still
// hold, and asks the kernel nothing.
type socket struct {
	net.Conn
	dry bool
}

// errDry is a timeout, since that is the one error after which TLS can read on.
var errDry = os.ErrDeadlineExceeded

func (s *socket) Read(p []byte) (int, error) {
	if s.dry {
		return 0, errDry
	}
	return s.Conn.Read(p)
}

// shakeHands starts TLS for HTTP/1.1. settings may be nil.
func shakeHands(ctx context.Context, over net.Conn, settings *tls.Config, serverName string) (*tls.Conn, error) {
	settings = cmp.Or(settings.Clone(), &tls.Config{})
	settings.ServerName = cmp.Or(settings.ServerName, serverName)
	settings.NextProtos = []string{"http/1.1"}

	ctx, cancel := context.WithTimeoutCause(ctx, handshakeTimeout, errHandshakeTimeout)
	defer cancel()
	secured := tls.Client(over, settings)
	err := secured.HandshakeContext(ctx)
	switch {
	case err == nil:
		return secured, nil
	case strings.HasSuffix(err.Error(), "no application protocol"): // crypto/tls gives the alerts it receives no type.
		return nil, errNeedsHTTP2
	}
	return nil, cmp.Or(context.Cause(ctx), err)
}
