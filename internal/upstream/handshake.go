package upstream

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

const (
	// startTimeout is generous, since a launcher such as npx may first have to download the server.
	startTimeout = 2 * time.Minute
	// probeTimeout ends the wait for an older server that ignores server/discover.
	probeTimeout = 2 * time.Second
)

// dialect is how a server talks.
type dialect struct {
	Info
	// sse is set for the HTTP+SSE transport.
	sse bool
	// stateless is set for an HTTP server that keeps no session, so that one serves all callers.
	stateless bool
}

// open connects and negotiates. Tollgate's own session finds out how the server talks; the others start from what it found.
func (s *session) open() error {
	server := s.server
	timeout := 2 * server.spec.ListTimeout
	if server.spec.Command != "" {
		timeout = max(timeout, startTimeout)
	}
	ctx, cancel := context.WithTimeout(s.ctx, timeout)
	defer cancel()
	pinned := wire.Revision(server.spec.Protocol)
	known, err := server.dialect.Load(), error(nil)
	if known != nil && s.owner != Self {
		err = s.negotiate(ctx, known.Revision, known.sse)
	}
	if known == nil || s.owner == Self || err != nil && ctx.Err() == nil && server.spec.URL != "" {
		if err = s.negotiate(ctx, pinned, false); isOlderTransport(err) && !pinned.Modern() {
			if sseErr := s.negotiate(ctx, cmp.Or(pinned, wire.LatestLegacy), true); !isOlderTransport(sseErr) {
				err = sseErr
			}
		}
	}
	if err != nil {
		return err
	}
	server.dialect.Store(new(s.dialect))
	s.listen(ctx)
	return nil
}

// isOlderTransport reports whether the URL turned a POST away as an HTTP+SSE server would.
func isOlderTransport(err error) bool {
	status, _ := errors.AsType[StatusError](err)
	return status == http.StatusBadRequest || status == http.StatusNotFound || status == http.StatusMethodNotAllowed
}

// negotiate opens a transport and agrees on a revision, the newest possible if wanted is empty.
func (s *session) negotiate(ctx context.Context, wanted wire.Revision, sse bool) (err error) {
	if s.transport, err = s.dial(ctx, sse); err != nil {
		return err
	}
	switch {
	case wanted == "":
		err = s.detect(ctx)
	case wanted.Modern():
		err = s.discover(ctx)
	default:
		err = s.initialize(ctx, wanted)
	}
	if err != nil {
		s.transport.close()
		return err
	}
	web, isHTTP := s.transport.(*streamable)
	s.sse, s.stateless = sse, isHTTP && !web.hasSession() || s.server.Hosted != nil
	return nil
}

func (s *session) dial(ctx context.Context, sse bool) (transport, error) {
	switch {
	case s.server.Hosted != nil:
		return inProcess{s.server.Hosted}, nil
	case s.server.spec.Command != "":
		return s.server.startChild(s.receiveUnrelated)
	case sse:
		return s.server.dialSSE(ctx, s.receiveUnrelated)
	}
	return s.server.newStreamable()
}

// errOlderServer is a reply to server/discover that only a server with a handshake would give.
const errOlderServer Problem = "does not speak MCP " + Problem(wire.Latest)

// detect probes for the modern protocol, and falls back to the handshake.
func (s *session) detect(ctx context.Context) error {
	probe, cancel := context.WithTimeout(ctx, min(probeTimeout, s.server.spec.ListTimeout/2))
	err := s.discover(probe)
	silent := err != nil && probe.Err() != nil
	cancel()
	if !s.isBroken() && !silent && !errors.Is(err, errOlderServer) {
		return err
	}
	if !s.isBroken() {
		err = s.initialize(ctx, wire.LatestLegacy)
	}
	// Some servers exit on a method that they do not know, and a slow one does so only after the probe has given up.
	if err != nil && s.isBroken() {
		s.transport.close()
		fresh, err := s.dial(ctx, false)
		if err != nil {
			return err
		}
		s.transport = fresh
		return s.initialize(ctx, wire.LatestLegacy)
	}
	if err != nil && silent && ctx.Err() == nil && s.discover(ctx) == nil {
		return nil // It was a modern server, slow to start.
	}
	return err
}

func (s *session) isBroken() bool {
	select {
	case <-s.transport.broken():
		return true
	default:
		return false
	}
}

func (s *session) handshakeRequest(ctx context.Context, method string, params wire.Object) (wire.Message, error) {
	return s.transport.request(ctx, wire.Message{ID: s.server.nextID(), Method: method, Params: params}, nil, s.receiveUnrelated)
}

func (s *session) discover(ctx context.Context) error {
	s.transport.speak(wire.Latest)
	response, err := s.handshakeRequest(ctx, wire.MethodDiscover, wire.Object{}.WithMeta(modernMeta(nil, wire.Latest, s.owner, 0)))
	status, _ := errors.AsType[StatusError](err)
	switch {
	case status.refusesCredentials() || neverConnected(err):
		return err
	case err != nil:
		return errors.Join(errOlderServer, err)
	case response.Error != nil && (response.Error.Code == wire.CodeHeaderMismatch || response.Error.Code == wire.CodeMissingCapability):
		return Problemf("refused server/discover: %s", response.Error.Message)
	case newestOf(response.Result.Get("supportedVersions"), wire.Latest) != wire.Latest:
		return errOlderServer
	}
	s.Info = readInfo(wire.Latest, response.Result)
	return nil
}

func (s *session) initialize(ctx context.Context, wanted wire.Revision) error {
	s.transport.speak("")
	response, err := s.handshakeRequest(ctx, wire.MethodInitialize, wire.Object{
		wire.Field("protocolVersion", wire.String(string(wanted))),
		wire.Field("capabilities", s.owner.Capabilities.Raw()),
		wire.Field("clientInfo", identity()),
	})
	if err != nil {
		return err
	}
	pinned := wire.Revision(s.server.spec.Protocol)
	if refusal := response.Error; refusal != nil {
		if older := newestOf(refusal.Data.At("supported"), wanted); pinned == "" && older != "" && older != wanted {
			return s.initialize(ctx, older)
		}
		return Problemf("refused to initialize: %s", refusal.Message)
	}
	agreed := wire.Revision(response.Result.Get("protocolVersion").Text())
	if !agreed.Known() || agreed.Modern() || pinned != "" && agreed != pinned {
		return Problemf("answered with MCP revision %.40q when asked for %s", agreed, wanted)
	}
	s.Info = readInfo(agreed, response.Result)
	s.transport.speak(agreed)
	// Some servers answer this notice with an error, and work all the same.
	_ = s.transport.send(ctx, wire.Message{Method: wire.NoticeInitialized})
	return nil
}

func readInfo(revision wire.Revision, result wire.Object) Info {
	return Info{Revision: revision, Capabilities: result.Get("capabilities"), Instructions: result.Get("instructions").Text()}
}

// newestOf returns the newest revision in a JSON list that Tollgate speaks and is no newer than limit, or "".
func newestOf(list wire.Raw, limit wire.Revision) wire.Revision {
	offered := list.Array()
	for _, revision := range wire.Revisions {
		if revision <= limit && slices.ContainsFunc(offered, func(r wire.Raw) bool { return r.Text() == string(revision) }) {
			return revision
		}
	}
	return ""
}
