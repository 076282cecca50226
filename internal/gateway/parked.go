package gateway

import (
	"context"
	"crypto/rand"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/gateway/relay"
	"github.com/tollgate-mcp/tollgate/internal/gateway/toolcall"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// gatherPause lets questions that a server sends together share a round, and so reach the person together.
const gatherPause = 50 * time.Millisecond

// parkedCall is a modern client's call to an older server. The server holds one request open while it asks, but the
// client's ends with each question. So the call runs by itself, and each of the client's rounds attends it in turn.
type parkedCall struct {
	cancel context.CancelFunc
	// done is closed when response and err are set.
	done     chan struct{}
	response wire.Message
	err      error
	// asked wakes the attending round.
	asked chan struct{}
	// unpark undoes what parking set up. Whoever takes the call from the table calls it.
	unpark func()

	mu sync.Mutex // Guards the fields below.
	// attendant is nil between rounds.
	attendant *request
	open      []*openQuestion
	lastKey   int
	over      bool
}

type openQuestion struct {
	key      string
	question wire.Message
	// answers gets the client's result, or is closed if none will come.
	answers chan wire.Object
}

// startParked takes the receipt along, since the call may outlive the request that paid for it.
func (rs *rounds) startParked(
	r *request, source *catalog.Source, call upstream.Call, receipt *toolcall.Receipt,
) *parkedCall {
	ctx, cancel := context.WithCancel(rs.lifetime)
	p := &parkedCall{
		cancel:    cancel,
		done:      make(chan struct{}),
		asked:     make(chan struct{}, 1),
		attendant: r,
	}
	call.Peer = p
	if receipt != nil {
		receipt.Keep()
	}
	go func() {
		defer close(p.done)
		p.response, p.err = source.Do(ctx, call)
		if receipt != nil {
			receipt.Record(relay.ResultOf(p.response, p.err))
		}
	}()
	return p
}

// resume gives a parked call its answers. Each state works once, so that an answer cannot be played again.
func (rs *rounds) resume(ctx context.Context, r *request, source *catalog.Source, id string) (wire.Object, error) {
	p, ok := rs.parked.take(r.visit.Own(id))
	if !ok {
		return nil, errBadState
	}
	p.unpark()
	p.comeBack(r)
	return rs.attend(ctx, r, source, p)
}

// attend waits for the call's response or its next questions.
func (rs *rounds) attend(ctx context.Context, r *request, source *catalog.Source, p *parkedCall) (wire.Object, error) {
	var gathered <-chan time.Time
	for {
		select {
		case <-p.done:
			p.end()
			return rs.result(r, source, p.response, p.err)
		case <-p.asked:
			if gathered == nil {
				gathered = time.After(gatherPause)
			}
		case <-gathered:
			if requests := p.leaveIfAsked(); requests != nil {
				return rs.park(r, source, p, requests)
			}
			gathered = nil
		case <-ctx.Done():
			p.end()
			return nil, context.Cause(ctx)
		}
	}
}

// park keeps the call for the client's next round. It counts as one of the caller's streams meanwhile.
func (rs *rounds) park(r *request, source *catalog.Source, p *parkedCall, requests wire.Object) (wire.Object, error) {
	release, err := rs.streams.take(r.visit)
	if err != nil {
		p.end()
		return nil, err
	}
	id := rand.Text()
	key := r.visit.Own(id)
	expiry := time.AfterFunc(rs.answerTimeout, func() {
		if _, ok := rs.parked.take(key); ok {
			release()
			p.end()
		}
	})
	p.unpark = func() {
		expiry.Stop()
		release()
	}
	rs.parked.put(key, p)
	return needsInput(requests).With("requestState", rs.sealState(r, source, roundState{parked: id})), nil
}

// comeBack makes a later round the attendant, and hands out the answers that it has brought.
func (p *parkedCall) comeBack(r *request) {
	answers := r.param("inputResponses").Object()
	p.mu.Lock()
	defer p.mu.Unlock()
	p.attendant = r
	var unanswered []*openQuestion
	for _, q := range p.open {
		if answer := answers.Get(q.key).Object(); answer != nil {
			q.answers <- answer
		} else {
			unanswered = append(unanswered, q)
		}
	}
	p.open = unanswered
	if len(p.open) > 0 {
		p.wake()
	}
}

// leaveIfAsked returns the open questions as input requests. If there are any, the attending round is over.
func (p *parkedCall) leaveIfAsked() (requests wire.Object) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, q := range p.open {
		requests = append(requests, inputRequest(q.key, q.question))
	}
	if requests != nil {
		p.attendant = nil
	}
	return requests
}

func (p *parkedCall) end() {
	p.cancel()
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, q := range p.open {
		close(q.answers)
	}
	p.attendant = nil
	p.open = nil
	p.over = true
}

// Notify passes a notice to the attending round, under that round's progress token. Between rounds it has nowhere to go.
func (p *parkedCall) Notify(notice wire.Message) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.attendant == nil {
		return
	}
	if notice.Method == wire.NoticeProgress {
		token := p.attendant.message.Params.Meta().Get("progressToken")
		if token.IsNull() {
			return
		}
		notice.Params = notice.Params.With("progressToken", token)
	}
	p.attendant.Notify(notice)
}

// Ask waits for a later round to bring the answer.
func (p *parkedCall) Ask(ctx context.Context, question wire.Message) (wire.Message, error) {
	q := &openQuestion{question: question, answers: make(chan wire.Object, 1)}
	if !p.add(q) {
		return wire.Message{}, errStreamGone
	}
	select {
	case answer, ok := <-q.answers:
		if !ok {
			return wire.Message{}, errStreamGone
		}
		return wire.Message{Result: answer}, nil
	case <-ctx.Done():
		p.mu.Lock()
		defer p.mu.Unlock()
		p.open = slices.DeleteFunc(p.open, func(other *openQuestion) bool { return other == q })
		return wire.Message{}, context.Cause(ctx)
	}
}

func (p *parkedCall) add(q *openQuestion) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.over {
		return false
	}
	p.lastKey++
	q.key = "question-" + strconv.Itoa(p.lastKey)
	p.open = append(p.open, q)
	p.wake()
	return true
}

func (p *parkedCall) wake() {
	select {
	case p.asked <- struct{}{}:
	default:
	}
}
