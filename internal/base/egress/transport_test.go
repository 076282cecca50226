package egress

import (
	"bufio"
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// scripted is a server that answers each request with the bytes in its body, and hangs up after those that end in "!".
// Each "|" in those bytes ends a write, and so a TLS record.
type scripted struct {
	url string
	// trust is what a client needs to reach it. It is nil in plain HTTP.
	trust       *tls.Config
	connections atomic.Int32
	hungUp      chan struct{}
	// lastRequest is the one that was answered last, with its body read.
	lastRequest atomic.Pointer[http.Request]
}

// certified returns the TLS settings of a server on loopback, and of a client that trusts it.
var certified = sync.OnceValues(func() (server, client *tls.Config) {
	model := httptest.NewTLSServer(nil)
	defer model.Close()
	return model.TLS, &tls.Config{RootCAs: model.Client().Transport.(*http.Transport).TLSClientConfig.RootCAs}
})

func newScripted(t testing.TB, scheme string) *scripted {
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	s := &scripted{url: scheme + "://" + listener.Addr().String(), hungUp: make(chan struct{}, 99)}
	var own *tls.Config
	if scheme == "https" {
		own, s.trust = certified()
	}
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			s.connections.Add(1)
			go s.serve(&corked{Conn: conn}, own)
		}
	}()
	return s
}

// corked sends what was written only before it reads or closes, so that it all arrives at once.
type corked struct {
	net.Conn
	held bytes.Buffer
}

func (c *corked) Write(p []byte) (int, error) { return c.held.Write(p) }

func (c *corked) Read(p []byte) (int, error) {
	_, _ = c.held.WriteTo(c.Conn)
	return c.Conn.Read(p)
}

func (c *corked) Close() error {
	_ = c.SetWriteDeadline(time.Time{})
	_, _ = c.held.WriteTo(c.Conn)
	return c.Conn.Close()
}

func (s *scripted) serve(conn net.Conn, own *tls.Config) {
	if own != nil {
		conn = tls.Server(conn, own)
	}
	defer func() {
		_ = conn.Close()
		select {
		case s.hungUp <- struct{}{}:
		default:
		}
	}()
	for in, last := bufio.NewReader(conn), false; !last; {
		request, err := http.ReadRequest(in)
		if err != nil {
			return
		}
		script, _ := io.ReadAll(request.Body)
		s.lastRequest.Store(request)
		var reply string
		reply, last = strings.CutSuffix(string(script), "!")
		for part := range strings.SplitSeq(reply, "|") {
			_, _ = io.WriteString(conn, part)
		}
	}
}

// transport returns one that reaches the server directly.
func (s *scripted) transport(t testing.TB) *Transport {
	transport := Network{Dial: new(net.Dialer).DialContext, TLS: s.trust}.Open()
	t.Cleanup(transport.CloseIdleConnections)
	return transport
}

func inBothSchemes(t *testing.T, name string, test func(*testing.T, *scripted)) {
	for _, scheme := range []string{"http", "https"} {
		t.Run(name+" in "+scheme, func(t *testing.T) { test(t, newScripted(t, scheme)) })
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
		"the same, apart":  {ok + "|" + strings.Replace(ok, "hi", "no", 1), "200 hi", 2},
		"half a body":      {strings.Replace(ok, ": 2", ": 9", 1) + "!", "cut", 2},
		"nothing":          {"!", "no reply", 2},
		"rubbish":          {"hello\r\n\r\n", "no reply", 2},
		"endless head":     {"HTTP/1.1 200 OK\r\nA: " + strings.Repeat("a", 2*maxHeaderBytes), "no reply", 2},
	} {
		inBothSchemes(t, name, func(t *testing.T, server *scripted) {
			transport := server.transport(t)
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
	const endless = "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n"
	inBothSchemes(t, "cancelling", func(t *testing.T, server *scripted) {
		ctx, cancel := context.WithCancelCause(bounded(t))
		reply, err := post(ctx, server.transport(t), server.url, endless)
		if err != nil {
			t.Fatal(err)
		}
		defer reply.Body.Close()
		go cancel(io.ErrNoProgress)
		if _, err := io.ReadAll(reply.Body); !errors.Is(err, io.ErrNoProgress) {
			t.Errorf("got %v, want the cause of the cancellation", err)
		}
		server.awaitHangUp(t)
	})
	inBothSchemes(t, "closing", func(t *testing.T, server *scripted) {
		// The context outlasts the wait below, so that only Close can end this connection.
		lasting, stop := context.WithTimeout(t.Context(), 2*patience)
		defer stop()
		reply, err := post(lasting, server.transport(t), server.url, endless)
		if err != nil {
			t.Fatal(err)
		}
		if err := reply.Body.Close(); err != nil {
			t.Fatal(err)
		}
		server.awaitHangUp(t)
	})
}

func TestHeaderCannotSmuggleALine(t *testing.T) {
	server := newScripted(t, "http")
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

func TestRequestNamesAnAgentAsOneOfNetHTTPDoes(t *testing.T) {
	inBothSchemes(t, "none given", func(t *testing.T, server *scripted) {
		const reply = "HTTP/1.1 204 No Content\r\n\r\n"
		fetch(t, server.transport(t).standard, server.url, reply)
		want := server.lastRequest.Load().UserAgent()
		fetch(t, server.transport(t), server.url, reply)
		if got := server.lastRequest.Load().UserAgent(); got != want || got == "" {
			t.Errorf("got the agent %q, want %q", got, want)
		}
	})
}
