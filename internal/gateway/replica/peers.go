// Package replica carries messages between replicas, through the database that they share.
//
// What lives in one replica's memory, such as a stream or a question, has an id that names that replica. Another one that
// gets an HTTP request about it sends the request on, to go through the gate again there. Messages hold credentials, so they are sealed.
package replica

import (
	"context"
	"crypto/rand"
	"encoding/json"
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
	postTimeout = 5 * time.Second
	rejoinPause = 250 * time.Millisecond
	// maxNotes bounds the notes that wait to be sent.
	maxNotes = 1024
)

type kind string

const (
	kindRequest kind = "request"
	kindPart    kind = "part"
	kindHangUp  kind = "hang-up"
	kindProbe   kind = "probe"
	kindNote    kind = "note"
)

// letter is one message. During an upgrade replicas of two versions exchange these, so fields are only ever added.
type letter struct {
	Kind kind
	From string
	// Exchange ties a request to the parts of its response. It is empty in a request that wants none.
	Exchange          string
	Method, Host, URI string
	Part
}

// Part is a piece of a response. The first has its status and header.
type Part struct {
	Status int
	Header http.Header
	Body   []byte
	Last   bool
	// Cut says that no more will come, although the response is not whole.
	Cut bool
}

// Bus is one replica's link to the others. A nil Bus is that of a process that has none.
type Bus struct {
	id      string
	store   *store.Store
	box     keyring.Box
	log     *slog.Logger
	mailbox *store.Mailbox
	notes   chan []byte

	mu      sync.Mutex // Guards the fields below.
	hearing bool
	// waiting holds the exchanges that this replica began, and serving those that it answers.
	waiting map[string]chan Part
	serving map[string]context.CancelFunc
}

// Join makes this process known to the other replicas. Run or Leave must follow. On SQLite it returns nil.
func Join(ctx context.Context, db *store.Store, master keyring.Master, log *slog.Logger) (*Bus, error) {
	if !db.Shared() {
		return nil, nil
	}
	b := &Bus{
		id:      strings.ToLower(rand.Text()[:16]),
		store:   db,
		box:     master.Box("replica mail"),
		log:     log,
		notes:   make(chan []byte, maxNotes),
		waiting: map[string]chan Part{},
		serving: map[string]context.CancelFunc{},
	}
	if db.Route().Polling {
		log.Warn(store.PollingAdvice)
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
	b.mailbox, err = b.store.OpenMailbox(ctx, b.id)
	b.setHearing(err == nil)
	return err
}

// setHearing notes whether messages can arrive. When they cannot, a part of a response may be lost, so all waits end.
func (b *Bus) setHearing(hearing bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.hearing = hearing
	for exchange, parts := range b.waiting {
		close(parts)
		delete(b.waiting, exchange)
	}
}

// Tag marks an id, which has no dot, as this replica's.
func (b *Bus) Tag(id string) string {
	if b == nil {
		return id
	}
	return b.id + "." + id
}

// Untag undoes Tag.
func Untag(tagged string) string { return tagged[strings.IndexByte(tagged, '.')+1:] }

// Elsewhere returns the replica that tagged an id, if that is another one.
func (b *Bus) Elsewhere(tagged string) (replica string, _ bool) {
	replica, _, isTagged := strings.Cut(tagged, ".")
	return replica, b != nil && isTagged && len(replica) == len(b.id) && replica != b.id
}

// Tell sends a note to all other replicas, without waiting. It may be lost.
func (b *Bus) Tell(note []byte) {
	select {
	case b.notes <- note:
	default:
	}
}

// Run gives the requests of other replicas to handler and their notes to hear, until ctx ends. Then it leaves.
func (b *Bus) Run(ctx context.Context, handler http.Handler, hear func(note []byte)) {
	var running sync.WaitGroup
	defer running.Wait()
	running.Go(func() { b.sendNotes(ctx) })
	for {
		err := b.collect(ctx, func(l letter) {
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
		})
		if b.mailbox != nil && ctx.Err() == nil {
			b.log.Warn("lost touch with the other replicas; trying again", "error", err)
		}
		b.Leave()
		if !backoff.Pause(ctx, rejoinPause) {
			return
		}
	}
}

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
			var l letter
			if plain, err := b.box.Open(sealed); err != nil || json.Unmarshal(plain, &l) != nil {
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
			if _, err := b.post(ctx, "", letter{Kind: kindNote, Part: Part{Body: note}}); err != nil {
				b.log.Debug("a note to the other replicas was lost", "error", err)
			}
		case <-ctx.Done():
			return
		}
	}
}

func (b *Bus) post(ctx context.Context, to string, l letter) (delivered bool, _ error) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), postTimeout)
	defer cancel()
	l.From = b.id
	plain, _ := json.Marshal(l) // Every letter encodes.
	return b.store.Post(ctx, b.id, to, b.box.Seal(plain))
}
