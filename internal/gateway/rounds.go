package gateway

import (
	"context"
	"strconv"

	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/gateway/replica"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// This file puts a server's questions to a modern client, as results that ask it to call again with the answers.

// roundState is what the client carries from one round to the next. It holds one of the two.
type roundState struct {
	// server is a modern server's own requestState.
	server wire.Raw
	// parked names a call that an older server holds open.
	parked string
}

var errBadState = invalidParams("the requestState was not given to this caller for this call, or has expired or been used. Make the call again without it")

func (r *request) stateBinding(source *catalog.Source) []string {
	subject, _ := r.Subject()
	return []string{r.Workspace.ID, r.Caller.Key, source.Spec.Slug, r.Method, subject}
}

func (r *request) sealState(source *catalog.Source, state roundState) wire.Raw {
	expires := r.Now().Add(r.Limits.AnswerTimeout).UnixMilli()
	plain := wire.Fields(wire.Field("expires", wire.Int(expires)), wire.Field("server", state.server), wire.Field("parked", wire.String(state.parked)))
	sealed := r.stateBox.Seal(plain, r.stateBinding(source)...)
	if state.parked != "" {
		sealed = r.Peers.Tag(sealed)
	}
	return wire.String(sealed)
}

func (r *request) openState(source *catalog.Source) (roundState, error) {
	sealed := r.Params.Get("requestState")
	if sealed.IsNull() {
		return roundState{}, nil
	}
	plain, err := r.stateBox.Open(replica.Untag(sealed.Text()), r.stateBinding(source)...)
	members := wire.Raw(plain).Object()
	if expires, _ := members.Get("expires").Int(); err != nil || r.Now().UnixMilli() >= expires {
		return roundState{}, errBadState
	}
	return roundState{server: members.Get("server"), parked: members.Get("parked").Text()}, nil
}

// resumesHeldCall reports whether the request is a later round of a call that is running already, and has been paid for.
func (r *request) resumesHeldCall(source *catalog.Source) (bool, error) {
	if !r.revision.Modern() {
		return false, nil
	}
	state, err := r.openState(source)
	return state.parked != "", err
}

// relayInRounds makes one round of a call.
func (r *request) relayInRounds(ctx context.Context, source *catalog.Source, call upstream.Call) (wire.Object, error) {
	state, err := r.openState(source)
	if err != nil {
		return nil, err
	}
	if state.parked != "" {
		return r.resume(ctx, source, state.parked)
	}
	if call.Params.Get("requestState") != nil {
		call.Params = call.Params.With("requestState", state.server)
	}
	_, mayAsk := r.Subject()
	if info := source.Info(); mayAsk && source.Tool == nil && (info == nil || !info.Revision.Modern()) && r.client.Capabilities.CanAnswer() {
		return r.attend(ctx, source, r.startDetached(source, call))
	}
	response, err := source.Do(ctx, call)
	return r.roundResult(source, response, err)
}

// roundResult seals a modern server's state, and turns an older one's demand for a visit to a URL into input requests.
func (r *request) roundResult(source *catalog.Source, response wire.Message, err error) (wire.Object, error) {
	if response.Error != nil && response.Error.Code == wire.CodeURLElicitation {
		var requests wire.Object
		for i, params := range response.Error.Data.At("elicitations").Array() {
			requests = append(requests, inputRequest(strconv.Itoa(i), wire.Message{Method: wire.MethodElicit, Params: params.Object()}))
		}
		if requests != nil {
			response = wire.Message{Result: needsInput(requests)}
		}
	}
	result, err := resultOf(response, err)
	if err != nil || !wire.NeedsInput(result) {
		return result, err
	}
	if state := result.Get("requestState"); !state.IsNull() {
		result = result.With("requestState", r.sealState(source, roundState{server: state}))
	}
	return result, r.checkQuestions(result.Get("inputRequests").Object())
}

func inputRequest(key string, question wire.Message) wire.Member {
	return wire.Field(key, wire.Fields(wire.Field("method", wire.String(question.Method)), wire.Field("params", question.Params.Raw())))
}

func needsInput(requests wire.Object) wire.Object {
	return wire.Object{wire.Field("resultType", wire.ResultInputRequired), wire.Field("inputRequests", requests.Raw())}
}
