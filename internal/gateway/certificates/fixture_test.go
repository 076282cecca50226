package certificates

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"log/slog"
	"net"
	"net/http"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pebbletest"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pgtest"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/storetest"
)

const (
	host = "mcp.shop.test"
	day  = 24 * time.Hour
)

func TestMain(m *testing.M) {
	code := pgtest.Main(m)
	binary.Remove()
	os.Exit(code)
}

// site is what the replicas of one installation share. Their clock runs ahead when the test says.
type site struct {
	t        *testing.T
	ca       *pebbletest.Authority
	settings config.Config
	master   keyring.Master
	ahead    atomic.Int64
}

func newSite(t *testing.T) *site {
	s := &site{t: t, ca: pebbletest.Start(t), master: keyring.Master(strings.Repeat("m", 32))}
	s.settings.PublicURL = "https://" + host
	s.settings.TLS.ACME = s.ca.Settings()
	return s
}

func (s *site) now() time.Time { return time.Now().Add(time.Duration(s.ahead.Load())) }

func (s *site) wait(d time.Duration) { s.ahead.Add(int64(d)) }

func (s *site) wantOrders(want int64) {
	s.t.Helper()
	if got := s.ca.Orders(); got != want {
		s.t.Fatalf("the authority has had %d orders, want %d", got, want)
	}
}

// replica is a Keeper with a listener. It tends only when the test says.
type replica struct {
	*Keeper
	site    *site
	address string
	logged  *logBuffer
}

// start opens a replica, and leads the authority's TLS challenges to it.
func (s *site) start(db *store.Store) *replica {
	s.t.Helper()
	r := &replica{site: s, logged: &logBuffer{}}
	var err error
	r.Keeper, err = Open(s.t.Context(), Options{
		Settings: s.settings,
		Store:    db,
		Master:   s.master,
		Log:      slog.New(slog.NewTextHandler(r.logged, nil)),
		Now:      s.now,
	})
	if err != nil {
		s.t.Fatal(err)
	}
	server := &http.Server{TLSConfig: r.TLSConfig(), ErrorLog: slog.NewLogLogger(slog.DiscardHandler, slog.LevelWarn)}
	r.address = s.serve(func(ctx context.Context, listener net.Listener) {
		context.AfterFunc(ctx, func() { server.Close() })
		_ = server.ServeTLS(listener, "", "") // It ends with the test.
	})
	s.ca.TLS.LeadTo(r.address)
	return r
}

// serve runs a server on loopback until the test ends, and returns its address.
func (s *site) serve(run func(context.Context, net.Listener)) string {
	listener, err := new(net.ListenConfig).Listen(s.t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		s.t.Fatal(err)
	}
	var running sync.WaitGroup
	running.Go(func() { run(s.t.Context(), listener) })
	s.t.Cleanup(running.Wait)
	return listener.Addr().String()
}

// certified returns a replica on SQLite that has got its first certificate.
func certified(t *testing.T) (*site, *replica) {
	t.Helper()
	s := newSite(t)
	r := s.start(storetest.Open(t))
	r.tend()
	r.shown()
	return s, r
}

func openPostgres(t *testing.T, url string) *store.Store {
	t.Helper()
	db, err := store.Open(t.Context(), url, "")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { db.Close() })
	return db
}

func (r *replica) tend() {
	r.site.t.Helper()
	if err := r.Tend(r.site.t.Context()); err != nil {
		r.site.t.Errorf("Tend: %v", err)
	}
}

// shakeHands connects as a client that trusts the authority.
func (r *replica) shakeHands(protocols ...string) (*x509.Certificate, error) {
	dialer := tls.Dialer{Config: &tls.Config{ServerName: host, RootCAs: r.site.ca.Roots, NextProtos: protocols}}
	conn, err := dialer.DialContext(r.site.t.Context(), "tcp", r.address)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	return conn.(*tls.Conn).ConnectionState().PeerCertificates[0], nil
}

// shown returns the certificate that a client gets, which must be good.
func (r *replica) shown() *x509.Certificate {
	r.site.t.Helper()
	leaf, err := r.shakeHands("h2", "http/1.1")
	if err != nil {
		r.site.t.Fatalf("a client got %v, want a certificate. The log:\n%s", err, r.logged)
	}
	return leaf
}

func (r *replica) wantShown(want *x509.Certificate) {
	r.site.t.Helper()
	if got := r.shown(); !got.Equal(want) {
		r.site.t.Errorf("a client got the certificate %x, want %x", got.SerialNumber, want.SerialNumber)
	}
}

func (r *replica) wantLogged(texts ...string) {
	r.site.t.Helper()
	for _, text := range texts {
		if !strings.Contains(r.logged.String(), text) {
			r.site.t.Errorf("the log lacks %q:\n%s", text, r.logged)
		}
	}
}

func (r *replica) status() Status {
	r.site.t.Helper()
	status, err := StatusOf(r.site.t.Context(), r.options.Store, r.options.Settings)
	if err != nil {
		r.site.t.Fatal(err)
	}
	return status
}

type logBuffer struct {
	mu   sync.Mutex // Guards text.
	text bytes.Buffer
}

func (b *logBuffer) Write(line []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(line)
}

func (b *logBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}
