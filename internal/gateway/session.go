package gateway

import (
	"context"
	"strings"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/gateway/edge"
	"github.com/tollgate-mcp/tollgate/internal/gateway/replica"
	"github.com/tollgate-mcp/tollgate/internal/gateway/visit"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

const (
	keptPresences = 50_000
	endedSessions = 10_000
)

var errUnknownSession = fault.New(fault.NotFound, "Session not found. Send initialize to start a new one")

// session is what a handshake agreed. It is not kept: the Mcp-Session-Id is the session, sealed for one caller and
// workspace, so any replica can serve it, also after a restart. A request without one has the zero session.
type session struct {
	id           string
	revision     wire.Revision
	capabilities wire.Capabilities
	// stream is set on the HTTP+SSE transport, where the session lives with its stream instead.
	stream *legacyStream
}

// client returns the session's client as the workspace's servers know it.
func (s *session) client(v *visit.Visit) upstream.Client {
	client := v.Client(s.capabilities)
	if s.capabilities.HasRoots() {
		client.Window = s.id
	}
	return client
}

// sessions issues and reads session ids, and holds the little that some sessions need in this process.
type sessions struct {
	box      keyring.Box
	replicas *replica.Bus
	// idleLife is how long the presence of an unused session is kept.
	idleLife time.Duration
	now      func() time.Time
	lifetime context.Context

	presences *lru.Cache[string, *presence]
	// share keeps one account from pushing out the presences of all others.
	share edge.Share
	// ended holds the ids that clients have deleted, which would otherwise stay valid.
	ended *lru.Cache[string, struct{}]
}

func newSessions(lifetime context.Context, options Options) *sessions {
	s := &sessions{
		box:      options.Master.Box("session id"),
		replicas: options.Replicas,
		idleLife: options.Limits.SessionIdle,
		now:      options.Now,
		lifetime: lifetime,
		share:    edge.NewShare(keptPresences, 1, "the sessions that have a stream, a subscription or a log level"),
	}
	// These fail only for a size below one.
	s.presences, _ = lru.NewWithEvict(keptPresences, func(_ string, p *presence) { s.discard(p) })
	s.ended, _ = lru.New[string, struct{}](endedSessions)
	return s
}

// start returns the id of a new session.
func (s *sessions) start(v *visit.Visit, revision wire.Revision, capabilities wire.Capabilities) string {
	return s.box.Seal([]byte(string(revision)+" "+string(capabilities)), v.Workspace.ID, v.Caller.Key)
}

// open reads a session id. Another caller's gets the same answer as one that never was.
func (s *sessions) open(v *visit.Visit, id string) (session, error) {
	plain, err := s.box.Open(id, v.Workspace.ID, v.Caller.Key)
	if err != nil || s.ended.Contains(id) {
		return session{}, errUnknownSession
	}
	revision, capabilities, _ := strings.Cut(string(plain), " ")
	return session{id: id, revision: wire.Revision(revision), capabilities: wire.Capabilities(capabilities)}, nil
}

// end makes a session's id worthless on this replica, and ends its stream and subscriptions.
func (s *sessions) end(v *visit.Visit, id string) {
	s.ended.Add(id, struct{}{})
	s.dropPresence(v, id)
}
