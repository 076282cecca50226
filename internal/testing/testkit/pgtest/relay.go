package pgtest

import (
	"bytes"
	"errors"
	"net"
	"net/url"
	"sync"
	"testing"
)

// Relay stands before a database, and can vanish as a host does: it passes nothing on, and closes nothing.
type Relay struct {
	t        testing.TB
	listener net.Listener
	url      url.URL
	// running counts the goroutines that accept connections and pass packets on.
	running sync.WaitGroup

	mu     sync.Mutex // Guards the fields below.
	target string
	conns  []net.Conn
	closed bool
	// gone is closed when the present connections go silent.
	gone chan struct{}
	// trigger, unless nil, is the text in a client's packet at which the relay vanishes.
	trigger []byte
	// withhold is how many bytes at the end of that packet are not passed on.
	withhold int
}

// NewRelay listens on loopback until the test ends. The database must not use TLS.
func NewRelay(t testing.TB, databaseURL string) *Relay {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	r := &Relay{t: t, listener: listener, url: parse(t, databaseURL)}
	r.url.Host = listener.Addr().String()
	r.LeadTo(databaseURL)
	r.running.Go(r.accept)
	t.Cleanup(r.Close)
	return r
}

// URL returns the database's address through the relay.
func (r *Relay) URL() string { return r.url.String() }

// Vanish silences every connection, and those that are made before the next LeadTo.
func (r *Relay) Vanish() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.vanish()
}

// VanishAt has the relay vanish once it has passed on a client's packet that holds text, less its last bytes.
// The channel is closed then.
func (r *Relay) VanishAt(text string, lessBytes int) <-chan struct{} {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.trigger = []byte(text)
	r.withhold = lessBytes
	return r.gone
}

// LeadTo sends new connections to this server. The earlier ones stay as they are, silent or not.
func (r *Relay) LeadTo(databaseURL string) {
	target := parse(r.t, databaseURL).Host
	r.mu.Lock()
	defer r.mu.Unlock()
	r.target = target
	if r.gone == nil || isClosed(r.gone) {
		r.gone = make(chan struct{})
	}
}

// Close ends every connection, and takes no more.
func (r *Relay) Close() {
	_ = r.listener.Close() // It fails only when it is closed already.
	r.mu.Lock()
	r.closed = true
	for _, conn := range r.conns {
		_ = conn.Close() // Likewise.
	}
	r.mu.Unlock()
	r.running.Wait()
}

// vanish needs r.mu held.
func (r *Relay) vanish() {
	r.trigger = nil
	if !isClosed(r.gone) {
		close(r.gone)
	}
}

func (r *Relay) accept() {
	for {
		client, err := r.listener.Accept()
		if err != nil {
			return
		}
		r.connect(client)
	}
}

// connect joins a new client to the database, or leaves it unanswered while the relay has vanished.
func (r *Relay) connect(client net.Conn) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.conns = append(r.conns, client)
	gone := r.gone
	if isClosed(gone) && !r.closed {
		return
	}
	dialer := net.Dialer{Timeout: patience}
	server, err := dialer.DialContext(r.t.Context(), "tcp", r.target)
	if err != nil {
		_ = client.Close() // That is the refusal.
		return
	}
	r.conns = append(r.conns, server)
	if r.closed {
		_ = errors.Join(client.Close(), server.Close()) // Close has missed these two.
		return
	}
	r.running.Go(func() { pass(client, server, gone, r.inspect) })
	r.running.Go(func() { pass(server, client, gone, func(packet []byte) []byte { return packet }) })
}

// inspect returns what is to be passed on of a client's packet.
func (r *Relay) inspect(packet []byte) []byte {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.trigger == nil || !bytes.Contains(packet, r.trigger) {
		return packet
	}
	r.vanish()
	return packet[:len(packet)-r.withhold]
}

// pass copies packets through a filter, until a side closes or the relay vanishes.
func pass(from, to net.Conn, gone <-chan struct{}, filter func([]byte) []byte) {
	buffer := make([]byte, 64<<10)
	for {
		n, err := from.Read(buffer)
		if isClosed(gone) {
			return
		}
		if err == nil {
			_, err = to.Write(filter(buffer[:n]))
		}
		if err != nil {
			_ = to.Close() // The other direction then ends too.
			return
		}
	}
}

func isClosed(signal <-chan struct{}) bool {
	select {
	case <-signal:
		return true
	default:
		return false
	}
}

func parse(t testing.TB, databaseURL string) url.URL {
	t.Helper()
	address, err := url.Parse(databaseURL)
	if err != nil {
		t.Fatalf("the database's URL does not parse: %v", err)
	}
	return *address
}
