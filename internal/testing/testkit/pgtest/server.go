package pgtest

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"
)

// settings keep the server on loopback and spare it the wait for the disk.
// Without fsync a commit still survives a crash of the server, though not of the machine.
const settings = "-c listen_addresses=127.0.0.1 -c unix_socket_directories='' -c fsync=off -c max_connections=300"

// patience bounds a statement, a connection, and a run of one of Postgres's programs.
const patience = 2 * time.Minute

// Server is a throwaway Postgres, run from the installed binaries.
type Server struct {
	// binDir holds Postgres's programs.
	binDir string
	// dir is a temporary folder for the server's data and its log.
	dir string
	// owner is the account that the server runs as. Nil means the current one.
	owner    *syscall.Credential
	password string
	port     int
	janitor  *janitor
}

// URL returns the address of the server's own database, which starts empty.
func (s *Server) URL() string {
	return fmt.Sprintf("postgres://postgres:%s@127.0.0.1:%d/postgres?sslmode=disable", s.password, s.port)
}

// Crash ends the server with no shutdown: connections break, and the next start must recover.
func (s *Server) Crash(t testing.TB) {
	t.Helper()
	if err := s.run("pg_ctl", "stop", "--mode=immediate"); err != nil {
		t.Fatal(err)
	}
}

// Restart brings a crashed server back at the same URL, and waits until it takes connections.
func (s *Server) Restart(t testing.TB) {
	t.Helper()
	if err := s.start(); err != nil {
		t.Fatal(err)
	}
}

// Standby starts a read-only server that follows this one, and is removed when the test ends.
func (s *Server) Standby(t testing.TB) *Server {
	t.Helper()
	standby, err := newServer(s.password, func(standby *Server) error {
		return standby.run("pg_basebackup", "--dbname="+s.URL(), "--pgdata="+standby.dataDir(),
			"--write-recovery-conf", "--checkpoint=fast", "--no-sync")
	})
	return removedAtEnd(t, standby, err)
}

// Promote makes a standby take writes, and waits until it does.
func (s *Server) Promote(t testing.TB) {
	t.Helper()
	if err := s.run("pg_ctl", "promote", "--wait"); err != nil {
		t.Fatal(err)
	}
}

// NewServer starts a server outside a test. Remove must follow.
func NewServer() (*Server, error) { return newServer(rand.Text(), (*Server).initialize) }

// newServer starts a server on the data that fill makes.
func newServer(password string, fill func(*Server) error) (*Server, error) {
	binDir, err := findBinaries()
	if err != nil {
		return nil, err
	}
	owner, err := findOwner()
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp("", "pgtest-")
	if err != nil {
		return nil, err
	}

	s := &Server{
		binDir:   binDir,
		dir:      dir,
		owner:    owner,
		password: password,
	}
	if err := s.setUp(fill); err != nil {
		return nil, errors.Join(err, s.Remove())
	}
	return s, nil
}

func (s *Server) setUp(fill func(*Server) error) error {
	if err := s.handOver(s.dir); err != nil {
		return err
	}
	janitor, err := startJanitor(s)
	if err != nil {
		return err
	}
	s.janitor = janitor
	if err := fill(s); err != nil {
		return err
	}
	return s.startOnFreePort()
}

// initialize sets a password, because every local account can reach a loopback port.
func (s *Server) initialize() error {
	passwordFile := filepath.Join(s.dir, "password")
	if err := os.WriteFile(passwordFile, []byte(s.password), 0o600); err != nil {
		return err
	}
	if err := s.handOver(passwordFile); err != nil {
		return err
	}
	return s.run("initdb", "--username=postgres", "--auth=password", "--pwfile="+passwordFile,
		"--encoding=UTF8", "--locale=C", "--no-sync")
}

// startOnFreePort tries again because another process can take a port before Postgres binds it.
func (s *Server) startOnFreePort() (err error) {
	for range 3 {
		s.port, err = freePort()
		if err != nil {
			return err
		}
		err = s.start()
		if err == nil {
			return nil
		}
	}
	return err
}

func (s *Server) start() error {
	logFile := filepath.Join(s.dir, "log")
	options := fmt.Sprintf("-p %d %s", s.port, settings)
	if err := s.run("pg_ctl", "start", "--wait", "--log", logFile, "-o", options); err != nil {
		log, _ := os.ReadFile(logFile)
		return fmt.Errorf("%w\n%s", err, log)
	}
	return nil
}

// Remove stops the server and deletes its files.
func (s *Server) Remove() error {
	if s.janitor == nil {
		return os.RemoveAll(s.dir)
	}
	if err := s.janitor.sweep(); err != nil {
		return fmt.Errorf("remove the server in %s: %w", s.dir, err)
	}
	return nil
}

// run runs one of Postgres's programs to its end.
func (s *Server) run(program string, args ...string) error {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	cmd := s.command(ctx, filepath.Join(s.binDir, program), args...)
	cmd.WaitDelay = 10 * time.Second // Its children may hold its output open after it was killed.
	if output, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", program, err, output)
	}
	return nil
}

// command returns a command that runs as the server's owner, and knows where its data is.
func (s *Server) command(ctx context.Context, path string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, path, args...)
	cmd.Dir = s.dir
	// On macOS, Postgres does not start without a valid locale.
	cmd.Env = append(cmd.Environ(), "PGDATA="+s.dataDir(), "LC_ALL=C")
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: s.owner}
	return cmd
}

func (s *Server) dataDir() string { return filepath.Join(s.dir, "data") }

// handOver gives path to the account that the server runs as.
func (s *Server) handOver(path string) error {
	if s.owner == nil {
		return nil
	}
	return os.Chown(path, int(s.owner.Uid), int(s.owner.Gid))
}

// freePort returns a loopback port that was free a moment ago.
func freePort() (int, error) {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return 0, err
	}
	port := listener.Addr().(*net.TCPAddr).Port
	return port, listener.Close()
}
