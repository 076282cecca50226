package gateway

import (
	"crypto/rand"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

var connected = wire.TextResult("The account is connected. List the tools again to see that server's. " +
	"If the server refuses it, the user can disconnect it under My account in the dashboard, and connect another.")

// offerToConnect answers a call to a server that the caller has no grant at, with the link where they give one.
func (r *request) offerToConnect(source *catalog.Source) (wire.Object, error) {
	link, err := r.Catalogs.Grants.Link(r.Caller, source.Spec)
	if err != nil {
		return wire.ErrorResult(fault.From(err).Message), nil
	}
	message := "Connect your " + source.Spec.Slug + " account to use its tools"
	visit := wire.Object{
		wire.Field("mode", wire.String("url")), wire.Field("elicitationId", wire.String(rand.Text())), wire.Field("url", wire.String(link)), wire.Field("message", wire.String(message)),
	}
	// A client that comes back with its answer has shown the link already, and would only go round in a circle.
	if r.client.Capabilities.Check(wire.Message{Method: wire.MethodElicit, Params: visit}) != nil || r.isStep || !r.Params.Get("inputResponses").IsNull() {
		text := "The user's " + source.Spec.Slug + " account is not connected yet. Ask them to open this link, and then try again: " + link
		if strings.HasSuffix(r.Params.Get("name").Text(), "__connect") {
			return wire.TextResult(text), nil
		}
		return wire.ErrorResult(text), nil
	}
	demand := wire.Message{Error: wire.Errorf(wire.CodeURLElicitation, "%s: %s", message, link).WithData(wire.Field("elicitations", wire.Array([]wire.Raw{visit.Raw()})))}
	if r.revision.Modern() {
		return r.roundResult(source, demand, nil)
	}
	return nil, demand.Error
}
