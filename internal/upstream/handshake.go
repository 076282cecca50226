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
	// probeTimeout ends the wait for a legacy server that ignores server/discover.
	probeTimeout = 2 * time.Second
)

// errLegacyServer means that the server did not answer server/discover as a modern one would.
const errLegacyServer Problem = "does not speak MCP " + Problem(wire.Latest)

// dialect is how a server talks.
type dialect struct {
	Info
	route route
	// stateless is set for a server that keeps nothing between requests, so that one session serves all callers.
	// That is a hosted server, a REST API, or one that gives no session id over Streamable HTTP.
	stateless bool
}

// route chooses between the two transports that a URL can stand for.
type route int

const (
	// usualRoute is Streamable HTTP for a URL, and the only transport of any other server.
	usualRoute route = iota
	// sseRoute is the HTTP+SSE transport of 2024-11-05.
	sseRoute
)

// open connects, agrees on a revision, and starts to listen for the server's notices.
func (s *session) open() error {
	timeout := 2 * s.server.spec.ListTimeout
	if s.server.spec.Command != "" {
		timeout = max(timeout, startTimeout)
	}
	ctx, cancel := context.WithTimeout(s.ctx, timeout)
	defer cancel()

	if err := s.connect(ctx); err != nil {
		return err
	}
	s.server.dialect.Store(new(s.dialect))
	s.listen(ctx)
	return nil
}

// connect starts from what is known of the server, which spares each caller the probe. Tollgate's own session always
// finds out afresh, and so notices a server that was upgraded.
func (s *session) connect(ctx context.Context) error {
	known := s.server.dialect.Load()
	if known == nil || s.owner == Self {
		return s.connectAfresh(ctx)
	}
	err := s.negotiate(ctx, known.Revision, known.route)
	if err != nil && ctx.Err() == nil && s.server.spec.URL != "" {
		// Another server may be behind the URL by now.
		return s.connectAfresh(ctx)
	}
	return err
}

// connectAfresh tries the usual transport, and then HTTP+SSE if the server's refusal points to that.
func (s *session) connectAfresh(ctx context.Context) error {
	pinned := s.server.pinnedRevision()
	err := s.negotiate(ctx, pinned, usualRoute)
	if !isWrongTransport(err) || pinned.Modern() {
		return err
	}
	sseErr := s.negotiate(ctx, cmp.Or(pinned, wire.LatestLegacy), sseRoute)
	if isWrongTransport(sseErr) {
		// The URL has neither transport, and the first refusal says more.
		return err
	}
	return sseErr
}

// isWrongTransport reports whether err is one of the statuses after which a client tries HTTP+SSE
// (MCP 2025-11-25, Transports, "Backwards Compatibility").
func isWrongTransport(err error) bool {
	status, _ := errors.AsType[StatusError](err)
	return status == http.StatusBadRequest || status == http.StatusNotFound || status == http.StatusMethodNotAllowed
}

// negotiate opens a transport and agrees on a revision: the newest possible, if wanted is empty.
// When it fails, it leaves no transport open.
func (s *session) negotiate(ctx context.Context, wanted wire.Revision, route route) error {
	var err error
	s.transport, err = s.dial(ctx, route)
	if err != nil {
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

	s.route = route
	s.stateless = isStateless(s.transport)
	if web, ok := s.transport.(*streamable); ok && s.stateless {
		web.cookies.freeze()
	}
	return nil
}

func isStateless(t transport) bool {
	switch t := t.(type) {
	case inProcess, *rest:
		return true
	case *streamable:
		return !t.hasSession()
	default:
		return false
	}
}

// dial opens the transport that the server's settings call for.
func (s *session) dial(ctx context.Context, route route) (transport, error) {
	switch {
	case s.server.Hosted != nil:
		return inProcess{Hosted: s.server.Hosted}, nil
	case s.server.spec.OpenAPI != "":
		return s.server.newREST()
	case s.server.spec.Command != "":
		return s.server.startChild(s.receiveUnrelated)
	case route == sseRoute:
		return s.server.dialSSE(ctx, s.receiveUnrelated)
	default:
		return s.server.newStreamable()
	}
}

// detect probes with server/discover, and falls back to initialize however that is refused, or on silence
// (MCP 2026-07-28, stdio, "Backward Compatibility"). Even a 403 may be only a firewall's dislike of a new method.
func (s *session) detect(ctx context.Context) error {
	probe, cancel := context.WithTimeout(ctx, s.server.asideTimeout())
	probeErr := s.discover(probe)
	silent := probeErr != nil && probe.Err() != nil
	cancel()

	switch {
	case probeErr == nil:
		return nil
	case s.isBroken():
		// Some servers exit on a method that they do not know.
		return s.redialAndInitialize(ctx)
	case neverConnected(probeErr) && !silent:
		return probeErr
	}

	err := s.initialize(ctx, wire.LatestLegacy)
	switch {
	case err == nil:
		return nil
	case s.isBroken():
		// A slow one exits only after the probe has given up.
		return s.redialAndInitialize(ctx)
	case silent:
		// The silence may also have been that of a modern server, slow to start.
		if ctx.Err() == nil && s.discover(ctx) == nil {
			return nil
		}
	case !errors.Is(probeErr, errLegacyServer):
		// The server may well be a modern one, and then its first refusal is the one that says why.
		return probeErr
	}
	return err
}

// redialAndInitialize replaces a transport that the probe has broken, and goes straight to the legacy handshake.
func (s *session) redialAndInitialize(ctx context.Context) error {
	s.transport.close()
	fresh, err := s.dial(ctx, usualRoute)
	if err != nil {
		return err
	}
	s.transport = fresh
	return s.initialize(ctx, wire.LatestLegacy)
}

func (s *session) isBroken() bool { return isClosed(s.transport.broken()) }

// discover asks a modern server to describe itself. It reports errLegacyServer for an answer that suggests an older one.
func (s *session) discover(ctx context.Context) error {
	s.transport.speak(wire.Latest)
	params := wire.Object{}.WithMeta(modernMeta(nil, wire.Latest, s.owner, 0))
	response, err := s.transport.request(ctx, s.ownRequest(wire.MethodDiscover, params...))

	status, _ := errors.AsType[StatusError](err)
	switch {
	case status.refusesCredentials(), isA[*throttled](err), neverConnected(err):
		return err
	case err != nil:
		return errors.Join(errLegacyServer, err)
	case isModernRefusal(response.Error):
		return Problemf("refused server/discover: %s", response.Error.Message)
	case newestOf(response.Result.Get("supportedVersions"), wire.Latest) != wire.Latest:
		return errLegacyServer
	}
	s.Info = readInfo(wire.Latest, response.Result)
	return nil
}

// isModernRefusal reports whether this is one of the errors that 2026-07-28 has added
// (MCP 2026-07-28, Streamable HTTP, "Backward Compatibility").
func isModernRefusal(refusal *wire.Error) bool {
	if refusal == nil {
		return false
	}
	return refusal.Code == wire.CodeHeaderMismatch || refusal.Code == wire.CodeMissingCapability
}

// initialize makes the legacy handshake. The server may answer with another revision than the wanted one
// (MCP 2025-11-25, Lifecycle, "Version Negotiation").
func (s *session) initialize(ctx context.Context, wanted wire.Revision) error {
	s.transport.speak("")
	response, err := s.transport.request(ctx, s.ownRequest(wire.MethodInitialize,
		wire.Field("protocolVersion", wire.String(string(wanted))),
		wire.Field("capabilities", s.owner.Capabilities.Raw()),
		wire.Field("clientInfo", identity()),
	))
	if err != nil {
		return err
	}

	pinned := s.server.pinnedRevision()
	if refusal := response.Error; refusal != nil {
		// Some servers refuse a revision that they do not know, and list those that they do.
		older := newestOf(refusal.Data.At("supported"), wanted)
		if pinned == "" && older != "" && older != wanted {
			return s.initialize(ctx, older)
		}
		return Problemf("refused to initialize: %s", refusal.Message)
	}

	agreed := wire.Revision(response.Result.Get("protocolVersion").Text())
	isLegacy := agreed.Known() && !agreed.Modern()
	keepsPin := pinned == "" || agreed == pinned
	if !isLegacy || !keepsPin {
		return Problemf("answered with MCP revision %.40q when asked for %s", agreed, wanted)
	}

	s.Info = readInfo(agreed, response.Result)
	s.transport.speak(agreed)
	// Some servers answer this notice with an error, or never, and work all the same.
	ctx, cancel := context.WithTimeout(ctx, s.server.asideTimeout())
	defer cancel()
	_ = s.transport.send(ctx, wire.Message{Method: wire.NoticeInitialized})
	return nil
}

// readInfo reads the result of server/discover or initialize.
func readInfo(revision wire.Revision, result wire.Object) Info {
	return Info{
		Revision:     revision,
		Capabilities: result.Get("capabilities"),
		Instructions: result.Get("instructions").Text(),
	}
}

// newestOf returns the newest revision in a JSON list that Tollgate speaks and that is no newer than limit, or "".
func newestOf(list wire.Raw, limit wire.Revision) wire.Revision {
	offered := list.Array()
	for _, revision := range wire.Revisions {
		namesIt := func(item wire.Raw) bool { return item.Text() == string(revision) }
		if revision <= limit && slices.ContainsFunc(offered, namesIt) {
			return revision
		}
	}
	return ""
}
