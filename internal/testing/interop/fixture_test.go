//go:build conformance

package interop_test

import (
	"fmt"
	"net"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
)

// fixture is one way to run the Go SDK's everything-server, which has the tools that the conformance suite calls.
type fixture struct {
	stdio bool
	// revision is what Tollgate speaks with it.
	revision string
}

func (f fixture) String() string {
	if f.stdio {
		return "stdio-" + f.revision
	}
	return "http-" + f.revision
}

func fixturePath(t *testing.T) string {
	t.Helper()
	return binary.Build(t, "github.com/modelcontextprotocol/go-sdk/conformance/everything-server")
}

// settings returns the server's entry in Tollgate's settings.
func (f fixture) settings(t *testing.T) string {
	t.Helper()
	switch {
	case !f.stdio:
		return fmt.Sprintf(`{prefix: "", url: %q}`, f.listen(t))
	case f.revision == modern:
		return fmt.Sprintf(`{prefix: "", command: %q}`, fixturePath(t))
	}
	// Over stdio it speaks every revision, so only a pin gets an older one.
	return fmt.Sprintf(`{prefix: "", command: %q, protocol: %q}`, fixturePath(t), f.revision)
}

// listen starts it over HTTP, where it speaks 2026-07-28 only if it is stateless, and returns its URL.
func (f fixture) listen(t *testing.T) string {
	t.Helper()
	program, address := fixturePath(t), freeAddress(t)
	binary.Start(t, binary.Command(t, t.TempDir(), program, "-http", address, fmt.Sprint("-stateless=", f.revision == modern)))
	// It says that it listens before it does.
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(10 * time.Millisecond) {
		conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", address)
		if err == nil {
			conn.Close()
			return "http://" + address + "/mcp"
		}
		if time.Now().After(deadline) {
			t.Fatal(err)
		}
	}
}

// freeAddress is for a program that, given port 0, does not tell which it got.
func freeAddress(t *testing.T) string {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	return listener.Addr().String()
}
