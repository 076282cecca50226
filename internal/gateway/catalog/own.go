package catalog

import (
	"context"
	"slices"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// A server may list other tools for a client than for Tollgate: fewer for one that cannot answer its questions, and
// more after a login tool has been called. So a client's list is first read in its own session, and stays its own for
// as long as it differs from the shared one. Where it does not, clients with the same capabilities are spared that.
// Nothing that was read in one caller's session is ever shown to another.

// maxAlike bounds the kinds of client that are remembered for one list.
const maxAlike = 64

// likeness records which clients are known to get the same tools as Tollgate itself. It never changes.
type likeness struct {
	// list is the shared list that this holds for.
	list         *listing
	capabilities []wire.Capabilities
}

// slot returns the client's own list of this kind if they may have one, and else the shared one.
func (v View) slot(source *Source, client upstream.Client, kind Kind) *slot {
	if own := source.existingOwnSlot(client, kind); own != nil {
		// A session that could not be opened is not waited for again at once.
		if own.failedWithin(v.set.Now(), v.set.Limits.ListTTL) {
			return source.shared[kind]
		}
		return own
	}
	// A server that the caller's rules shut out gets no session for them.
	if kind == Tools && source.mayListOtherTools(client) && v.mayUse(v.current(), source) {
		return source.ownSlot(privateKey{client: client, kind: kind})
	}
	return source.shared[kind]
}

func (s *Source) existingOwnSlot(client upstream.Client, kind Kind) *slot {
	if s.private.Len() == 0 {
		return nil
	}
	own, _ := s.private.Get(privateKey{client: client, kind: kind})
	return own
}

// failedWithin reports whether the slot has no list, and has failed to get one so lately.
func (s *slot) failedWithin(now time.Time, period time.Duration) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.list == nil && s.err != nil && now.Sub(s.readAt) < period
}

// ownSlot returns the client's own slot, and makes one if they have none.
func (s *Source) ownSlot(key privateKey) *slot {
	fresh := &slot{source: s, privateKey: key}
	if earlier, ok, _ := s.private.PeekOrAdd(key, fresh); ok {
		return earlier
	}
	return fresh
}

func (s *Source) mayListOtherTools(client upstream.Client) bool {
	if client == upstream.Self || !s.SeesClients() {
		return false
	}
	shared := s.shared[Tools].known()
	if shared.err != nil {
		return false
	}
	known := s.alike.Load()
	return known == nil || known.list != shared.list || !slices.Contains(known.capabilities, client.Capabilities)
}

// asPinned gives a client's tools the definitions of the shared list. Only those can be approved, so a tool that the
// server words differently for this client would otherwise be withheld for ever.
func (l *listing) asPinned(shared *listing) {
	for i, tool := range l.items {
		if same := shared.byName[tool.Name]; same != nil && same.Own == tool.Own {
			l.items[i] = same
			l.byName[tool.Name] = same
		}
	}
}

// intern returns one value for own lists that are equal, so that the merged list of such clients stays cached.
func (s *Source) intern(list *listing) *listing {
	if last := s.lastOwn.Load(); list.equal(last) {
		return last
	}
	list.isOwn = true
	s.lastOwn.Store(list)
	return list
}

// noteAlike records that a client with these capabilities got the shared list. A record that is lost to another made at
// the same moment costs only one more reading.
func (s *Source) noteAlike(list *listing, capabilities wire.Capabilities) {
	next := &likeness{list: list, capabilities: []wire.Capabilities{capabilities}}
	if known := s.alike.Load(); known != nil && known.list == list {
		if slices.Contains(known.capabilities, capabilities) {
			return
		}
		next.capabilities = append(next.capabilities, known.capabilities[:min(len(known.capabilities), maxAlike-1)]...)
	}
	s.alike.Store(next)
}

// readOwn reads a client's list beside the shared one. It returns that very one if the two are equal.
// announced is set if the server has told this client of a change.
func (s *slot) readOwn(ctx context.Context, announced bool) (_ *listing, isShared bool, _ error) {
	source := s.source
	set := source.catalog.set
	shared := source.shared[s.kind]
	known, reading := shared.look(set.Now(), set.Limits.ListTTL)
	awaitShared := func() {
		if reading != nil {
			known = shared.finish(ctx, reading)
		}
	}
	// A command's two children start side by side, so that a slow start is paid for once.
	// A URL's first handshake is quick, and may show that a second one would tell nothing.
	if source.Spec.Command == "" && source.Info() == nil {
		awaitShared()
		if known.err != nil {
			return known.list, true, known.err
		}
	}
	// That handshake may also have ended since this slot was made.
	if !announced && !source.SeesClients() {
		awaitShared()
		return known.list, true, known.err
	}

	list, err := s.read(ctx)
	awaitShared()
	if err != nil {
		return nil, false, err
	}
	if s.kind == Tools && source.isPinned() && known.list != nil {
		list.asPinned(known.list)
	}
	if !list.equal(known.list) {
		return source.intern(list), false, nil
	}
	if s.kind == Tools {
		source.noteAlike(known.list, s.client.Capabilities)
	}
	return known.list, true, nil
}

// invalidateOwn has the clients' own lists read again, since the shared one has changed.
func (s *Source) invalidateOwn(kind Kind) {
	for _, own := range s.private.Values() {
		if own.kind == kind {
			own.invalidate()
		}
	}
}

// Leave frees what the servers hold for a client's window, which has closed.
func (v View) Leave(client upstream.Client) {
	if client.Window == "" {
		return // Its sessions are also those of the caller's other clients.
	}
	for _, source := range v.Sources() {
		source.EndSession(client)
		for kind := range kindCount {
			source.private.Remove(privateKey{client: client, kind: kind})
		}
	}
}
