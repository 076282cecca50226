package catalog

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/upstream"
)

const (
	// retryPause is the least time between two readings that a failure or an unknown name causes.
	retryPause = time.Second
	// keepLastGood is how long a failing server's list stays, so that a blip does not shrink the catalog.
	keepLastGood = 2 * time.Minute
	// shortWait is all that a list waits for a server that was failing, or whose last answer can stand in.
	shortWait = 500 * time.Millisecond
)

// slot caches one list of one server.
type slot struct {
	source *Source
	privateKey

	mu sync.Mutex // Guards the fields below.
	state
	readAt, failingSince time.Time
	// invalid is set when the server has announced a change that no reading has begun to follow.
	invalid bool
	reading *reading
}

// state is what is known of a list. After a failure, list is the last good one or nil.
type state struct {
	list *listing
	err  error
}

// reading is a fetch under way.
type reading struct {
	began time.Time
	done  chan struct{}
	// needed is set when nothing can stand in for its outcome, and the server is not known to be failing.
	needed bool
}

func (s *slot) invalidate() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.invalid = true
}

// look returns what is known now. If that is older than maxAge, or wrong, it also returns the reading that will replace it.
func (s *slot) look(now time.Time, maxAge time.Duration) (state, *reading) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.err != nil {
		maxAge = retryPause
	}
	if s.reading == nil && (s.invalid || s.readAt.IsZero() || now.Sub(s.readAt) >= maxAge) {
		s.reading = &reading{began: time.Now(), done: make(chan struct{}), needed: s.err == nil && (s.invalid || s.list == nil)}
		go s.refresh(s.reading, s.invalid)
		s.invalid = false
	}
	return s.state, s.reading
}

// await returns what is known once the reading is done, or patience after it began.
func (s *slot) await(ctx context.Context, r *reading, patience time.Duration) state {
	select {
	case <-r.done:
	case <-ctx.Done():
	case <-time.After(patience - time.Since(r.began)):
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.state
}

// finish is await for as long as the reading may take.
func (s *slot) finish(ctx context.Context, r *reading) state {
	return s.await(ctx, r, s.source.ListTimeout()+shortWait)
}

func (s *slot) refresh(r *reading, announced bool) {
	source := s.source
	list, err := s.read(source.catalog.set.ctx)
	before, after := s.store(list, err)
	if s.client != upstream.Self && (after.list == nil || after.list.equal(source.shared[s.kind].known().list)) {
		source.private.Remove(s.privateKey)
	}
	close(r.done)
	s.report(before, after)
	if before != (state{}) && before.list != after.list && !announced {
		source.announce(s.client, kinds[s.kind].notice)
	}
}

// read fetches the list within the server's deadline.
func (s *slot) read(ctx context.Context) (*listing, error) {
	timeout := s.source.ListTimeout()
	ctx, cancel := context.WithTimeoutCause(ctx, timeout, upstream.Problemf("did not list its %s within %s (list_timeout)", s.kind.Field(), timeout))
	defer cancel()
	list, err := s.readCurrent(ctx)
	if spec := &s.source.Spec; err == nil && s.kind == Tools && spec.Pin && !spec.Locked() {
		err = s.source.pinFirstSeen(ctx, list)
	}
	if err != nil {
		return nil, s.source.Failure(ctx, err)
	}
	return list, nil
}

// readCurrent reads once more if the server announced a change meanwhile, as many do right after the handshake.
func (s *slot) readCurrent(ctx context.Context) (*listing, error) {
	list, err := s.source.read(ctx, s.client, s.kind)
	s.mu.Lock()
	again := s.invalid && err == nil
	s.invalid = false
	s.mu.Unlock()
	if again {
		return s.source.read(ctx, s.client, s.kind)
	}
	return list, err
}

func (s *slot) known() state {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.state
}

func (s *slot) store(list *listing, err error) (before, after state) {
	s.mu.Lock()
	defer s.mu.Unlock()
	before, now := s.state, s.source.Now()
	if err != nil && s.err == nil {
		s.failingSince = now
	}
	// An equal list keeps its identity, so that merged lists stay cached and no change is announced.
	if err == nil && !list.equal(s.list) || err != nil && now.Sub(s.failingSince) >= keepLastGood {
		s.list = list
	}
	s.err, s.readAt, s.reading = err, now, nil
	return before, s.state
}

func (s *slot) report(before, after state) {
	log := s.source.Log.With("list", s.kind.Field())
	if failure, ok := errors.AsType[*upstream.Failure](after.err); ok && before.err == nil {
		log.Warn("the server "+failure.What, "error", failure.Cause)
	} else if after.err == nil && before.err != nil {
		log.Info("the server is back")
	}
	if after.list != nil && after.list != before.list {
		for _, reason := range after.list.withheld {
			log.Warn("withheld from clients", "item", reason)
		}
	}
}

func (l *listing) equal(other *listing) bool {
	return other != nil && slices.Equal(l.withheld, other.withheld) &&
		slices.EqualFunc(l.items, other.items, func(a, b *Item) bool { return a.Own == b.Own && bytes.Equal(a.Definition, b.Definition) })
}
