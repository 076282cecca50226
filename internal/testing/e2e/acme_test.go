package e2e

import (
	"crypto/tls"
	"fmt"
	"net/http"
	"os"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/gateway/certificates"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pebbletest"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pgtest"
)

const certifiedHost = "mcp.shop.test"

// trusting returns a client that takes any server for certifiedHost, and trusts the authority alone.
func trusting(t *testing.T, ca *pebbletest.Authority) *http.Client {
	settings := &tls.Config{RootCAs: ca.Roots, ServerName: certifiedHost}
	client := &http.Client{Transport: &http.Transport{TLSClientConfig: settings, ForceAttemptHTTP2: true}}
	t.Cleanup(client.CloseIdleConnections)
	return client
}

func addressOf(url string) string { return url[strings.LastIndex(url, "/")+1:] }

// serialAt returns the serial number of the certificate with which a server answers in HTTP/2, or "" if it does not.
func serialAt(t *testing.T, client *http.Client, url string) string {
	request := must(http.NewRequestWithContext(bounded(t), http.MethodGet, url+"/healthz", http.NoBody))
	reply, err := client.Do(request)
	if err != nil {
		return ""
	}
	defer reply.Body.Close()
	equal(t, reply.Proto, "HTTP/2.0")
	return reply.TLS.PeerCertificates[0].SerialNumber.String()
}

func TestOneBinaryGetsItsCertificateAndItsCommandsWorkMeanwhile(t *testing.T) {
	t.Parallel()
	ca := pebbletest.Start(t)
	acme := ca.Settings()
	settings := servingURL(newMock(t, "t").url) + fmt.Sprintf(`
listen: 127.0.0.1:0
public_url: https://%s
tls: {acme: {email: %s, directory: %q, ca_file: %q}}`, certifiedHost, acme.Email, acme.Directory, acme.CAFile)
	sh := newShell(t, "TOLLGATE_ADMIN_KEY="+adminKey)

	ca.SetDown(true)
	server := runBinary(t, sh.dir, settings)
	server.Await(`there is no certificate yet.*HTTP 503`)
	token := sh.run("workspace token create default --name a", `(?s)(mwt_[\w-]+).*"url": "https://`+certifiedHost)
	server.stop()
	sh.fail("doctor", `FAIL +certificate: there is none yet: .*HTTP 503`)

	// The order waits until the authority has been told the new port.
	ca.SetDown(false)
	led := make(chan struct{})
	ca.AtNextOrder(func() {
		select {
		case <-led:
		case <-t.Context().Done():
		}
	})
	server = runBinary(t, sh.dir, settings)
	ca.TLS.LeadTo(addressOf(server.URL))
	close(led)
	server.Await("got a certificate")
	client := trusting(t, ca)
	equal(t, callOnce(client, server.URL+"/mcp", "up__t", token, 1), "ok")
	server.Signal(syscall.SIGHUP)
	server.Await("reloaded")
	sh.run("workspace list", "default")
	client.CloseIdleConnections()
	server.stop()
	sh.run("doctor", `ok +certificate: it is valid until`)

	ca.SetDown(true)
	server = runBinary(t, sh.dir, settings)
	equal(t, callOnce(client, server.URL+"/mcp", "up__t", token, 2), "ok")
	client.CloseIdleConnections()
	equal(t, ca.Orders(), 1)
	for _, entry := range must(os.ReadDir(sh.dir)) {
		matches(t, entry.Name(), `^(data|tollgate\.yaml)$`) // This folder is the server's home too.
	}
}

// These servers run in the test's process, so TestMain also finds any goroutine that outlives them.
func TestReplicasServeOneCertificateAndRedirectPlainHTTP(t *testing.T) {
	t.Parallel()
	ca := pebbletest.Start(t)
	ca.SetDown(true)
	database := pgtest.URL(t)
	first := start(t, func(c *config.Config) {
		c.DatabaseURL = database
		c.PublicURL = "https://" + certifiedHost
		c.TLS.ACME = ca.Settings()
		c.TLS.ACME.HTTPListen = "127.0.0.1:0"
	})
	plainListen := regexp.MustCompile(`redirecting plain HTTP.* listen=(\S+)`)
	eventually(t, "the plain listener is served", func() bool { return plainListen.MatchString(first.log.String()) })
	eventually(t, "the first attempt has failed", func() bool {
		return must(certificates.StatusOf(bounded(t), first.app.Store, first.settings)).Failure != ""
	})

	// The clock stands still, so only the replica that starts now tries again. The challenge goes to the other.
	plain := plainListen.FindStringSubmatch(first.log.String())[1]
	ca.HTTP.LeadTo(plain)
	ca.TLS.LeadTo(addressOf(first.url))
	ca.SetDown(false)
	second := first.replica()

	client := trusting(t, ca)
	for _, w := range []*world{first, second} {
		eventually(t, "the replica has a certificate", func() bool { return serialAt(t, client, w.url) != "" })
	}
	equal(t, serialAt(t, client, second.url), serialAt(t, client, first.url))
	equal(t, ca.Orders(), 1)
	moved := send(t, "GET", "http://"+plain+"/pricing", "").expect(http.StatusMovedPermanently)
	equal(t, moved.header.Get("Location"), "https://"+certifiedHost+"/pricing")
}
