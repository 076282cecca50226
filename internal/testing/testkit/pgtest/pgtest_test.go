package pgtest

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/need"
)

func TestMain(m *testing.M) { os.Exit(Main(m)) }

func bounded(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	return ctx
}

func mustExecute(t *testing.T, databaseURL, statement string) {
	t.Helper()
	if err := execute(databaseURL, statement); err != nil {
		t.Fatalf("%s: %v", statement, err)
	}
}

func TestEachDatabaseStartsEmpty(t *testing.T) {
	mustExecute(t, URL(t), "CREATE TABLE notes (body text)")
	mustExecute(t, URL(t), "CREATE TABLE notes (body text)")
}

func TestDatabaseIsDroppedDespiteAnOpenConnection(t *testing.T) {
	URL(t) // Without Postgres the whole test is skipped, not just the subtest.
	var conn *pgx.Conn
	if !t.Run("user", func(t *testing.T) {
		var err error
		if conn, err = pgx.Connect(bounded(t), URL(t)); err != nil {
			t.Fatal(err)
		}
	}) {
		return
	}
	defer conn.Close(t.Context())

	err := execute(conn.Config().ConnString(), "SELECT 1")
	const noSuchDatabase = "3D000"
	if err == nil || !strings.Contains(err.Error(), noSuchDatabase) {
		t.Errorf("connecting after the test: %v, want SQLSTATE %s", err, noSuchDatabase)
	}
}

func TestNamedServerIsUsed(t *testing.T) {
	server := Start(t)
	mustExecute(t, server.URL(), "CREATE TABLE notes (body text)")
	t.Setenv(serverURLVar, server.URL()+"&dbname=postgres")

	got := URL(t)
	if !strings.Contains(got, fmt.Sprintf(":%d/", server.port)) {
		t.Errorf("URL = %s, want port %d", got, server.port)
	}
	mustExecute(t, got, "CREATE TABLE notes (body text)")
}

func TestCommitSurvivesCrashAndRestart(t *testing.T) {
	server := Start(t)
	mustExecute(t, server.URL(), "CREATE TABLE notes (body text)")
	server.Crash(t)
	if execute(server.URL(), "SELECT 1") == nil {
		t.Fatal("the crashed server answers")
	}
	server.Restart(t)
	mustExecute(t, server.URL(), "SELECT body FROM notes")
}

func TestServerDoesNotOutliveAKilledTest(t *testing.T) {
	const victimVar = "PGTEST_VICTIM"
	if os.Getenv(victimVar) != "" {
		server := Start(t)
		fmt.Println(server.URL(), server.dir)
		_, _ = io.Copy(io.Discard, os.Stdin) // Wait here to be killed.
		return
	}
	need.FullRun(t, "Postgres")
	_, err := findBinaries()
	requireStarted(t, err)

	victim := exec.CommandContext(bounded(t), os.Args[0], "-test.run=^"+t.Name()+"$")
	victim.Env = append(os.Environ(), victimVar+"=1")
	serverURL, dir, _ := strings.Cut(firstLine(t, victim), " ")
	mustExecute(t, serverURL, "SELECT 1")
	if err := victim.Process.Kill(); err != nil {
		t.Fatal(err)
	}
	_ = victim.Wait() // It reports the kill.

	awaitRemoval(t, dir)
	if err := execute(serverURL, "SELECT 1"); err == nil || !strings.Contains(err.Error(), "connection refused") {
		t.Errorf("connecting after the kill: %v, want a refused connection", err)
	}
}

// firstLine starts cmd with its input held open and returns the first line it prints.
func firstLine(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	_, inErr := cmd.StdinPipe()
	output, outErr := cmd.StdoutPipe()
	if err := errors.Join(inErr, outErr, cmd.Start()); err != nil {
		t.Fatal(err)
	}
	line, err := bufio.NewReader(output).ReadString('\n')
	if err != nil {
		t.Fatal(err)
	}
	return strings.TrimSpace(line)
}

func awaitRemoval(t *testing.T, dir string) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		if _, err := os.Stat(dir); errors.Is(err, fs.ErrNotExist) {
			return
		}
	}
	t.Fatalf("%s is still there", dir)
}
