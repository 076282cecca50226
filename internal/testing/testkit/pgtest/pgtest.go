// Package pgtest gives tests empty databases on a real Postgres.
//
// Most tests call [URL], in a package whose TestMain is
//
//	func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }
//
// A test that crashes the server takes a private one from [Start].
// Under -short, a test that asks for Postgres is skipped.
package pgtest

import (
	"errors"
	"fmt"
	"os"
	"sync"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/need"
)

const serverURLVar = "TOLLGATE_TEST_DATABASE_URL"

// shared is the one server of this test process, started on first use.
var shared struct {
	once   sync.Once
	server *Server
	err    error
}

// URL returns the address of a new, empty database that is dropped when the test ends.
// It is on the server that TOLLGATE_TEST_DATABASE_URL names, or else on a throwaway one.
func URL(t testing.TB) string {
	t.Helper()
	need.FullRun(t, "Postgres")
	if serverURL := os.Getenv(serverURLVar); serverURL != "" {
		return freshDatabase(t, serverURL)
	}
	shared.once.Do(func() { shared.server, shared.err = NewServer() })
	requireStarted(t, shared.err)
	return freshDatabase(t, shared.server.URL())
}

// Main runs the tests, removes the server that [URL] may have started, and returns the exit code.
func Main(m *testing.M) int {
	code := m.Run()
	if shared.server == nil {
		return code
	}
	if err := shared.server.Remove(); err != nil {
		fmt.Fprintln(os.Stderr, "pgtest:", err)
		return 1
	}
	return code
}

// Start returns a server for this test alone, which is removed when the test ends.
// It needs the installed binaries even where TOLLGATE_TEST_DATABASE_URL is set.
func Start(t testing.TB) *Server {
	t.Helper()
	need.FullRun(t, "Postgres")
	server, err := NewServer()
	return removedAtEnd(t, server, err)
}

// removedAtEnd takes the outcome of starting a server, and has the server removed when the test ends.
func removedAtEnd(t testing.TB, server *Server, err error) *Server {
	t.Helper()
	requireStarted(t, err)
	t.Cleanup(func() {
		if err := server.Remove(); err != nil {
			t.Error(err)
		}
	})
	return server
}

// requireStarted ends the test if a server did not start: as a skip, if Postgres is not installed.
func requireStarted(t testing.TB, err error) {
	t.Helper()
	if errors.Is(err, errNotInstalled) {
		need.Missing(t, "Postgres", "apt-get install postgresql, or brew install postgresql@17; or set "+serverURLVar)
	}
	if err != nil {
		t.Fatalf("start Postgres: %v", err)
	}
}
