package pgtest

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/need"
)

// poolerScript runs PgBouncer until its input ends, which the kernel sees to however the test process ends.
const poolerScript = `"$1" "$2/pgbouncer.ini" & read -r _; kill -KILL $!; wait; rm -rf "$2"`

const poolerSettings = `[databases]
* = host=%s port=%d
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %d
unix_socket_dir =
auth_type = plain
auth_file = users
pool_mode = transaction
%s
`

// Pooler starts a real PgBouncer before a database, and returns the database's address through it.
// It is in transaction mode, unless the settings, which are lines of pgbouncer.ini, say otherwise.
func Pooler(t testing.TB, databaseURL string, settings ...string) string {
	t.Helper()
	program := findPooler(t)
	database, err := pgconn.ParseConfig(databaseURL)
	check(t, err)
	port, err := freePort()
	check(t, err)
	owner, err := findOwner()
	check(t, err)

	dir, err := os.MkdirTemp("", "pgtest-pooler-")
	check(t, err)
	files := map[string]string{
		"pgbouncer.ini": fmt.Sprintf(poolerSettings, database.Host, database.Port, port, strings.Join(settings, "\n")),
		"users":         fmt.Sprintf("%q %q\n", database.User, database.Password),
		"log":           "",
	}
	for name, text := range files {
		check(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644))
	}
	if owner != nil {
		check(t, os.Chown(dir, int(owner.Uid), int(owner.Gid)))
	}
	runPooler(t, program, dir, owner)

	address := parse(t, databaseURL)
	address.Host = net.JoinHostPort("127.0.0.1", strconv.Itoa(port))
	awaitPooler(t, address.Host, dir)
	return address.String()
}

// PoolerKeepsStatements reports whether the installed PgBouncer has max_prepared_statements, which came with 1.21.
func PoolerKeepsStatements(t testing.TB) bool {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	output, err := exec.CommandContext(ctx, findPooler(t), "--version").Output()
	check(t, err)
	var major, minor int
	_, err = fmt.Sscanf(string(output), "PgBouncer %d.%d", &major, &minor)
	check(t, err)
	return major > 1 || minor >= 21
}

func findPooler(t testing.TB) string {
	t.Helper()
	need.FullRun(t, "PgBouncer")
	// Debian keeps it off an ordinary user's PATH.
	for _, name := range []string{"pgbouncer", "/usr/sbin/pgbouncer"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	need.Missing(t, "PgBouncer", "apt-get install pgbouncer, or brew install pgbouncer")
	return ""
}

// runPooler runs PgBouncer on the files in dir, until the test ends.
func runPooler(t testing.TB, program, dir string, owner *syscall.Credential) {
	t.Helper()
	log, err := os.OpenFile(filepath.Join(dir, "log"), os.O_WRONLY, 0)
	check(t, err)
	defer log.Close()
	cmd := exec.Command("/bin/sh", "-c", poolerScript, "pooler", program, dir) //nolint:noctx // Its input ends it.
	cmd.Dir = dir
	cmd.Stderr = log
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: owner, Setpgid: true}
	input, err := cmd.StdinPipe()
	check(t, err)
	check(t, cmd.Start())
	running := &janitor{cmd: cmd, input: input}
	t.Cleanup(func() { check(t, running.sweep()) })
}

// awaitPooler waits until PgBouncer takes connections, and shows its log if it never does.
func awaitPooler(t testing.TB, address, dir string) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	for ctx.Err() == nil {
		if conn, err := new(net.Dialer).DialContext(ctx, "tcp", address); err == nil {
			check(t, conn.Close())
			return
		}
		time.Sleep(10 * time.Millisecond)
	}
	log, _ := os.ReadFile(filepath.Join(dir, "log"))
	t.Fatalf("PgBouncer does not listen at %s:\n%s", address, log)
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("PgBouncer: %v", err)
	}
}
