package gateway

import (
	"cmp"
	"errors"
	"net/http"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/gateway/edge"
	"github.com/tollgate-mcp/tollgate/internal/gateway/replica"
	"github.com/tollgate-mcp/tollgate/internal/gateway/visit"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// exchange is one HTTP request to a workspace's URL, and its reply.
type exchange struct {
	gateway  *Gateway
	http     *http.Request
	resource auth.Resource
	reply    *reply
	// visit is set once the request has passed the gate.
	visit   visit.Visit
	session session
	// relayed is set when another replica sent the request on.
	relayed bool
	// counted is set while the rate limit has the next message already.
	counted bool
}

func (g *Gateway) newExchange(w http.ResponseWriter, r *http.Request, res auth.Resource, accept string) *exchange {
	relayed := g.Replicas != nil && replica.Relayed(r.Context())
	return &exchange{
		gateway:  g,
		http:     r,
		resource: res,
		reply:    newReply(w, accept, g.Limits.ClientTimeout),
		relayed:  relayed,
		counted:  relayed,
	}
}

// admit passes the gate. mayExplain says whether a person can be told of their refusal in place of a 403.
func (x *exchange) admit(mayExplain bool) (err error) {
	x.visit, err = x.gateway.Door.Enter(x.http.Context(), auth.Bearer(x.http.Header), x.resource, mayExplain)
	return err
}

// count takes one request from the caller's rate limit. One that is passed between replicas is counted once, by the first.
func (x *exchange) count() error {
	if x.counted {
		x.counted = false
		return nil
	}
	return x.gateway.Door.Gate.Count(&x.visit.Pass)
}

// countFailure counts a request that has failed before its messages could be. Being over the limit is the first thing to tell.
func (x *exchange) countFailure(err error) error { return errors.Join(x.count(), err) }

func (x *exchange) serve() error {
	if err := x.admit(x.gateway.Tools.ExplainInChat); err != nil {
		return err
	}
	method := x.http.Method
	onSSEPath := strings.HasSuffix(x.resource.Path, x.resource.Endpoint+"/sse")
	if method == http.MethodPost {
		if onSSEPath && x.http.URL.Query().Has(legacyParam) {
			return x.postToLegacyStream()
		}
		return x.post()
	}
	modern := wire.Revision(x.http.Header.Get(wire.HeaderVersion)).Modern()
	if method == http.MethodDelete && !modern {
		return x.endSession()
	}
	if err := x.count(); err != nil {
		return err
	}
	switch {
	case method == http.MethodGet && onSSEPath && x.http.Header.Get(wire.HeaderSessionID) == "":
		return x.serveLegacyStream()
	case method == http.MethodGet && !modern && x.reply.canStream:
		return x.serveStandingStream()
	}
	x.reply.w.Header().Set("Allow", "GET, POST, DELETE")
	return fault.New(http.StatusMethodNotAllowed, "This is an MCP endpoint: POST a JSON-RPC message to it. "+
		"GET needs Accept: text/event-stream, and like DELETE belongs to the revisions before %s", wire.Rev20260728)
}

// openSession reads the request's session id, if it has one.
func (x *exchange) openSession() (err error) {
	if id := x.http.Header.Get(wire.HeaderSessionID); id != "" {
		x.session, err = x.gateway.sessions.open(&x.visit, id)
	}
	return err
}

// endSession costs nothing of the rate limit if it succeeds, which it does once for each handshake that was counted.
func (x *exchange) endSession() error {
	if err := x.openSession(); err != nil {
		return x.countFailure(err)
	}
	if x.session.id == "" {
		return x.countFailure(fault.New(fault.Invalid, "DELETE ends a session, and needs its Mcp-Session-Id header"))
	}
	if err := x.replayEverywhere(nil); err != nil {
		return err
	}
	x.gateway.sessions.end(&x.visit, x.session.id)
	x.visit.Catalog.Leave(x.session.client(&x.visit))
	x.reply.finishEmpty(http.StatusNoContent)
	return nil
}

// assumedRevision is the revision of a request that names none in its body.
// MCP 2025-06-18, Transports: with no header and no other way to know, a server assumes 2025-03-26.
func (x *exchange) assumedRevision() wire.Revision {
	return cmp.Or(wire.Revision(x.http.Header.Get(wire.HeaderVersion)), x.session.revision, wire.Rev20250326)
}

func (x *exchange) readBody() ([]byte, error) {
	// A body can be sent slowly, and is a running request all the while.
	shares := x.gateway.Shares
	account := x.visit.Caller.Account()
	if err := shares.Requests.Take(account, 1); err != nil {
		return nil, err
	}
	defer shares.Requests.Free(account, 1)
	shares.ChargeBody(x.http, account)
	return edge.ReadBody(x.http, x.gateway.Limits.RequestBody, "request_body")
}

// refusalFor logs an error, sets the headers that tell the client what to do about it, and returns what to show.
func (x *exchange) refusalFor(err error) *fault.Error {
	return x.gateway.Door.Gate.Refuse(x.http.Context(), x.reply.w.Header(), x.resource, err)
}

// refuse answers with the fault's status, and a JSON-RPC body for clients that show only that.
func (x *exchange) refuse(id wire.Raw, err error) {
	refusal := x.refusalFor(err)
	x.reply.finish(refusal.Status(), wire.Message{ID: id, Error: refusalError(refusal)})
}

// conclude sends how the exchange's only message has ended.
func (x *exchange) conclude(done outcome) {
	if done.refusal != nil && !x.reply.isStream() {
		x.refuse(done.id, done.refusal)
		return
	}
	message := done.message()
	if message == nil {
		x.reply.finishEmpty(done.status)
		return
	}
	if done.status == http.StatusBadRequest {
		x.gateway.Log.InfoContext(x.http.Context(), "refused",
			"resource", x.resource.Path, "status", done.status, "reason", message.Error.Message)
	}
	x.reply.finish(done.status, *message)
}
