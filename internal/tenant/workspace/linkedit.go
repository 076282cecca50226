package workspace

import (
	"encoding/json"
	"errors"
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/registry"
)

// A link's config.Controls are stored, edited and shown by their JSON names, and carried whole everywhere else.
// So a new control needs nothing in this package but a case in checkControls, if it has a rule.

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

// ControlsEdit is a change to a link's config.Controls.
type ControlsEdit struct {
	RulesEdit
	// Others is a JSON object of the other controls that change, such as {"pin":true}. It may be nil.
	Others json.RawMessage
}

func (e ControlsEdit) applyTo(controls *config.Controls, server store.Server) error {
	var given config.Controls
	if e.Others != nil {
		if err := errors.Join(json.Unmarshal(e.Others, &given), json.Unmarshal(e.Others, controls)); err != nil {
			return fault.New(fault.Invalid, "The server's controls are not valid: %s", err)
		}
	}
	controls.ClientID = strings.TrimSpace(controls.ClientID)
	if err := checkControls(given, server); err != nil {
		return err
	}
	return e.RulesEdit.applyTo(&controls.Rules)
}

// checkControls refuses those that do not suit the server. It is given only what an edit sets, so that a link stays
// editable after its server has left oauth.
func checkControls(given config.Controls, server store.Server) error {
	setsOAuth := given.ClientID != "" || len(given.Scopes) > 0
	isNotOneWord := func(scope string) bool { return len(strings.Fields(scope)) != 1 }
	switch {
	case given.ForwardIdentity && server.Hosted():
		return fault.New(fault.Invalid, "forward_identity is for servers, and this is a %s", server.Kind)
	case len(given.Tags) > 0 && server.OpenAPI == "":
		return fault.New(fault.Invalid, "tags go only with a server that has an OpenAPI document")
	case setsOAuth && server.AuthType != config.AuthOAuth:
		return fault.New(fault.Invalid, "client_id and scopes go only with a server whose auth_type is oauth")
	case slices.ContainsFunc(given.Scopes, isNotOneWord):
		return fault.New(fault.Invalid, "scopes must hold one scope in each item")
	}
	return nil
}
