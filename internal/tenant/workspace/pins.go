package workspace

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// PinFirstSeen approves the tools that a pinned server shows the first time, and returns its approved tools.
// If some are stored already, they stay as they are.
func (s *Service) PinFirstSeen(ctx context.Context, seen store.Pins) (map[string]string, error) {
	pins, err := s.Store.Pins(ctx, seen.Place)
	if !errors.Is(err, store.ErrNotFound) {
		return pins.Tools, err
	}
	err = s.Store.Write(ctx, func(tx store.Tx) (err error) {
		// Another request, or another replica, may have been first.
		pins, err = tx.Pins(ctx, seen.Place)
		if !errors.Is(err, store.ErrNotFound) {
			return err
		}
		pins = seen
		if err := tx.PutPins(ctx, seen); err != nil {
			return err
		}
		return s.Bounds.CheckStorage(ctx, tx, "", seen.WorkspaceID)
	})
	return pins.Tools, err
}

// ApproveTools adds to the tools that a pinned server may serve. tools holds each one's definition, under the name
// that the server itself gives it.
func (s *Service) ApproveTools(ctx context.Context, by auth.Caller, link Link, tools map[string]string) error {
	place := link.Target.Place
	approve := func(tx store.Tx, _ visit) (audit.Subject, error) {
		pins, err := tx.Pins(ctx, place)
		if err != nil {
			return audit.Subject{}, orMissing(err, errNoLink)
		}
		maps.Copy(pins.Tools, tools)

		names := slices.Sorted(maps.Keys(tools))
		detail := link.Target.Slug + ": " + strings.Join(names, " ")
		return audit.Subject{TargetID: link.ID, Detail: detail}, tx.PutPins(ctx, pins)
	}
	return s.change(ctx, by, place.WorkspaceID, store.RoleAdmin, "link.approve_tools", approve)
}
