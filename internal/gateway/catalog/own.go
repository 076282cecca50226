package catalog

import (
	"context"
	"slices"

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
func (s *Source) slot(client upstream.Client, kind Kind) *slot {
	key := privateKey{client: client, kind: kind}
	if s.private.Len() > 0 {
		if own, ok := s.private.Get(key); ok {
			return own
		}
	}
	if kind == Tools && s.mayListOtherTools(client) {
		return s.ownSlot(key)
	}
	return s.shared[kind]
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
func (s *slot) readOwn(ctx context.Context) (_ *listing, isShared bool, _ error) {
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
		if known.err != nil || !source.SeesClients() {
			return known.list, true, known.err
		}
	}

	list, err := s.read(ctx)
	awaitShared()
	if err != nil || !list.equal(known.list) {
		return list, false, err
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
