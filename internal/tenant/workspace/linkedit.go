package workspace

import (
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/registry"
)

// This file is all that this package knows of a link's options one by one. Everywhere else config.Controls is carried
// whole. So a new control needs a field in ControlsEdit, a line in its applyTo, and a case in check if it has a rule.

// LinkEdit is a change to a link. Nil fields stay as they are.
type LinkEdit struct {
	InjectSecrets []string
	DisplayOrder  *int
	Enabled       *bool
	ControlsEdit
}

func (e LinkEdit) applyTo(link *store.Link) error {
	setIfGiven(&link.DisplayOrder, e.DisplayOrder)
	setIfGiven(&link.Enabled, e.Enabled)
	if e.InjectSecrets != nil {
		names, err := secretNames(e.InjectSecrets)
		if err != nil {
			return err
		}
		link.InjectSecrets = names
	}
	return e.ControlsEdit.applyTo(&link.Controls, link.Server)
}

// secretNames spells each key as it is stored, and drops repeats.
func secretNames(keys []string) ([]string, error) {
	var names []string
	for _, key := range keys {
		name := registry.SecretName(key)
		if name == "" {
			return nil, fault.New(fault.Invalid, "inject_secrets must not hold an empty key")
		}
		if !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names, nil
}

// ControlsEdit is a change to a link's config.Controls. Nil fields stay as they are.
type ControlsEdit struct {
	RulesEdit
	Pin             *bool
	ForwardIdentity *bool
	ClientID        *string
	Scopes          []string
}

func (e ControlsEdit) applyTo(controls *config.Controls, server store.Server) error {
	setIfGiven(&controls.Pin, e.Pin)
	setIfGiven(&controls.ForwardIdentity, e.ForwardIdentity)
	setIfGiven(&controls.ClientID, e.ClientID)
	setListIfGiven(&controls.Scopes, e.Scopes)
	controls.ClientID = strings.TrimSpace(controls.ClientID)

	if err := e.check(*controls, server); err != nil {
		return err
	}
	return e.RulesEdit.applyTo(&controls.Rules)
}

// check refuses controls that do not suit the server. The OAuth ones are judged only if this edit sets them, so that
// a link stays editable after its server has left oauth.
func (e ControlsEdit) check(edited config.Controls, server store.Server) error {
	setsClientID := e.ClientID != nil && *e.ClientID != ""
	setsOAuth := setsClientID || len(e.Scopes) > 0
	isNotOneWord := func(scope string) bool { return len(strings.Fields(scope)) != 1 }
	switch {
	case edited.ForwardIdentity && server.Hosted():
		return fault.New(fault.Invalid, "forward_identity is for servers, and this is a %s", server.Kind)
	case setsOAuth && server.AuthType != config.AuthOAuth:
		return fault.New(fault.Invalid, "client_id and scopes go only with a server whose auth_type is oauth")
	case slices.ContainsFunc(e.Scopes, isNotOneWord):
		return fault.New(fault.Invalid, "scopes must hold one scope in each item")
	}
	return nil
}
