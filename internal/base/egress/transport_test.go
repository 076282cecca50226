package egress

import (
	"bufio"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

// scripted is a server that answers each request with the bytes in its body, and hangs up after those that end in "!".
type scripted struct {
	url         string
	connections atomic.Int32
	hungUp      chan struct{}
}

func newScripted(t *testing.T) *scripted {
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	s := &scripted{url: "http://" + listener.Addr().String(), hungUp: make(chan struct{}, 99)}
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			s.connections.Add(1)
			go s.serve(conn)
		}
	}()
	return s
}

func (s *scripted) serve(conn net.Conn) {
	defer func() {
		_ = conn.Close()
		s.hungUp <- struct{}{}
	}()
	for in, last := bufio.NewReader(conn), false; !last; {
		request, err := http.ReadRequest(in)
		if err != nil {
			return
		}
		script, _ := io.ReadAll(request.Body)
		var reply string
		reply, last = strings.CutSuffix(string(script), "!")
		_, _ = io.WriteString(conn, reply)
	}
}

func (s *scripted) awaitHangUp(t *testing.T) {
	t.Helper()
	select {
	case <-s.hungUp:
	case <-time.After(patience):
		t.Fatal("the connection is still open, want it ended")
	}
}

// patience bounds every wait, so that a broken transport fails a test and does not hang it.
const patience = 10 * time.Second

func bounded(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	return ctx
}

func post(ctx context.Context, transport http.RoundTripper, url, body string) (*http.Response, error) {
	request, _ := http.NewRequestWithContext(ctx, http.MethodPost, url, strings.NewReader(body))
	return transport.RoundTrip(request)
}

func fetch(t *testing.T, transport http.RoundTripper, url, body string) string {
	reply, err := post(bounded(t), transport, url, body)
	if err != nil {
		return "no reply"
	}
	defer reply.Body.Close()
	text, err := io.ReadAll(reply.Body)
	if err != nil {
		return "cut"
	}
	return fmt.Sprint(reply.StatusCode, " ", string(text))
}

func direct() *Transport { return Network{Dial: new(net.Dialer).DialContext}.Open() }

const ok = "HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nhi"

func TestConnectionIsUsedAgainOnlyWhenItIsClean(t *testing.T) {
	for name, tt := range map[string]struct {
		script, want string
		connections  int32
	}{
		"length":           {ok, "200 hi", 1},
		"chunks":           {"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\nh\r\n1\r\ni\r\n0\r\nA: b\r\n\r\n", "200 hi", 1},
		"no body":          {"HTTP/1.1 204 No Content\r\n\r\n", "204 ", 1},
		"interim":          {"HTTP/1.1 103 Early Hints\r\n\r\n" + ok, "200 hi", 1},
		"until the end":    {"HTTP/1.0 200 OK\r\n\r\nhi!", "200 hi", 2},
		"asks to close":    {strings.Replace(ok, "OK", "OK\r\nConnection: close", 1), "200 hi", 2},
		"closed when idle": {ok + "!", "200 hi", 2},
		"a reply too many": {ok + strings.Replace(ok, "hi", "no", 1), "200 hi", 2},
		"half a body":      {strings.Replace(ok, ": 2", ": 9", 1) + "!", "cut", 2},
		"nothing":          {"!", "no reply", 2},
		"rubbish":          {"hello\r\n\r\n", "no reply", 2},
		"endless head":     {"HTTP/1.1 200 OK\r\nA: " + strings.Repeat("a", 2*maxHeaderBytes), "no reply", 2},
	} {
		t.Run(name, func(t *testing.T) {
			server, transport := newScripted(t), direct()
			defer transport.CloseIdleConnections()
			first := fetch(t, transport, server.url, tt.script)
			if strings.HasSuffix(tt.script, "!") {
				server.awaitHangUp(t)
			}
			second := fetch(t, transport, server.url, ok)
			if first != tt.want || second != "200 hi" || server.connections.Load() != tt.connections {
				t.Errorf("got %q, then %q, on %d connections; want %q, then \"200 hi\", on %d",
					first, second, server.connections.Load(), tt.want, tt.connections)
			}
		})
	}
}

func TestCancellingOrClosingEndsTheConnection(t *testing.T) {
	server, transport := newScripted(t), direct()
	const endless = "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n"
	ctx, cancel := context.WithCancelCause(bounded(t))
	reply, err := post(ctx, transport, server.url, endless)
	if err != nil {
		t.Fatal(err)
	}
	defer reply.Body.Close()
	go cancel(io.ErrNoProgress)
	if _, err := io.ReadAll(reply.Body); !errors.Is(err, io.ErrNoProgress) {
		t.Errorf("got %v, want the cause of the cancellation", err)
	}
	server.awaitHangUp(t)
	// The context outlasts the wait below, so that only Close can end this connection.
	lasting, stop := context.WithTimeout(t.Context(), 2*patience)
	defer stop()
	reply, err = post(lasting, transport, server.url, endless)
	if err != nil {
		t.Fatal(err)
	}
	if err := reply.Body.Close(); err != nil {
		t.Fatal(err)
	}
	server.awaitHangUp(t)
}

func TestHeaderCannotSmuggleALine(t *testing.T) {
	server := newScripted(t)
	request, _ := http.NewRequestWithContext(bounded(t), http.MethodGet, server.url, http.NoBody)
	request.Header.Set("A", "b\r\nC: d")
	reply, err := direct().RoundTrip(request)
	if err == nil {
		_ = reply.Body.Close()
	}
	if err == nil || server.connections.Load() > 0 {
		t.Errorf("got %v after %d connections, want an error before any", err, server.connections.Load())
	}
}

func TestTLSAndHTTP2WorkOpenAndGuarded(t *testing.T) {
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { _, _ = io.WriteString(w, r.Proto) }))
	server.EnableHTTP2 = true
	server.StartTLS()
	defer server.Close()
	network := Network{Dial: new(net.Dialer).DialContext, TLS: &tls.Config{RootCAs: server.Client().Transport.(*http.Transport).TLSClientConfig.RootCAs}}
	for transport, want := range map[http.RoundTripper]string{
		network.Open(): "200 HTTP/2.0", network.Guarded([]string{"127.0.0.1/32"}): "200 HTTP/2.0", network.Guarded(nil): "no reply", direct(): "no reply",
	} {
		if got := fetch(t, transport, server.URL, ""); got != want {
			t.Errorf("%T: got %s, want %s", transport, got, want)
		}
	}
}
