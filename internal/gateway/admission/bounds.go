package admission

import (
	"cmp"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
)

// This file bounds the requests that the rate limit of MCP does not count.

// CountManagement takes one request to the management API or the dashboard from its account's limit.
//
// A person's keys and their sign-ins are counted apart, and so are the requests that remove something. So a script
// that runs wild does not keep its owner from deleting its key.
func (g *Gate) CountManagement(caller auth.Caller, removes bool) error {
	account := caller.Account()
	if account == "" {
		return nil
	}
	key := "manage:" + account
	if caller.Delegated {
		key += ":keys"
	}
	if removes {
		key += ":removals"
	}
	return g.Rate.TakeHere(meter.Rate{
		Key:       key,
		PerMinute: g.Limits.ManagementPerMinute,
		Message:   "Too many management requests in one minute (limits.management_per_minute)",
		Reason:    "limits.management_per_minute",
	})
}

// countRefusal returns a caller's refusal, as a 429 if they have had too many. That still gives the reason.
// Only refusals count, so someone who has just got a license gets in at once.
func (g *Gate) countRefusal(caller auth.Caller, err error) error {
	if !fault.Is(err, fault.Forbidden) || caller.Admin {
		return err
	}
	tooMany := g.Rate.TakeHere(meter.Rate{
		Key:       "refused:" + cmp.Or(caller.Person.ID, caller.Key),
		PerMinute: g.Limits.RefusalsPerMinute,
		Message:   fault.From(err).Message + ". Too many refused requests in one minute (limits.refusals_per_minute)",
		Reason:    "limits.refusals_per_minute",
	})
	return cmp.Or(tooMany, err)
}
