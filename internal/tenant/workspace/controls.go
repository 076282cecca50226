package workspace

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// RulesEdit is a change to tool rules. Nil fields stay as they are; an empty list clears its field.
type RulesEdit struct {
	Allow, Deny []string
	ReadOnly    *bool
}

func setList(field *[]string, value []string) {
	if value != nil {
		*field = append([]string(nil), value...)
	}
}

func (e RulesEdit) applyTo(rules *config.Rules) error {
	setList(&rules.Allow, e.Allow)
	setList(&rules.Deny, e.Deny)
	rules.ReadOnly = *cmp.Or(e.ReadOnly, &rules.ReadOnly)
	if err := rules.Check(); err != nil {
		return fault.New(fault.Invalid, "%s", err.Error())
	}
	return nil
}

// describeRules continues an entry of the audit log.
func describeRules(rules config.Rules) (text string) {
	if len(rules.Allow) > 0 {
		text += ", allow " + strings.Join(rules.Allow, " ")
	}
	if len(rules.Deny) > 0 {
		text += ", deny " + strings.Join(rules.Deny, " ")
	}
	if rules.ReadOnly {
		text += ", read only"
	}
	return text
}

// ControlsEdit is a change to what a workspace has turned on for a server. Nil fields stay as they are.
type ControlsEdit struct {
	RulesEdit
	Pin, ForwardIdentity *bool
	ClientID             *string
	Scopes               []string
}

func (e ControlsEdit) applyTo(controls *config.Controls, server store.Server) error {
	controls.Pin, controls.ForwardIdentity = *cmp.Or(e.Pin, &controls.Pin), *cmp.Or(e.ForwardIdentity, &controls.ForwardIdentity)
	controls.ClientID = strings.TrimSpace(*cmp.Or(e.ClientID, &controls.ClientID))
	setList(&controls.Scopes, e.Scopes)
	switch {
	case controls.ForwardIdentity && server.Hosted():
		return fault.New(fault.Invalid, "forward_identity is for servers, and this is a %s", server.Kind)
	case server.AuthType != config.AuthOAuth && (*cmp.Or(e.ClientID, new("")) != "" || len(e.Scopes) > 0):
		return fault.New(fault.Invalid, "client_id and scopes go only with a server whose auth_type is oauth")
	case slices.ContainsFunc(e.Scopes, func(scope string) bool { return len(strings.Fields(scope)) != 1 }):
		return fault.New(fault.Invalid, "scopes must hold one scope in each item")
	}
	return e.RulesEdit.applyTo(&controls.Rules)
}

// PinFirstSeen records a pinned server's tools unless some are recorded already, and returns those that hold.
func (s *Service) PinFirstSeen(ctx context.Context, seen store.Pins) (map[string]string, error) {
	pins, err := s.Store.Pins(ctx, seen.Place)
	if !errors.Is(err, store.ErrNotFound) {
		return pins.Tools, err
	}
	err = s.Store.Write(ctx, func(tx store.Tx) (err error) {
		if pins, err = tx.Pins(ctx, seen.Place); !errors.Is(err, store.ErrNotFound) {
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

// ManagedLink returns a link, declared or not, to someone who may change it.
func (s *Service) ManagedLink(ctx context.Context, by auth.Caller, ref, linkRef string) (Link, error) {
	return s.currentLink(ctx, by, ref, linkRef, store.RoleAdmin)
}

// ApproveTools adds tools, by their own names, to those that a pinned server may serve.
func (s *Service) ApproveTools(ctx context.Context, by auth.Caller, link Link, tools map[string]string) error {
	at := link.Target.Place
	return s.change(ctx, by, at.WorkspaceID, store.RoleAdmin, "link.approve_tools", func(tx store.Tx, _ visit) (string, string, error) {
		pins, err := tx.Pins(ctx, at)
		if err != nil {
			return "", "", orMissing(err, errNoLink)
		}
		maps.Copy(pins.Tools, tools)
		return link.ID, link.Target.Slug + ": " + strings.Join(slices.Sorted(maps.Keys(tools)), " "), tx.PutPins(ctx, pins)
	})
}

// ConnectableServer returns a server at which the caller could connect their own account.
func (s *Service) ConnectableServer(ctx context.Context, by auth.Caller, ref, linkRef string) (Server, error) {
	link, err := s.currentLink(ctx, by, ref, linkRef, store.RoleMember)
	if err == nil && (link.Status != LinkActive || !link.Target.Locked()) {
		err = fault.New(fault.Conflict, "Only an active server whose auth_type is oauth takes people's own accounts")
	}
	return link.Target, err
}
