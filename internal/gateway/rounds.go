package gateway

import (
	"context"
	"strconv"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/gateway/relay"
	"github.com/tollgate-mcp/tollgate/internal/gateway/replica"
	"github.com/tollgate-mcp/tollgate/internal/gateway/toolcall"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// rounds puts a server's questions to a modern client, as results that ask it to call again with the answers.
type rounds struct {
	box      keyring.Box
	replicas *replica.Bus
	streams  *streamCounts
	// answerTimeout is how long a client may take to come back for the next round.
	answerTimeout time.Duration
	now           func() time.Time
	// lifetime ends the parked calls, which outlive their HTTP requests.
	lifetime context.Context
	parked   table[*parkedCall]
}

func newRounds(lifetime context.Context, options Options, streams *streamCounts) *rounds {
	return &rounds{
		box:           options.Master.Box("request state"),
		replicas:      options.Replicas,
		streams:       streams,
		answerTimeout: options.Limits.AnswerTimeout,
		now:           options.Now,
		lifetime:      lifetime,
	}
}

// make makes one round of a call.
func (rs *rounds) make(
	ctx context.Context, r *request, source *catalog.Source, call upstream.Call, receipt *toolcall.Receipt,
) (wire.Object, error) {
	state, err := rs.openState(r, source)
	if err != nil {
		return nil, err
	}
	if state.parked != "" {
		return rs.resume(ctx, r, source, state.parked)
	}
	if needsRootsFirst(r, source) {
		roots := r.param("inputResponses").At(rootsKey)
		if !roots.IsObject() {
			return needsInput(wire.Object{inputRequest(rootsKey, wire.Message{Method: wire.MethodListRoots})}), nil
		}
		if len(roots) > maxRoots {
			return nil, wire.InvalidParams("the client's roots are larger than 64 KiB")
		}
		call.Client.Roots = string(roots)
	}
	if call.Params.Get("requestState") != nil {
		call.Params = call.Params.With("requestState", state.server)
	}
	if mayAskMidway(r, source) {
		return rs.attend(ctx, r, source, rs.startParked(r, source, call, receipt))
	}
	response, err := source.Do(ctx, call)
	return rs.result(r, source, response, err)
}

const (
	// rootsKey names Tollgate's own question for roots among the input requests.
	rootsKey = "tollgate-roots"
	// maxRoots bounds the answer, which a session keeps.
	maxRoots = 64 << 10
)

// needsRootsFirst reports whether the call must go to the session that has this client's roots. A modern client has no
// session to be known by, so it is asked for its roots before each call to such a server.
func needsRootsFirst(r *request, source *catalog.Source) bool {
	return source.KeepsRoots() && r.client.Capabilities.HasRoots() && mayAskMidway(r, source)
}

// mayAskMidway reports whether the server could put a question to this client while it holds the request open,
// as only a server from before 2026-07-28 does.
func mayAskMidway(r *request, source *catalog.Source) bool {
	_, canHaveRounds := r.message.Subject()
	info := source.Info()
	knownModern := source.Tool != nil || (info != nil && info.Revision.Modern())
	return canHaveRounds && !knownModern && r.client.Capabilities.CanAnswer()
}

// result seals a modern server's state, and turns an older one's demand for a visit to a URL into input requests.
func (rs *rounds) result(r *request, source *catalog.Source, response wire.Message, err error) (wire.Object, error) {
	if requests := urlsDemandedBy(response.Error); requests != nil {
		response = wire.Message{Result: needsInput(requests)}
	}
	result, err := relay.ResultOf(response, err)
	if err != nil || !wire.NeedsInput(result) {
		return result, err
	}
	if state := result.Get("requestState"); !state.IsNull() {
		result = result.With("requestState", rs.sealState(r, source, roundState{server: state}))
	}
	return result, relay.CheckQuestions(r.client.Capabilities, result.Get("inputRequests").Object())
}

func urlsDemandedBy(failure *wire.Error) (requests wire.Object) {
	if failure == nil || failure.Code != wire.CodeURLElicitation {
		return nil
	}
	for i, params := range failure.Data.At("elicitations").Array() {
		question := wire.Message{Method: wire.MethodElicit, Params: params.Object()}
		requests = append(requests, inputRequest(strconv.Itoa(i), question))
	}
	return requests
}

func inputRequest(key string, question wire.Message) wire.Member {
	return wire.Field(key, wire.Fields(
		wire.Field("method", wire.String(question.Method)),
		wire.Field("params", question.Params.Raw()),
	))
}

func needsInput(requests wire.Object) wire.Object {
	return wire.Object{wire.Field("resultType", wire.ResultInputRequired), wire.Field("inputRequests", requests.Raw())}
}

// roundState is what the client carries from one round to the next. It holds one of the two.
type roundState struct {
	// server is a modern server's own requestState.
	server wire.Raw
	// parked names a call that an older server holds open.
	parked string
}

var errBadState = wire.InvalidParams("the requestState was not given to this caller for this call, " +
	"or has expired or been used. Make the call again without it")

// stateBinding is all that must be the same in each round, so that a state is good for no other caller or call.
func stateBinding(r *request, source *catalog.Source) []string {
	subject, _ := r.message.Subject()
	return []string{r.visit.Workspace.ID, r.visit.Caller.Key, source.Spec.Slug, r.message.Method, subject}
}

func (rs *rounds) sealState(r *request, source *catalog.Source, state roundState) wire.Raw {
	plain := wire.Fields(
		wire.Field("expires", wire.Int(rs.now().Add(rs.answerTimeout).UnixMilli())),
		wire.Field("server", state.server),
		wire.Field("parked", wire.String(state.parked)),
	)
	sealed := rs.box.Seal(plain, stateBinding(r, source)...)
	if state.parked != "" {
		sealed = rs.replicas.Tag(sealed)
	}
	return wire.String(sealed)
}

// openState returns the zero state for a first round.
func (rs *rounds) openState(r *request, source *catalog.Source) (roundState, error) {
	sealed := r.param("requestState")
	if sealed.IsNull() {
		return roundState{}, nil
	}
	plain, err := rs.box.Open(replica.Untag(sealed.Text()), stateBinding(r, source)...)
	if err != nil {
		return roundState{}, errBadState
	}
	members := wire.Raw(plain).Object()
	if expires, _ := members.Get("expires").Int(); rs.now().UnixMilli() >= expires {
		return roundState{}, errBadState
	}
	return roundState{server: members.Get("server"), parked: members.Get("parked").Text()}, nil
}
