package gateway

import (
	"cmp"
	"net/http"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// session is what a handshake agreed. It is not kept: the Mcp-Session-Id is the session, sealed for one caller
// and workspace, so any replica can serve it, also after a restart. A request without one has the zero session.
type session struct {
	id           string
	revision     wire.Revision
	capabilities wire.Capabilities
	// stream is set on the HTTP+SSE transport, where the session lives with its stream instead.
	stream *legacyStream
}

var errUnknownSession = fault.New(fault.NotFound, "Session not found. Send initialize to start a new one")

func (x *exchange) startSession(revision wire.Revision, capabilities wire.Capabilities) {
	if x.session.stream != nil {
		x.session.stream.agree(revision, capabilities)
		return
	}
	id := x.sessionBox.Seal([]byte(string(revision)+" "+string(capabilities)), x.Workspace.ID, x.Caller.Key)
	x.reply.w.Header().Set(wire.HeaderSessionID, id)
}

// openSession reads the request's session id. Another caller's gets the same answer as one that never was.
func (x *exchange) openSession() error {
	id := x.http.Header.Get(wire.HeaderSessionID)
	if id == "" {
		return nil
	}
	plain, err := x.sessionBox.Open(id, x.Workspace.ID, x.Caller.Key)
	if err != nil || x.presences.ended.Contains(id) {
		return errUnknownSession
	}
	revision, capabilities, _ := strings.Cut(string(plain), " ")
	x.session = session{id: id, revision: wire.Revision(revision), capabilities: wire.Capabilities(capabilities)}
	return nil
}

func (x *exchange) endSession() error {
	if err := x.openSession(); err != nil {
		return err
	}
	if x.session.id == "" {
		return fault.New(fault.Invalid, "DELETE ends a session, and needs its Mcp-Session-Id header")
	}
	if err := x.replayEverywhere(nil); err != nil {
		return err
	}
	x.presences.ended.Add(x.session.id, struct{}{})
	x.presences.kept.Remove(x.own(x.session.id))
	x.reply.finishEmpty(http.StatusNoContent)
	return nil
}

// legacyRevision is the revision of a request that names none in its body. With no header either, the specification says 2025-03-26.
func (x *exchange) legacyRevision() wire.Revision {
	return cmp.Or(wire.Revision(x.http.Header.Get(wire.HeaderVersion)), x.session.revision, wire.Rev20250326)
}

func (x *exchange) legacyClient() upstream.Client {
	return upstream.Client{Key: x.Caller.Key, Account: x.Caller.Account(), Capabilities: x.session.capabilities}
}
