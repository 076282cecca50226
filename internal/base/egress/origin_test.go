package egress

import (
	"crypto/tls"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
)

// secureServer answers with the protocol of each request, and keeps the answer to /slow open.
func secureServer(t *testing.T, adjust func(*httptest.Server)) (url string, _ Network) {
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.WriteString(w, r.Proto)
		if r.URL.Path == "/slow" {
			_ = http.NewResponseController(w).Flush()
			<-r.Context().Done()
		}
	}))
	server.Config.ErrorLog = slog.NewLogLogger(slog.DiscardHandler, slog.LevelError)
	server.EnableHTTP2 = true
	server.TLS = &tls.Config{NextProtos: []string{"h2", "http/1.1"}}
	if adjust != nil {
		adjust(server)
	}
	server.StartTLS()
	t.Cleanup(server.Close)
	_, trust := certified()
	return server.URL, Network{Dial: new(net.Dialer).DialContext, TLS: trust}
}

func TestTLSIsVerifiedAndGuarded(t *testing.T) {
	url, network := secureServer(t, nil)
	for _, tt := range []struct {
		name      string
		transport http.RoundTripper
		url, want string
	}{
		{"open", network.Open(), url, "200 HTTP/1.1"},
		{"allowed", network.Guarded([]string{"127.0.0.1/32"}), url, "200 HTTP/1.1"},
		{"guarded", network.Guarded(nil), url, "no reply"},
		{"unknown authority", direct(), url, "no reply"},
		{"another name", network.Open(), strings.Replace(url, "127.0.0.1", "localhost", 1), "no reply"},
	} {
		if got := fetch(t, tt.transport, tt.url, ""); got != tt.want {
			t.Errorf("%s: got %s, want %s", tt.name, got, tt.want)
		}
	}
}

func TestStreamsAndTooManyCallsShareHTTP2(t *testing.T) {
	url, network := secureServer(t, nil)
	transport := network.Open()
	defer transport.CloseIdleConnections()
	open := func(method, accept string) string {
		request, _ := http.NewRequestWithContext(bounded(t), method, url+"/slow", http.NoBody)
		request.Header.Set("Accept", accept)
		response, err := transport.RoundTrip(request)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = response.Body.Close() })
		return response.Proto
	}
	if got := open(http.MethodGet, "text/event-stream"); got != "HTTP/2.0" {
		t.Errorf("a stream came in %s, want HTTP/2.0", got)
	}
	for range maxSecure {
		if got := open(http.MethodPost, "*/*"); got != "HTTP/1.1" {
			t.Fatalf("a call came in %s, want HTTP/1.1", got)
		}
	}
	if got := open(http.MethodPost, "*/*"); got != "HTTP/2.0" {
		t.Errorf("one call more came in %s, want HTTP/2.0", got)
	}
}

func TestServerThatKnowsOnlyHTTP2IsReached(t *testing.T) {
	for name, tt := range map[string]struct {
		forHTTP1 *tls.Config
		want     string
	}{
		"it refuses the handshake": {&tls.Config{NextProtos: []string{"other"}}, "200 HTTP/2.0, 200 HTTP/2.0"},
		"it hangs up afterwards":   {&tls.Config{}, "no reply, 200 HTTP/2.0"},
	} {
		t.Run(name, func(t *testing.T) {
			own, _ := certified()
			tt.forHTTP1.Certificates = own.Certificates
			url, network := secureServer(t, func(server *httptest.Server) {
				server.TLS.GetConfigForClient = func(hello *tls.ClientHelloInfo) (*tls.Config, error) {
					if slices.Contains(hello.SupportedProtos, "h2") {
						return nil, nil
					}
					return tt.forHTTP1, nil
				}
				answer := server.Config.Handler
				server.Config.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
					if r.ProtoMajor != 2 {
						panic(http.ErrAbortHandler)
					}
					answer.ServeHTTP(w, r)
				})
			})
			transport := network.Open()
			defer transport.CloseIdleConnections()
			if got := fetch(t, transport, url, "a") + ", " + fetch(t, transport, url, "b"); got != tt.want {
				t.Errorf("got %s, want %s", got, tt.want)
			}
		})
	}
}
