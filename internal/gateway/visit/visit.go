// Package visit is a caller's stay in a workspace: how it begins, what they see, and the work that goes on for them.
//
// The gate decides once, for one moment. A call or a stream lasts longer than that, so a Tracker sends it through the
// gate again whenever something has changed, and ends it if its caller has lost access.
package visit

import (
	"context"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/gateway/admission"
	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// Visit is a caller who has passed the gate into one workspace. It never changes: a later check makes a new one.
type Visit struct {
	admission.Pass
	// Catalog is the workspace's tools, prompts and resources, as this caller has them.
	Catalog  catalog.View
	Resource auth.Resource

	proof proof
}

// proof is what the gate is shown, at first and at each later check.
type proof struct {
	credential string
	// known stands in for the credential of a caller who was identified elsewhere.
	known *auth.Caller
}

// Own turns an id that a client sends into a key that only this caller, in this workspace, can produce.
func (v *Visit) Own(id string) string {
	return v.Workspace.ID + "\x00" + v.Caller.Key + "\x00" + id
}

// Client returns the caller as the workspace's servers know them, for a client with these capabilities.
func (v *Visit) Client(capabilities wire.Capabilities) upstream.Client {
	return upstream.Client{Key: v.Caller.Key, Account: v.Caller.Account(), Capabilities: capabilities}
}

// Find returns the tool or prompt with this exposed name. One that the caller may not use is unknown, like one that
// does not exist.
func (v *Visit) Find(
	ctx context.Context, client upstream.Client, kind catalog.Kind, name string,
) (*catalog.Item, error) {
	item, err := v.Catalog.Find(ctx, client, kind, name)
	if item == nil && err == nil && kind == catalog.Tools {
		item, err = v.Catalog.FindForApp(ctx, client, name)
	}
	if item != nil || err != nil {
		return item, err
	}
	noun := "tool"
	if kind == catalog.Prompts {
		noun = "prompt"
	}
	return nil, wire.Errorf(wire.CodeInvalidParams, "Unknown %s: %.200s", noun, name)
}

func (v *Visit) signInExpired(now time.Time) bool {
	expires := v.Caller.SignInExpires
	return !expires.IsZero() && !now.Before(expires)
}
