package catalog

import (
	"context"
	"errors"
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
	stale := s.readAt.IsZero() || now.Sub(s.readAt) >= maxAge
	if s.reading == nil && (stale || s.invalid) {
		s.startReading()
	}
	return s.state, s.reading
}

// startReading needs the lock.
func (s *slot) startReading() {
	nothingStandsIn := s.invalid || s.list == nil
	s.reading = &reading{
		began:  time.Now(),
		done:   make(chan struct{}),
		needed: nothingStandsIn && s.err == nil,
	}
	go s.refresh(s.reading, s.invalid)
	s.invalid = false
}

// await returns what is known once the reading is done, or patience after it began.
func (s *slot) await(ctx context.Context, r *reading, patience time.Duration) state {
	select {
	case <-r.done:
	case <-ctx.Done():
	case <-time.After(patience - time.Since(r.began)):
	}
	known := s.known()
	if known.list == nil && s.isOwn() {
		// The shared list stands in for one that could not be read in the client's own session.
		return s.source.shared[s.kind].known()
	}
	return known
}

// isOwn reports whether the list is one client's, and not the shared one.
func (s *slot) isOwn() bool { return s.client != upstream.Self }

// finish is await for as long as the reading may take.
func (s *slot) finish(ctx context.Context, r *reading) state {
	return s.await(ctx, r, s.source.ListTimeout()+shortWait)
}

// refresh carries out a reading. announced is set if the clients have been told of the change already.
func (s *slot) refresh(r *reading, announced bool) {
	source := s.source
	var before, after state
	if s.isOwn() {
		before, after = s.refreshOwn(announced)
	} else {
		before, after = s.store(s.read(source.catalog.set.ctx))
	}
	changed := before != (state{}) && before.list != after.list
	if changed && before.list != nil && !s.isOwn() {
		source.invalidateOwn(s.kind)
	}
	close(r.done)

	// What goes wrong with a server is logged once, for the shared list, and not again for each client.
	if !s.isOwn() {
		s.report(before, after)
	} else if after.err != nil {
		source.Log.Debug("a client's own list could not be read", "error", after.err)
	}
	if changed && !announced {
		source.announce(s.client, kinds[s.kind].notice)
	}
}

// refreshOwn keeps the slot unless the client turns out to have the shared list.
func (s *slot) refreshOwn(announced bool) (before, after state) {
	list, isShared, err := s.readOwn(s.source.catalog.set.ctx, announced)
	before, after = s.store(list, err)
	if isShared {
		s.source.private.Remove(s.privateKey)
	}
	return before, after
}

// read fetches the list within the server's deadline.
func (s *slot) read(ctx context.Context) (*listing, error) {
	timeout := s.source.ListTimeout()
	tooSlow := upstream.Problemf("did not list its %s within %s (list_timeout)", s.kind.Field(), timeout)
	ctx, cancel := context.WithTimeoutCause(ctx, timeout, tooSlow)
	defer cancel()

	list, err := s.readCurrent(ctx)
	// A client's own list may lack tools, so the first pins come from the shared one.
	if err == nil && s.kind == Tools && s.source.isPinned() && !s.isOwn() {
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

// store takes the outcome of a reading.
func (s *slot) store(list *listing, err error) (before, after state) {
	s.mu.Lock()
	defer s.mu.Unlock()
	before = s.state
	now := s.source.catalog.set.Now()
	switch {
	case err == nil:
		// An equal list keeps its identity, so that merged lists stay cached and no change is announced.
		if !list.equal(s.list) {
			s.list = list
		}
	case before.err == nil:
		s.failingSince = now
	case now.Sub(s.failingSince) >= keepLastGood:
		s.list = nil
	}
	s.err = err
	s.readAt = now
	s.reading = nil
	return before, s.state
}

// report logs what has changed, so that a server which stays down is logged once.
func (s *slot) report(before, after state) {
	log := s.source.Log.With("list", s.kind.Field())
	failure, failing := errors.AsType[*upstream.Failure](after.err)
	switch {
	case failing && before.err == nil:
		log.Warn("the server "+failure.What, "error", failure.Cause)
	case after.err == nil && before.err != nil:
		log.Info("the server is back")
	}
	if after.list != nil && after.list != before.list {
		for _, reason := range after.list.withheld {
			log.Warn("withheld from clients", "item", reason)
		}
	}
}
