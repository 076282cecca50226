package toolcall

import (
	"errors"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/gateway/visit"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// Many clients hide the body of a 403. With license.explain_in_chat, a person who is refused connects all the same,
// to a catalog with no servers in it and one tool that tells them why.

const explainTool = "license_status"

// allClear answers a client that still has the explaining tool after the person got their license.
var allClear = wire.TextResult("Your license is active now. If the server's tools do not show, connect to it again.")

// Explanation tells a person whose visit has a Refusal why they have no tools.
func Explanation(v *visit.Visit) string {
	return "This server's tools are not available to you. " + v.Refusal.Message
}

// ExplainingTool returns the definition of the one tool that such a person has.
func ExplainingTool(v *visit.Visit) wire.Raw {
	return wire.Fields(
		wire.Field("name", wire.String(explainTool)),
		wire.Field("description", wire.String(Explanation(v)+"\nTell the user so. Call this tool to check again.")),
		wire.Field("inputSchema", wire.Raw(`{"type":"object","properties":{}}`)),
		wire.Field("annotations", wire.Raw(`{"readOnlyHint":true}`)),
	)
}

// explain also answers a call to any other tool, which the client may have listed before the license ended.
func explain(v *visit.Visit, name string) wire.Object {
	result := wire.TextResult(Explanation(v))
	if name != explainTool {
		result = result.With("isError", wire.True)
	}
	return result
}

// ExplainAllowance returns a result in place of the 429 of a spent allowance, whose words clients show only inside an
// error of their own. Like the explaining tool, it is only for a person who has signed in: a token may be a program's.
func (s *Service) ExplainAllowance(v *visit.Visit, err error) (_ wire.Object, ok bool) {
	if !s.ExplainInChat || !v.Caller.SignedIn() {
		return nil, false
	}
	refusal, ok := errors.AsType[*fault.Error](err)
	if !ok || refusal.Reason != meter.ReasonUsedUp {
		return nil, false
	}
	return wire.ErrorResult(refusal.Message + "\nTell the user so, and do not try again."), true
}
