package gateway

import (
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

const (
	// writeChunk is how much gets one deadline, so that a slow reader is served and one that stopped is cut off.
	writeChunk = 1 << 20
	// maxBacklog is how far a client may fall behind before it misses notifications.
	maxBacklog = 8 << 20
)

var jsonType = []string{wire.MediaJSON}

// reply is the HTTP response of one exchange. Events are queued, and written by a goroutine that runs only while
// there are some, so that whoever sends one never waits for the client.
type reply struct {
	w                     http.ResponseWriter
	canStream, mustStream bool
	writeTimeout          time.Duration
	status                int

	mu      sync.Mutex // Guards the fields below.
	drained sync.Cond
	queue   []byte
	// streaming is set once the reply is a stream, writing while the goroutine runs, and closed when nothing more may be sent.
	streaming, writing, closed bool
	// broken, if set, is called when the client has stopped reading.
	broken func()
}

func newReply(w http.ResponseWriter, accept string, writeTimeout time.Duration) *reply {
	takesEvents := strings.Contains(accept, wire.MediaEvents)
	takesJSON := strings.Contains(accept, wire.MediaJSON) || strings.Contains(accept, "*")
	r := &reply{
		w:            w,
		canStream:    takesEvents,
		mustStream:   takesEvents && !takesJSON,
		writeTimeout: writeTimeout,
		status:       http.StatusOK,
	}
	r.drained.L = &r.mu
	return r
}

// send queues a message ahead of the response, and reports whether the client will get it.
func (r *reply) send(message wire.Message) bool { return r.enqueue(message.AppendEvent) }

// sendText queues a comment or an event that is already encoded.
func (r *reply) sendText(text string) {
	r.enqueue(func(queue []byte) []byte { return append(queue, text...) })
}

// KeepAlive sends a comment, which also makes the reply a stream.
func (r *reply) KeepAlive() { r.sendText(wire.KeepAlive) }

func (r *reply) enqueue(add func(queue []byte) []byte) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.canStream || r.closed || len(r.queue) > maxBacklog {
		return false
	}
	r.push(add)
	return true
}

// sendResponse is send for what may not be dropped: it waits for room.
func (r *reply) sendResponse(response wire.Message) { r.await(response.AppendEvent) }

func (r *reply) await(add func(queue []byte) []byte) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for !r.closed && len(r.queue) > maxBacklog {
		r.drained.Wait()
	}
	if !r.closed {
		r.push(add)
	}
}

// push adds to the queue, and has it written. The lock must be held.
func (r *reply) push(add func(queue []byte) []byte) {
	if !r.streaming {
		r.streaming = true
		header := r.w.Header()
		header.Set("Content-Type", wire.MediaEvents)
		header.Set("Cache-Control", "no-cache, no-transform")
		header.Set("X-Accel-Buffering", "no")
	}
	r.queue = add(r.queue)
	if !r.writing {
		r.writing = true
		go r.writeQueue()
	}
}

func (r *reply) writeQueue() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for len(r.queue) > 0 {
		events := r.queue
		r.queue = nil
		r.drained.Broadcast()
		r.mu.Unlock()
		err := r.writeAndFlush(events)
		r.mu.Lock()
		if err == nil {
			continue
		}
		r.closed = true
		r.queue = nil
		if r.broken != nil {
			r.broken()
		}
	}
	r.writing = false
	r.drained.Broadcast()
}

func (r *reply) writeAndFlush(events []byte) error {
	control := http.NewResponseController(r.w)
	// HTTP/2 would reset a quiet stream when the deadline passed.
	defer func() { _ = control.SetWriteDeadline(time.Time{}) }()
	if err := r.write(events); err != nil {
		return err
	}
	return control.Flush()
}

func (r *reply) write(data []byte) error {
	control := http.NewResponseController(r.w)
	for len(data) > 0 {
		_ = control.SetWriteDeadline(time.Now().Add(r.writeTimeout)) // Every real connection supports it.
		n, err := r.w.Write(data[:min(len(data), writeChunk)])
		if err != nil {
			return err
		}
		data = data[n:]
	}
	return nil
}

// isStream reports whether the status and headers have been decided for a stream.
func (r *reply) isStream() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.streaming
}

// whenBroken has f called if the client stops reading.
func (r *reply) whenBroken(f func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.broken = f
}

// finish sends the response: as the stream's last event, or else as JSON with this status.
func (r *reply) finish(status int, response wire.Message) {
	if !r.claim(status) {
		r.sendResponse(response)
		return
	}
	r.writeJSON(status, response.Pieces())
}

// finishBatch is finish for the responses to a batch.
func (r *reply) finishBatch(status int, responses []wire.Message) {
	if !r.claim(status) {
		for _, response := range responses {
			r.sendResponse(response)
		}
		return
	}
	encoded := make([]wire.Raw, len(responses))
	for i, response := range responses {
		encoded[i] = response.Encode()
	}
	r.writeJSON(status, wire.Pieces{wire.Array(encoded)})
}

// finishEmpty answers with a status alone.
func (r *reply) finishEmpty(status int) {
	if r.claim(status) {
		r.writeHeader(status)
	}
}

func (r *reply) writeHeader(status int) {
	r.status = status
	r.w.WriteHeader(status)
}

// claim takes the reply for a plain answer, unless it is or has to be a stream.
func (r *reply) claim(status int) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	needsStream := r.mustStream && status == http.StatusOK
	if r.streaming || r.closed || needsStream {
		return false
	}
	r.closed = true
	return true
}

func (r *reply) writeJSON(status int, body wire.Pieces) {
	header := r.w.Header()
	header["Content-Type"] = jsonType
	header["Content-Length"] = []string{strconv.Itoa(body.Len())}
	r.writeHeader(status)
	if body[1] != nil && body.Len() <= joinedSize {
		room := joinBuffers.Get().(*[joinedSize]byte)
		defer joinBuffers.Put(room)
		body = wire.Pieces{body.AppendTo(room[:0])}
	}
	for _, piece := range body {
		_ = r.write(piece) // A client that left needs no answer.
	}
}

// joinedSize is up to where copying a body's pieces together costs less than a system call for each.
const joinedSize = 64 << 10

var joinBuffers = sync.Pool{New: func() any { return new([joinedSize]byte) }}

// close returns when nothing more will be written, so that the handler may return.
func (r *reply) close() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.closed = true
	r.drained.Broadcast()
	for r.writing {
		r.drained.Wait()
	}
}
