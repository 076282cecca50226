package workspace

import (
	"context"
	"errors"

	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// BaseURLPin is the name under which a REST API's base URL is pinned, and shown among its changes. No tool can have it.
const BaseURLPin = "(base URL)"

// FollowsDocument reports whether the server is a REST API that is wherever its document says.
func (s *Server) FollowsDocument() bool { return s.OpenAPI != "" && s.URL == "" }

// BasePlace is what the base URL is pinned under. Naming another document is the operator's word, or has been approved,
// so each has a pin of its own.
func (s *Server) BasePlace() store.Place {
	place := s.Place
	place.Server += " " + auth.Hash(s.OpenAPI)
	return place
}

// readBase gives such a server its approved base URL, if it has one yet.
func readBase(ctx context.Context, r store.Reader, target *Server) error {
	if !target.FollowsDocument() {
		return nil
	}
	pins, err := r.Pins(ctx, target.BasePlace())
	if errors.Is(err, store.ErrNotFound) {
		return nil
	}
	target.ApprovedBase = pins.Tools[BaseURLPin]
	return err
}

// ApproveBase lets a REST API's calls, and its secrets, go to the base URL that its document now names.
func (s *Service) ApproveBase(ctx context.Context, by auth.Caller, link Link, base string) error {
	place := link.Target.BasePlace()
	approve := func(tx store.Tx, _ visit) (audit.Subject, error) {
		pins := store.Pins{Place: place, Tools: map[string]string{BaseURLPin: base}}
		return audit.Subject{TargetID: link.ID, Detail: link.Target.Slug + ": " + base}, tx.PutPins(ctx, pins)
	}
	return s.change(ctx, by, place.WorkspaceID, store.RoleAdmin, "link.approve_base_url", approve)
}
