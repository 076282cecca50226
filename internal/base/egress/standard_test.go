package egress

import (
	"context"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pipenet"
)

func TestConnectionIsGivenUpBeforeItsServerWouldCloseIt(t *testing.T) {
	for header, want := range map[string]time.Duration{
		"":                    time.Minute,
		"timeout=5":           4 * time.Second,
		"max=100, Timeout=15": 14 * time.Second,
		"timeout=1":           500 * time.Millisecond,
		"timeout=0":           time.Nanosecond,
		"timeout=600":         time.Minute,
		"timeout=-1":          time.Minute,
		"timeout":             time.Minute,
	} {
		if got := idleLimit(http.Header{"Keep-Alive": {header}}); got != want {
			t.Errorf("%q gives the limit %v, want %v", header, got, want)
		}
	}
}

func TestDirectConnectionPastItsServersTimeoutIsNotUsed(t *testing.T) {
	server := newScripted(t, "http")
	transport := Network{Dial: new(net.Dialer).DialContext}.Open()
	defer transport.CloseIdleConnections()
	for _, timeout := range []string{"60", "0", "60"} {
		script := "HTTP/1.1 204 No Content\r\nKeep-Alive: timeout=" + timeout + "\r\n\r\n"
		request, _ := http.NewRequestWithContext(bounded(t), http.MethodPost, server.url, strings.NewReader(script))
		response, err := transport.RoundTrip(request)
		if err != nil {
			t.Fatal(err)
		}
		response.Body.Close()
	}
	if got := server.connections.Load(); got != 2 {
		t.Errorf("the requests took %d connections, want 2", got)
	}
}

// lossy is a connection whose path can go silent, as when a firewall forgets it.
type lossy struct {
	net.Conn
	silent atomic.Bool
}

func (c *lossy) Write(p []byte) (int, error) {
	if c.silent.Load() {
		return len(p), nil
	}
	return c.Conn.Write(p)
}

// inMemory serves a handler on a network in memory. It returns a way to send it a request, and the connections that
// have been dialled for those.
func inMemory(t *testing.T, protocols *http.Protocols, handler http.HandlerFunc) (post func(), dialled *[]*lossy) {
	network := pipenet.New(t)
	server := &http.Server{Handler: handler, Protocols: protocols}
	listener := network.Listen("up.test")
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() { _ = server.Close() })

	dialled = new([]*lossy)
	transport := newStandard(Network{Dial: func(ctx context.Context, kind, address string) (net.Conn, error) {
		conn, err := network.DialContext(ctx, kind, address)
		*dialled = append(*dialled, &lossy{Conn: conn})
		return (*dialled)[len(*dialled)-1], err
	}})
	transport.usual.Protocols = protocols
	t.Cleanup(transport.CloseIdleConnections)
	return func() {
		t.Helper()
		request, _ := http.NewRequestWithContext(bounded(t), http.MethodPost, "http://up.test", nil)
		response, err := transport.RoundTrip(request)
		if err != nil {
			t.Fatal(err)
		}
		response.Body.Close()
		synctest.Wait()
	}, dialled
}

func TestStandardConnectionPastItsServersTimeoutIsNotUsed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		post, dialled := inMemory(t, nil, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Keep-Alive", "timeout=5")
		})
		var got []int
		for _, idle := range []time.Duration{0, 5 * time.Second, 3 * time.Second, 4500 * time.Millisecond} {
			time.Sleep(idle)
			post()
			got = append(got, len(*dialled))
		}
		if want := []int{1, 2, 2, 3}; !slices.Equal(got, want) {
			t.Errorf("the connections numbered %v, want %v", got, want)
		}
	})
}

func TestSilentHTTP2ConnectionIsReplaced(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		protocols := new(http.Protocols)
		protocols.SetUnencryptedHTTP2(true)
		post, dialled := inMemory(t, protocols, func(http.ResponseWriter, *http.Request) {})
		post()
		(*dialled)[0].silent.Store(true)
		time.Sleep(pingAfter + pingTimeout + time.Second)
		post()
		if len(*dialled) != 2 {
			t.Errorf("the requests took %d connections, want 2", len(*dialled))
		}
	})
}
