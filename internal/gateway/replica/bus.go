// Package replica carries messages between replicas, through the database that they share.
//
// What lives in one replica's memory, such as a stream or a question, has an id that names that replica. When another
// replica gets an HTTP request about it, it sends the request on, and the request goes through the gate again there.
// Messages hold credentials, so they are sealed with the master key.
package replica

import (
	"context"
	"crypto/rand"
	"log/slog"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/backoff"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

const (
	// idLength is the length of every replica's id.
	idLength = 16
	// rejoinPause is how long a replica that has lost its mailbox waits before it opens another.
	rejoinPause = 250 * time.Millisecond
	// maxNotes bounds the notes that wait to be sent.
	maxNotes = 1024
)

// Bus is one replica's way to the others. A nil Bus is that of a process that has none: it may be used for Tag,
// Elsewhere and Leave.
type Bus struct {
	id     string
	office postOffice
	box    keyring.Box
	log    *slog.Logger
	// mailbox is nil while the replica is out of touch. Once Run has begun, only Run uses it.
	mailbox mailbox
	// notes holds those that wait to be sent.
	notes chan []byte

	mu sync.Mutex // Guards the fields below.
	// hearing says whether the mailbox is open.
	hearing bool
	// waiting holds the exchanges that this replica began, each with the parts that have arrived.
	waiting map[string]chan Part
	// serving holds the exchanges that this replica answers, each with the way to stop that.
	serving map[string]context.CancelFunc
}

// Join makes this process known to the other replicas. Run or Leave must follow. On SQLite it returns nil.
func Join(ctx context.Context, db *store.Store, master keyring.Master, log *slog.Logger) (*Bus, error) {
	if !db.Shared() {
		return nil, nil
	}
	if db.Route().Polling {
		log.Warn(store.PollingAdvice)
	}
	return join(ctx, database{db}, master, log)
}

func join(ctx context.Context, office postOffice, master keyring.Master, log *slog.Logger) (*Bus, error) {
	b := &Bus{
		id:      strings.ToLower(rand.Text()[:idLength]),
		office:  office,
		box:     master.Box("replica mail"),
		log:     log,
		notes:   make(chan []byte, maxNotes),
		waiting: map[string]chan Part{},
		serving: map[string]context.CancelFunc{},
	}
	if err := b.openMailbox(ctx); err != nil {
		return nil, err
	}
	return b, nil
}

// Leave undoes Join.
func (b *Bus) Leave() {
	if b != nil && b.mailbox != nil {
		b.mailbox.Close()
		b.mailbox = nil
		b.setHearing(false)
	}
}

func (b *Bus) openMailbox(ctx context.Context) (err error) {
	b.mailbox, err = b.office.open(ctx, b.id)
	b.setHearing(err == nil)
	return err
}

// setHearing notes whether messages can arrive. Around such a change a part of a response may be lost, so it ends
// every exchange that this replica is waiting on.
func (b *Bus) setHearing(hearing bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.hearing = hearing
	for exchange, parts := range b.waiting {
		close(parts)
		delete(b.waiting, exchange)
	}
}

// Tag marks an id as this replica's, by putting the replica's id and a dot before it. The id must have no dot.
func (b *Bus) Tag(id string) string {
	if b == nil {
		return id
	}
	return b.id + "." + id
}

// Untag undoes Tag.
func Untag(tagged string) string { return tagged[strings.IndexByte(tagged, '.')+1:] }

// Elsewhere returns the replica that tagged an id, and reports whether that is another one than this.
func (b *Bus) Elsewhere(tagged string) (replica string, _ bool) {
	replica, _, isTagged := strings.Cut(tagged, ".")
	if b == nil || !isTagged || len(replica) != idLength {
		return replica, false
	}
	return replica, replica != b.id
}

// Tell sends a note to all other replicas, without waiting. It may be lost.
func (b *Bus) Tell(note []byte) {
	select {
	case b.notes <- note:
	default:
	}
}

// Run gives the requests of other replicas to handler and their notes to hear, until ctx ends. Then it leaves.
// It opens a new mailbox whenever it loses one. hear must not block, since no message is taken while it runs.
func (b *Bus) Run(ctx context.Context, handler http.Handler, hear func(note []byte)) {
	var running sync.WaitGroup
	defer running.Wait()
	running.Go(func() { b.sendNotes(ctx) })

	receive := func(l letter) {
		switch l.Kind {
		case kindRequest:
			running.Go(b.accept(ctx, handler, l))
		case kindPart:
			b.deliver(l)
		case kindHangUp:
			b.stopServing(l.Exchange)
		case kindProbe:
			running.Go(func() { b.answerProbe(ctx, l) })
		case kindNote:
			hear(l.Body)
		}
	}
	for {
		err := b.collect(ctx, receive)
		// Only the loss is logged, and not each attempt that follows it.
		if b.mailbox != nil && ctx.Err() == nil {
			b.log.Warn("lost touch with the other replicas; trying again", "error", err)
		}
		b.Leave()
		if !backoff.Pause(ctx, rejoinPause) {
			return
		}
	}
}

// collect gives each letter to receive, in the order of sending, until the mailbox fails or ctx ends.
func (b *Bus) collect(ctx context.Context, receive func(letter)) error {
	if b.mailbox == nil {
		if err := b.openMailbox(ctx); err != nil {
			return err
		}
	}
	for {
		letters, err := b.mailbox.Collect(ctx)
		if err != nil {
			return err
		}
		for _, sealed := range letters {
			l, err := b.unseal(sealed)
			if err != nil {
				b.log.Error("a replica's message does not open. Do all have the same master_key?")
				continue
			}
			receive(l)
		}
	}
}

func (b *Bus) sendNotes(ctx context.Context) {
	for {
		select {
		case note := <-b.notes:
			if _, err := b.post(ctx, everyone, letter{Kind: kindNote, Part: Part{Body: note}}); err != nil {
				b.log.Debug("a note to the other replicas was lost", "error", err)
			}
		case <-ctx.Done():
			return
		}
	}
}
