package toolcall

import (
	"errors"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/gateway/visit"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// ErrCannotShow reports a client that has no way to open a URL for its user.
var ErrCannotShow = errors.New("the client cannot show a URL")

var connected = wire.TextResult("The account is connected. List the tools again to see that server's. " +
	"If the server refuses it, the user can disconnect it under My account in the dashboard, and connect another.")

// offerToConnect answers a call to a server at which the caller has no connection, with the URL where they make one.
func (s *Service) offerToConnect(v *visit.Visit, call Call, source *catalog.Source) (wire.Object, error) {
	url, err := s.Door.Catalogs.Connections.URL(v.Caller, source.Spec)
	if err != nil {
		return wire.ErrorResult(fault.From(err).Message), nil
	}
	server := source.Spec.Slug
	if call.Carrier != nil {
		result, err := call.Carrier.ShowURL(source, "Connect your "+server+" account to use its tools", url)
		if !errors.Is(err, ErrCannotShow) {
			return result, err
		}
	}
	text := "The user's " + server + " account is not connected yet. Ask them to open this URL, and then try again: " + url
	if strings.HasSuffix(call.Name, "__connect") {
		return wire.TextResult(text), nil
	}
	return wire.ErrorResult(text), nil
}
