// Package pebbletest gives a test a real ACME authority, Pebble, that reaches nothing but loopback.
// The test's TestMain must call binary.Remove.
package pebbletest

import (
	"bytes"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
)

// Pebble's paths.
const (
	directoryPath = "/dir"
	newOrderPath  = "/order-plz"
)

// Authority is a running Pebble. Its certificates last for 90 days.
type Authority struct {
	// Process is Pebble itself, whose output says what it did.
	*binary.Process
	// HTTP and TLS are where it tries challenges, whatever the host.
	HTTP, TLS *Port
	// Roots is what its certificates are checked against.
	Roots *x509.CertPool

	t      testing.TB
	front  *httptest.Server
	caFile string
	down   atomic.Bool
	// onOrder is called before the next order is passed on.
	onOrder atomic.Pointer[func()]

	requests, orders atomic.Int64
}

// Start runs an authority until the test ends.
func Start(t testing.TB) *Authority {
	t.Helper()
	a := &Authority{t: t, HTTP: openPort(t), TLS: openPort(t)}
	dir := t.TempDir()
	program := binary.Build(t, "github.com/tollgate-mcp/tollgate/internal/testing/testkit/pebbletest/pebbled")
	cmd := binary.Command(t, dir, program, fmt.Sprint("-http=", a.HTTP.number()), fmt.Sprint("-tls=", a.TLS.number()))
	// Left to itself, Pebble pauses, refuses nonces and skips challenges at random.
	cmd.Env = []string{"PEBBLE_VA_NOSLEEP=1", "PEBBLE_WFE_NONCEREJECT=0", "PEBBLE_AUTHZREUSE=0"}
	a.Process = binary.Start(t, cmd)
	a.openFront(a.Await(`pebbled is at (\S+)\n`))

	a.caFile = filepath.Join(dir, "directory.pem")
	if err := os.WriteFile(a.caFile, inPEM(a.front.Certificate()), 0o600); err != nil {
		t.Fatal(err)
	}
	a.Roots = x509.NewCertPool()
	a.Roots.AppendCertsFromPEM(a.manage(http.MethodGet, "/roots/0", nil))
	a.requests.Store(0)
	return a
}

// openFront serves HTTPS in front of Pebble, and counts what passes.
func (a *Authority) openFront(pebbleURL string) {
	target, err := url.Parse(pebbleURL)
	if err != nil {
		a.t.Fatal(err)
	}
	proxy := &httputil.ReverseProxy{
		Rewrite: func(r *httputil.ProxyRequest) {
			r.SetURL(target)
			r.SetXForwarded()
			r.Out.Host = r.In.Host
		},
		Transport:    &http.Transport{DisableKeepAlives: true},
		ErrorHandler: func(w http.ResponseWriter, _ *http.Request, _ error) { w.WriteHeader(http.StatusBadGateway) },
	}
	a.front = httptest.NewUnstartedServer(a.counting(proxy))
	a.front.Config.ErrorLog = log.New(a.Process, "", 0)
	a.front.StartTLS()
	a.t.Cleanup(a.front.Close)
}

func (a *Authority) counting(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		a.requests.Add(1)
		if a.down.Load() {
			http.Error(w, "down for maintenance", http.StatusServiceUnavailable)
			return
		}
		if r.URL.Path == newOrderPath {
			a.orders.Add(1)
			if hook := a.onOrder.Swap(nil); hook != nil {
				(*hook)()
			}
		}
		next.ServeHTTP(w, r)
	})
}

// Settings returns tls.acme for this authority.
func (a *Authority) Settings() config.ACME {
	return config.ACME{Email: "ops@example.com", Directory: a.front.URL + directoryPath, CAFile: a.caFile}
}

// Requests counts all requests so far.
func (a *Authority) Requests() int64 { return a.requests.Load() }

// Orders counts the orders that were begun.
func (a *Authority) Orders() int64 { return a.orders.Load() }

// SetDown makes every request get 503, or ends that.
func (a *Authority) SetDown(down bool) { a.down.Store(down) }

// AtNextOrder runs hook when the next order arrives, which waits for it.
func (a *Authority) AtNextOrder(hook func()) { a.onOrder.Store(&hook) }

// Advise sets the hour in which the authority suggests that a certificate be renewed.
func (a *Authority) Advise(leaf *x509.Certificate, from time.Time) {
	a.t.Helper()
	advice := fmt.Sprintf(`{"suggestedWindow": {"start": %q, "end": %q}}`,
		from.Format(time.RFC3339), from.Add(time.Hour).Format(time.RFC3339))
	body, err := json.Marshal(map[string]string{"Certificate": string(inPEM(leaf)), "ARIResponse": advice})
	if err != nil {
		a.t.Fatal(err)
	}
	a.manage(http.MethodPost, "/set-renewal-info/", body)
}

// manage calls Pebble's management API.
func (a *Authority) manage(method, path string, body []byte) []byte {
	a.t.Helper()
	request, err := http.NewRequestWithContext(a.t.Context(), method, a.front.URL+"/manage"+path, bytes.NewReader(body))
	if err != nil {
		a.t.Fatal(err)
	}
	response, err := a.front.Client().Do(request)
	if err != nil {
		a.t.Fatal(err)
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != http.StatusOK {
		a.t.Fatalf("Pebble's %s answered %s with %q, and the error %v", path, response.Status, answer, err)
	}
	return answer
}

func inPEM(certificate *x509.Certificate) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate.Raw})
}
